//! A graph as data. Flags and flowgraph files of either version all become this, and it is all that
//! is drawn or run.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use longwave_core::stage::ThresholdSettings;

use super::wording::Wording;
use crate::capture::{Claims, WriteOptions, Writer};
use crate::dsp::SampleFormat;
use crate::error::{Error, Result};
use crate::receive::Config;
use crate::station::{Selection, Station};
use crate::stream::StreamInfo;
use crate::transmit::{ChannelModel, Programme, Signal, Target};

/// Blocks whose edges have been checked. Each comes after those that feed it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Description {
    pub title: String,
    pub nodes: Vec<Node>,
    pub wording: Wording,
}

/// One block.
#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub name: String,
    /// Its type in a flowgraph file.
    pub kind: &'static str,
    /// Its keys as they were written, for a drawing.
    pub keys: Vec<String>,
    /// Where it was written, to go before its errors.
    pub origin: Option<String>,
    /// The places of the blocks that feed it.
    pub from: Vec<usize>,
    pub spec: Spec,
}

/// What a block does. What it learns from its input, such as the rate, is left out.
#[derive(Debug, Clone)]
pub(crate) enum Spec {
    /// The recording or the device that the caller opens.
    Source,
    /// Reads a source of two antennas, which the caller opens with its combiner.
    Combiner,
    Mixer {
        carrier_hz: f64,
    },
    Decimator {
        rate_hz: f64,
        bandwidth_hz: Option<f64>,
    },
    Envelope {
        bandwidth_hz: Option<f64>,
    },
    Threshold(ThresholdSettings),
    Slicer(Station),
    Codec,
    Tuner(Config),
    Decoder(Config),
    /// Gives these minutes since 1970, or with a programme their frames.
    Clock(Range<i64>, Option<Programme>),
    Encoder(Programme),
    Keying {
        signal: Box<Signal>,
        samples: u64,
    },
    Carrier {
        tone_hz: f64,
    },
    Channel(Box<Signal>, ChannelModel),
    Dac {
        gain: f64,
        info: StreamInfo,
    },
    /// The whole transmitter: this block and all before it.
    Transmitter(Box<Transmission>),
    /// Runs inside the transmitter after it.
    Part,
    File(FileSpec),
    /// The device that the caller opens for a transmitter.
    Outlet,
    /// Takes events or narrow bands on the caller's thread: a printer, or part of the time service.
    Service,
}

/// What a whole transmitter is to make.
#[derive(Debug, Clone)]
pub(crate) struct Transmission {
    pub signal: Signal,
    pub channel: ChannelModel,
    /// The radio frequency at 0 Hz of IQ samples.
    pub center_hz: Option<f64>,
    /// `None` is for ever.
    pub duration_s: Option<f64>,
    /// For a device: the time to hold the signal to.
    pub target: Option<Target>,
    /// Ends the run early and cleanly.
    pub stop: Option<&'static AtomicBool>,
}

/// A file that a stream is written to.
#[derive(Debug, Clone)]
pub(crate) struct FileSpec {
    pub path: PathBuf,
    /// If `None`, the stream's own integers, or else 16 bits.
    pub format: Option<SampleFormat>,
    pub options: WriteOptions,
}

impl Node {
    /// Says which block met an error.
    pub fn blame(&self, error: Error) -> Error {
        match &self.origin {
            Some(origin) => Error { message: format!("{origin}: {}", error.message), ..error },
            None => error,
        }
    }
}

