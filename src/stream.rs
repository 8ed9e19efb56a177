//! What files and devices have in common: they hand over samples, or take them.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::Instant;

use crate::dsp::{SampleFormat, Samples};
use crate::error::Result;

/// The fixed properties of a stream of samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct StreamInfo {
    pub rate_hz: f64,
    pub format: SampleFormat,
    /// The radio frequency at 0 Hz, where it is known.
    pub center_hz: Option<f64>,
}

/// One read from a [`Source`].
pub(crate) enum Chunk<'a> {
    /// The next samples, and when on the steady clock they ended if the device says. For two
    /// antennas, that is the end of the samples which their combiner still holds.
    Samples(Samples<'a>, Option<f64>),
    /// An unknown number of samples is missing here, for the given reason.
    Gap(String),
    /// Nothing arrived in a short while; the caller may check whether to stop.
    Idle,
    End,
}

/// A stretch of a file that can be read in place, by any thread and for as long as it is held.
pub(crate) trait Window: AsRef<[u8]> + Send + Sync {
    /// Fails if some of what has been read was no longer in the file.
    fn check(&self) -> Result<()>;
}

/// Whole samples in a [`Window`], aligned for their numbers.
#[derive(Clone)]
pub(crate) struct Loan {
    pub window: Arc<dyn Window>,
    pub bytes: Range<usize>,
}

impl Loan {
    /// Has its pages mapped, since the processor drops a prefetch of one that is not. Linux maps
    /// 64 KiB for each touch, which is cheaper than asking it for them all.
    pub fn fetch(&self) {
        for byte in (*self.window).as_ref()[self.bytes.clone()].iter().step_by(1 << 16) {
            std::hint::black_box(*byte);
        }
    }

    pub fn samples(&self, format: SampleFormat) -> Samples<'_> {
        Samples::from_bytes(format, &(*self.window).as_ref()[self.bytes.clone()])
    }
}

/// A recording or a device that gives samples.
pub(crate) trait Source: Send {
    fn info(&self) -> StreamInfo;
    fn read(&mut self) -> Result<Chunk<'_>>;

    /// The next samples without a copy, where that can be done. Otherwise they must be read.
    fn lend(&mut self) -> Option<Loan> {
        None
    }
}

/// A file or a device that takes samples.
pub(crate) trait Sink: Send {
    /// Takes the next samples, waiting for as long as a device needs. Breaks if the reader has gone.
    fn write(&mut self, samples: Samples<'_>) -> Result<ControlFlow<()>>;

    /// What a device has learnt of its timing since the last call: the index of a sample, and when
    /// that sample leaves.
    fn departures(&mut self) -> Vec<(u64, Instant)> {
        Vec::new()
    }

    /// Called once, after the last samples.
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
