//! The nodes that a flowgraph file may hold, and the flags that their keys stand for.

/// Where in a file a node is written.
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

/// The shapes that a whole graph can have. All but the last are a subcommand's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Decode,
    Listen,
    Generate,
    Transmit,
    Loopback,
}

/// What a node adds to the command line by being there.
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

/// One type of node.
#[derive(Debug)]
pub(super) struct Kind {
    pub section: Section,
    pub name: &'static str,
    /// The graphs that it can be part of.
    pub shapes: &'static [Shape],
    pub main: Main,
    /// The further keys, separated by spaces. Each is the long flag of the same name.
    keys: &'static str,
}

impl Kind {
    /// The key that holds the main value.
    pub fn main_key(&self) -> Option<&'static str> {
        match self.main {
            Main::Operand(key) | Main::Flag(_, key) => Some(key),
            Main::Nothing | Main::Switch(_) | Main::Dash => None,
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &'static str> {
        self.main_key().into_iter().chain(self.keys.split_whitespace())
    }

    /// Whether this is part of a transmitter, and not of a receiver.
    pub fn sends(&self) -> bool {
        self.shapes.iter().any(|shape| matches!(shape, Generate | Transmit))
    }
}

use Main::{Dash, Flag, Nothing, Operand, Switch};
use Section::{Block, Sink, Source};
use Shape::{Decode, Generate, Listen, Loopback, Transmit};

const SENDING: &[Shape] = &[Generate, Transmit, Loopback];
const RECEIVING: &[Shape] = &[Decode, Listen, Loopback];

const fn kind(
    section: Section,
    name: &'static str,
    shapes: &'static [Shape],
    main: Main,
    keys: &'static str,
) -> Kind {
    Kind { section, name, shapes, main, keys }
}

/// Every type of node. The blocks are in the order in which a signal passes them.
#[rustfmt::skip]
pub(super) static KINDS: &[Kind] = &[
    kind(Source, "files", &[Decode], Operand("paths"), "rate format center channel jobs"),
    kind(Source, "sdr", &[Listen], Flag("sdr", "device"), "rate center gain agc antenna ppm upconverter setting"),
    kind(Source, "rtl-tcp", &[Listen], Flag("rtl-tcp", "address"), "rate center gain agc ppm upconverter setting"),
    kind(Source, "audio", &[Listen], Flag("audio", "device"), "rate channel"),
    kind(Source, "gpio", &[Listen], Flag("gpio", "line"), "pull"),
    kind(Source, "stdin", &[Listen], Dash, "rate format center channel"),
    kind(Source, "demo", &[Listen], Flag("demo", "station"), ""),
    kind(Source, "timecode", SENDING, Operand("station"),
        "start offset duration zone dut1 leap-second leap-list summer-time outage ordinary-frames"),

    kind(Block, "modulator", SENDING, Nothing,
        "rate carrier center iq harmonic level depth edge no-phase-code invert-phase"),
    kind(Block, "channel", &[Generate, Loopback], Nothing, "cn0 frequency-offset clock-error fading impulses seed"),
    kind(Block, "tuner", RECEIVING, Nothing, "carrier"),
    kind(Block, "decoder", RECEIVING, Nothing, "station detector"),
    kind(Block, "timing", &[Listen], Nothing, "delay location once timeout"),

    kind(Sink, "text", RECEIVING, Switch("plain"), "seconds log-every"),
    kind(Sink, "json", RECEIVING, Switch("json"), "seconds log-every"),
    kind(Sink, "csv", &[Decode], Switch("csv"), "seconds"),
    kind(Sink, "view", &[Listen], Nothing, "log-every"),
    kind(Sink, "record", &[Listen], Flag("record", "path"), "force"),
    kind(Sink, "chrony", &[Listen], Flag("chrony", "socket"), ""),
    kind(Sink, "shm", &[Listen], Flag("shm", "unit"), ""),
    kind(Sink, "nmea", &[Listen], Flag("nmea", "target"), ""),
    kind(Sink, "pps", &[Listen], Flag("pps", "line"), ""),
    kind(Sink, "system-clock", &[Listen], Switch("set-clock"), ""),
    kind(Sink, "file", &[Generate], Flag("output", "path"), "format force"),
    kind(Sink, "audio", &[Transmit], Flag("audio", "device"), "antiphase monitor"),
    kind(Sink, "sdr", &[Transmit], Flag("sdr", "device"), "acknowledge-regulations gain antenna setting"),
    kind(Sink, "gpio", &[Transmit], Flag("gpio", "line"), "invert"),
    kind(Sink, "stdout", &[Transmit], Dash, "format monitor"),
];

/// The blocks that a graph has even if its file does not name them.
pub(super) const IMPLIED: [&str; 3] = ["modulator", "tuner", "decoder"];

/// The sinks that write to standard output, of which a graph has at most one.
pub(super) const PRINTERS: [&str; 4] = ["text", "json", "csv", "view"];