impl Description {
    /// Blocks that each feed the next.
    pub fn line(blocks: impl IntoIterator<Item = (&'static str, Spec)>) -> Self {
        let mut line = Self::default();
        for (kind, spec) in blocks {
            line.add(kind, line.nodes.len().checked_sub(1), spec);
        }
        line
    }

    /// The graph of `decode` and `listen`: source, tuner, decoder, and whatever takes the events.
    pub fn receiver(config: &Config) -> Self {
        Self::line([
            ("source", Spec::Source),
            ("tuner", Spec::Tuner(config.clone())),
            ("decoder", Spec::Decoder(config.clone())),
            ("events", Spec::Service),
        ])
    }

    /// The graph of `generate` and `transmit`, whose last block is `sink`.
    pub fn transmitter(modulator: Spec, sink: Spec) -> Self {
        Self::line([("timecode", Spec::Part), ("modulator", modulator), ("sink", sink)])
    }

    /// Has the tuner's narrow bands recorded too.
    pub fn recorded(mut self) -> Self {
        let tuner = self.nodes.iter().position(|node| matches!(node.spec, Spec::Tuner(_)));
        self.add("record", tuner, Spec::Service);
        self
    }

    /// Has a module's pulses measured, on the bands of a tuner that reads the source. Failing that,
    /// they are measured on the source itself if it `is_level` for certain.
    pub fn measure_pulses(&mut self, is_level: bool) {
        let is_decoded = |&tuner: &usize| {
            self.fed_by(tuner).any(|next| matches!(self.nodes[next].spec, Spec::Decoder(_)))
        };
        let from = self.fed_by(0).find(is_decoded).or(is_level.then_some(0));
        if from.is_some() && self.has_events() {
            self.add("pulse-meter", from, Spec::Service);
            // Any name could be one that a file has given to a block of its own.
            self.nodes.last_mut().into_iter().for_each(|meter| meter.name.clear());
        }
    }

    /// Tells the tuners and decoders that name no station which one the source carries.
    pub fn assume_station(&mut self, selection: Selection) {
        for node in &mut self.nodes {
            if let Spec::Tuner(config) | Spec::Decoder(config) = &mut node.spec
                && config.station.is_none()
            {
                config.station = Some(selection.station);
                config.radio_hz = selection.site.map(|site| site.carrier_hz);
            }
        }
    }

    /// Tells every decoder that one oscillator is behind tuning and sampling.
    pub fn claim_one_clock(&mut self) {
        for node in &mut self.nodes {
            if let Spec::Decoder(config) = &mut node.spec {
                config.one_clock = true;
            }
        }
    }

    fn add(&mut self, kind: &'static str, from: Option<usize>, spec: Spec) {
        let (name, from) = (kind.to_owned(), Vec::from_iter(from));
        self.nodes.push(Node { name, kind, keys: Vec::new(), origin: None, from, spec });
    }

    /// The places of the blocks that one feeds.
    pub fn fed_by(&self, place: usize) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(move |&other| self.nodes[other].from.contains(&place))
    }

    /// Whether a block does the work of the one that feeds it, so that no queue lies between them.
    ///
    /// A tuner that has the source to itself reads it in place, while the samples are in the cache.
    /// A combiner is one block with its source, which must allow for the samples that it holds.
    /// A transmitter is one block because a device steers all of it at once.
    pub fn is_fused(&self, place: usize) -> bool {
        let node = &self.nodes[place];
        match (&node.spec, &node.from[..]) {
            (Spec::Transmitter(_) | Spec::Part | Spec::Combiner, _) => true,
            (Spec::Tuner(_), &[from]) => {
                matches!(self.nodes[from].spec, Spec::Source) && self.fed_by(from).count() == 1
            }
            _ => false,
        }
    }

    /// Whether any block gives events.
    pub fn has_events(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node.spec, Spec::Codec | Spec::Decoder(_)))
    }

    /// Adds all that the `file` blocks touch, and refuses what is spoken for.
    pub fn claim_files(&self, claims: &mut Claims) -> Result<()> {
        self.nodes.iter().try_for_each(|node| match &node.spec {
            Spec::File(FileSpec { path, options, .. }) => {
                claims.write(&Writer::files(path, options)).map_err(|error| node.blame(error))
            }
            _ => Ok(()),
        })
    }

    /// Whether a `file` block has standard output.
    pub fn fills_stdout(&self) -> bool {
        self.files().any(|(_, path)| path == Path::new("-"))
    }

    /// The `file` blocks, with their paths.
    pub fn files(&self) -> impl Iterator<Item = (&Node, &Path)> {
        self.nodes.iter().filter_map(|node| match &node.spec {
            Spec::File(file) => Some((node, &*file.path)),
            _ => None,
        })
    }
}
