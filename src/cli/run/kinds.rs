//! The blocks that a flowgraph file may hold, their ports, and the flags that their keys stand for.
//!
//! A new source, sink or key is a flag of its subcommand, its row or word in [`KINDS`], and the same
//! in `docs/flowgraphs.md`. Tests hold the three together.

use super::port::{
    ANTENNAS, BANDS, COMPLEX, EVENTS, FRAMES, KEYING, LEVEL, MINUTES, MODULE, NOTHING, PULSES,
    Port, REAL, RECORDABLE, SAMPLES, SIGNAL, WAVE,
};

/// Where in a graph a block stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Source,
    Block,
    Sink,
}

impl Section {
    pub fn name(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::Block => "block",
            Self::Sink => "sink",
        }
    }
}

/// The shapes that a whole graph can have. Each is run by the subcommand of its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Decode,
    Listen,
    /// A transmitter that runs as fast as it can, into files or a receiver.
    Generate,
    Transmit,
}

/// What a block adds to the command line by being there.
#[derive(Debug, Clone, Copy)]
pub(super) enum Main {
    Nothing,
    /// A flag without a value, in the shapes that have that flag.
    Switch(&'static str),
    /// The operand `-`.
    Dash,
    /// A key that must be given, whose values are the operands.
    Operand(&'static str),
    /// A flag, and the key that holds its value. The key may be left out if the value may.
    Flag(&'static str, &'static str),
}

/// One type of block.
#[derive(Debug)]
pub(super) struct Kind {
    pub section: Section,
    pub name: &'static str,
    /// The graphs that it can be part of.
    pub shapes: &'static [Shape],
    pub takes: Port,
    pub gives: Port,
    pub main: Main,
    /// The further keys, separated by spaces. Each is the long flag of the same name.
    keys: &'static str,
    /// The first version of the format that has it.
    pub since: u8,
}

impl Kind {
    /// The key that holds the main value.
    pub fn main_key(&self) -> Option<&'static str> {
        match self.main {
            Main::Operand(key) | Main::Flag(_, key) => Some(key),
            Main::Nothing | Main::Switch(_) | Main::Dash => None,
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.main_key().into_iter().chain(self.keys.split_whitespace())
    }

    /// Whether this is a step of a transmitter, or its device.
    pub fn sends(&self) -> bool {
        self.shapes.iter().all(|shape| matches!(shape, Generate | Transmit))
    }

    /// Whether it writes events to standard output.
    pub fn prints(&self) -> bool {
        ["text", "json", "csv", "view"].contains(&self.name)
    }

    /// What it gives when it is fed `input`. A block that may give what it takes changes no type.
    pub fn output(&self, input: Port) -> Port {
        if ["decimator", "channel"].contains(&self.name) {
            self.gives.and(input)
        } else {
            self.gives
        }
    }

    pub fn named(name: &str) -> &'static Self {
        KINDS.iter().find(|kind| kind.name == name).expect("the type is in the table")
    }

    const fn since(self, since: u8) -> Self {
        Self { since, ..self }
    }
}

use Main::{Dash, Flag, Nothing, Operand, Switch};
use Shape::{Decode, Generate, Listen, Transmit};

type Shapes = &'static [Shape];
type Text = &'static str;

const SENDING: Shapes = &[Generate, Transmit];
const RECEIVING: Shapes = &[Decode, Listen, Generate];

const fn source(name: Text, shapes: Shapes, gives: Port, main: Main, keys: Text) -> Kind {
    Kind { section: Section::Source, ..block(name, shapes, NOTHING, gives, main, keys) }
}

const fn block(
    name: Text,
    shapes: Shapes,
    takes: Port,
    gives: Port,
    main: Main,
    keys: Text,
) -> Kind {
    Kind { section: Section::Block, name, shapes, takes, gives, main, keys, since: 1 }
}

const fn sink(name: Text, shapes: Shapes, takes: Port, main: Main, keys: Text) -> Kind {
    Kind { section: Section::Sink, ..block(name, shapes, takes, NOTHING, main, keys) }
}

/// Every type of block. Those of version 1 are in the order in which a signal passes them.
#[rustfmt::skip]
pub(super) static KINDS: &[Kind] = &[
    source("files", &[Decode], SAMPLES.or(ANTENNAS), Operand("paths"), "rate format channels center channel columns jobs separate"),
    source("sdr", &[Listen], COMPLEX, Flag("sdr", "device"), "rate center gain agc antenna ppm upconverter setting"),
    source("rtl-tcp", &[Listen], COMPLEX, Flag("rtl-tcp", "address"), "rate center gain agc ppm upconverter setting"),
    source("audio", &[Listen], REAL.or(ANTENNAS), Flag("audio", "device"), "rate channel"),
    source("gpio", &[Listen], MODULE, Flag("gpio", "line"), "pull enable band"),
    source("serial", &[Listen], MODULE, Flag("serial", "device"), "baud power enable band rate channel"),
    source("kiwi", &[Listen], COMPLEX, Flag("kiwi", "address"), "station gain password"),
    source("stdin", &[Listen], SAMPLES.or(ANTENNAS), Dash, "rate format channels center channel"),
    source("demo", &[Listen], COMPLEX, Flag("demo", "station"), ""),
    source("timecode", SENDING, FRAMES, Operand("station"),
        "start offset duration zone dut1 leap-second leap-list summer-time outage ordinary-frames"),
    source("clock", SENDING, MINUTES, Nothing, "start offset duration").since(2),

    block("encoder", SENDING, MINUTES, FRAMES, Operand("station"),
        "zone dut1 leap-second leap-list summer-time outage ordinary-frames").since(2),
    block("keying", SENDING, FRAMES, KEYING.or(COMPLEX), Nothing, "rate depth edge no-phase-code invert-phase").since(2),
    block("carrier", SENDING, KEYING, WAVE, Nothing, "carrier center iq harmonic").since(2),
    block("modulator", SENDING, FRAMES, SIGNAL.or(SAMPLES), Nothing,
        "rate carrier center iq harmonic level depth edge no-phase-code invert-phase"),
    block("channel", &[Generate], WAVE.or(SIGNAL), WAVE.or(SAMPLES), Nothing,
        "cn0 frequency-offset clock-error fading impulses seed"),
    block("dac", SENDING, WAVE, SIGNAL.or(SAMPLES), Nothing, "level").since(2),

    block("combiner", &[Decode, Listen], ANTENNAS, REAL, Nothing, "").since(2),
    block("mixer", RECEIVING, SAMPLES, COMPLEX, Flag("carrier", "carrier"), "").since(2),
    block("decimator", RECEIVING, SAMPLES, SAMPLES, Flag("rate", "rate"), "bandwidth").since(2),
    block("envelope", RECEIVING, COMPLEX, REAL, Nothing, "bandwidth").since(2),
    block("threshold", RECEIVING, REAL, LEVEL, Nothing, "time-constant hysteresis").since(2),
    block("slicer", RECEIVING, LEVEL, PULSES, Flag("station", "station"), "").since(2),
    block("codec", RECEIVING, PULSES, EVENTS, Nothing, "").since(2),
    block("tuner", RECEIVING, RECORDABLE, BANDS, Nothing, "carrier"),
    block("decoder", RECEIVING, BANDS, EVENTS, Nothing, "station detector one-clock trace"),
    block("timing", &[Listen], EVENTS, EVENTS, Nothing, "delay location once timeout"),

    sink("text", RECEIVING, EVENTS, Switch("plain"), "seconds log-every"),
    sink("json", RECEIVING, EVENTS, Switch("json"), "seconds log-every"),
    sink("csv", &[Decode], EVENTS, Switch("csv"), "seconds"),
    sink("view", &[Listen], EVENTS, Nothing, "log-every"),
    sink("record", &[Listen], BANDS, Flag("record", "path"), "force"),
    sink("phase-log", &[Decode, Listen], EVENTS, Flag("phase-log", "path"), "force"),
    sink("chrony", &[Listen], EVENTS, Flag("chrony", "socket"), ""),
    sink("shm", &[Listen], EVENTS, Flag("shm", "unit"), ""),
    sink("nmea", &[Listen], EVENTS, Flag("nmea", "target"), ""),
    sink("pps", &[Listen], EVENTS, Flag("pps", "line"), ""),
    sink("system-clock", &[Listen], EVENTS, Switch("set-clock"), ""),
    sink("file", &[Decode, Listen, Generate, Transmit], RECORDABLE.or(WAVE), Flag("output", "path"), "format force"),
    sink("audio", &[Transmit], SIGNAL, Flag("audio", "device"), "antiphase monitor"),
    sink("sdr", &[Transmit], SIGNAL, Flag("sdr", "device"), "acknowledge-regulations gain antenna setting"),
    sink("gpio", &[Transmit], SIGNAL, Flag("gpio", "line"), "invert enable"),
    sink("stdout", &[Transmit], SIGNAL, Dash, "format monitor"),
];
