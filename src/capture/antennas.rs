//! Two antennas as one source, through the core's combiner.

use longwave_core::stage::Combiner;

use super::Progress;
use crate::dsp::{SampleFormat, Samples};
use crate::error::Result;
use crate::stream::{Chunk, Source, StreamInfo};

/// The combined signal of two antennas.
pub(crate) struct Antennas {
    /// Gives the antennas' samples in pairs, in the form of [`SampleFormat::Cf32`].
    pairs: Box<dyn Source>,
    combiner: Combiner,
    combined: Vec<f32>,
    /// A gap, the end or an error, which waits until the samples before it have been read.
    interruption: Option<Result<Chunk<'static>>>,
    progress: Progress,
}

impl Antennas {
    /// `progress` is told what has been gained, and how many samples are held back.
    pub fn new(pairs: Box<dyn Source>, progress: Progress) -> Result<Self> {
        let combiner = Combiner::new(pairs.info().rate_hz)?;
        Ok(Self { pairs, combiner, combined: Vec::new(), interruption: None, progress })
    }
}

impl Source for Antennas {
    fn info(&self) -> StreamInfo {
        StreamInfo { format: SampleFormat::F32, ..self.pairs.info() }
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        if let Some(interruption) = self.interruption.take() {
            return interruption;
        }
        self.combined.clear();
        let mut stamp = None;
        match self.pairs.read() {
            Ok(Chunk::Idle) => return Ok(Chunk::Idle),
            Ok(Chunk::Samples(pairs, end_s)) => {
                self.combiner.push(bytemuck::cast_slice(pairs.bytes()), &mut self.combined);
                stamp = end_s;
            }
            Ok(Chunk::Gap(reason)) => self.interruption = Some(Ok(Chunk::Gap(reason))),
            Ok(Chunk::End) => self.interruption = Some(Ok(Chunk::End)),
            Err(error) => self.interruption = Some(Err(error)),
        }
        if self.interruption.is_some() {
            self.combiner.finish(&mut self.combined);
        }
        self.progress.hold(self.combiner.held_samples());
        if self.combined.is_empty() && self.interruption.is_some() {
            return self.read();
        }
        if !self.combined.is_empty() {
            self.progress.gain(self.combiner.gain());
        }
        Ok(Chunk::Samples(Samples::F32(&self.combined), stamp))
    }
}
