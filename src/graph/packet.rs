//! What travels along an edge.

use std::borrow::Cow;
use std::sync::Arc;

use longwave_core::stage::Pulse;
use num_complex::Complex32;

use crate::dsp::{Isa, SampleFormat, Samples, to_complex};
use crate::receive::{Band, Event};
use crate::station::{Frame, UtcMinute};
use crate::stream::StreamInfo;

/// What is known of a stream of samples before its first. No block delays its stream, so sample
/// `k` always stands for `k` over the rate into the source.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub info: StreamInfo,
    /// The frequency of the source that mixers have moved to 0 Hz.
    pub shift_hz: Option<f64>,
    /// The same frequency on the air, if that is known.
    pub radio_hz: Option<f64>,
    /// The samples are a carrier's amplitude or made from it, so their polarity is known.
    pub is_envelope: bool,
}

impl Edge {
    pub fn new(info: StreamInfo) -> Self {
        let radio_hz = info.center_hz.or((!info.format.is_complex()).then_some(0.0));
        Self { info, shift_hz: None, radio_hz, is_envelope: false }
    }

    /// The same stream, in another format.
    pub fn with_format(self, format: SampleFormat) -> Self {
        Self { info: StreamInfo { format, ..self.info }, ..self }
    }
}

/// One item. Which kinds an edge carries follows from its type.
#[derive(Clone)]
pub(super) enum Packet {
    Samples(Buffer),
    /// An unknown number of samples is missing at this place in the source.
    Gap(f64),
    Band(Band),
    Pulses(Vec<Pulse>),
    /// Follows the last pulses: the length of the input in seconds.
    Duration(f64),
    /// With the name of the block that gave it, in the graph of a flowgraph file.
    Event(Box<Event>, Option<Arc<str>>),
    Minute(UtcMinute),
    Frame(UtcMinute, Box<Frame>),
    Progress(Progress),
    /// Ends what one step of the source led to. Branches are merged by these, so that the order of
    /// the results does not depend on which thread was the faster.
    Mark,
}

/// What a transmitter tells its caller.
#[derive(Clone)]
pub(crate) enum Progress {
    /// A minute has begun, or has been joined.
    Minute(UtcMinute, Box<Frame>),
    /// The signal has jumped forward by so many seconds, to be on time again.
    Jumped(f64),
}

impl Packet {
    /// How much room it takes in a queue, in samples.
    pub fn weight(&self) -> usize {
        const ITEM: usize = 32;
        ITEM + match self {
            Self::Samples(buffer) => buffer.samples().len(),
            Self::Band(Band::Samples(_, samples)) => samples.len(),
            Self::Pulses(pulses) => ITEM * pulses.len(),
            _ => 0,
        }
    }
}

/// Samples that several blocks may share.
#[derive(Clone)]
pub(super) struct Buffer {
    format: SampleFormat,
    /// Floats whatever the format, which keeps every format aligned.
    words: Arc<Vec<f32>>,
    bytes: usize,
}

impl Buffer {
    /// Real floats, or pairs of I and Q.
    pub fn floats(format: SampleFormat, numbers: Vec<f32>) -> Self {
        Self { format, bytes: size_of_val(&*numbers), words: Arc::new(numbers) }
    }

    pub fn copy_of(samples: Samples<'_>) -> Self {
        let words = Arc::new(bytemuck::pod_collect_to_vec(samples.bytes()));
        Self { format: samples.format(), words, bytes: samples.bytes().len() }
    }

    pub fn samples(&self) -> Samples<'_> {
        Samples::from_bytes(self.format, &bytemuck::cast_slice(&self.words)[..self.bytes])
    }

    /// The samples at a full scale of 1. Real ones are in the real part.
    pub fn complex(&self) -> Cow<'_, [Complex32]> {
        if let Samples::Cf32(samples) = self.samples() {
            return samples.into();
        }
        let mut converted = Vec::new();
        to_complex(Isa::best(), self.samples(), &mut converted);
        converted.into()
    }

    /// Their real parts.
    pub fn real(&self) -> Cow<'_, [f32]> {
        match self.samples() {
            Samples::F32(samples) => samples.into(),
            _ => self.complex().iter().map(|sample| sample.re).collect(),
        }
    }
}

impl From<Vec<f32>> for Packet {
    fn from(samples: Vec<f32>) -> Self {
        Self::Samples(Buffer::floats(SampleFormat::F32, samples))
    }
}

impl From<Vec<Complex32>> for Packet {
    fn from(samples: Vec<Complex32>) -> Self {
        Self::Samples(Buffer::floats(SampleFormat::Cf32, bytemuck::cast_vec(samples)))
    }
}
