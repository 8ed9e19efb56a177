//! Samples or a level into a file.

use std::collections::VecDeque;

use crate::capture::{self, Encoding, Writer};
use crate::dsp::{SampleFormat, Samples};
use crate::error::{Error, Result};
use crate::graph::description::FileSpec;
use crate::graph::packet::{Buffer, Edge, Packet};
use crate::graph::shell::{Flow, Stage};
use crate::stream::StreamInfo;

pub(in crate::graph) struct File {
    /// `None` once it is closed.
    writer: Option<Writer>,
    info: StreamInfo,
    written: u64,
    /// The samples before which gaps lie. News of a gap overtakes what filters hold back.
    gaps: VecDeque<u64>,
}

/// Whether the file states its own sample format, as WAV and SigMF do.
fn has_header(spec: &FileSpec) -> bool {
    let extension = spec.path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    ["wav", "wave", "rf64", "sigmf", "sigmf-data", "sigmf-meta"].contains(&extension.as_str())
}

impl File {
    /// Refuses a file that cannot be written, without touching it. Gives its stream.
    ///
    /// A received signal may have any level, so 16 bits could round it to zero or clip it. It keeps
    /// its floats wherever a header tells the reader so. Other floats are written as 16 bits.
    pub fn check(spec: &FileSpec, input: Edge, is_received: bool) -> Result<Edge> {
        let format = spec.format.unwrap_or(match input.info.format {
            own if is_received && has_header(spec) => own,
            SampleFormat::F32 => SampleFormat::S16,
            SampleFormat::Cf32 => SampleFormat::Cs16,
            integers => integers,
        });
        if format.is_complex() != input.info.format.is_complex() {
            let (kind, formats) = match format.is_complex() {
                true => ("real", "f32, s16 or u8"),
                false => ("complex", "cf32, cs16, cs8 or cu8"),
            };
            let format = Encoding::from(format);
            return Err(Error::new(format!("{kind} samples cannot be written as {format}"))
                .try_this(format!("the format {formats}")));
        }
        if spec.path.as_os_str() != "-" {
            for path in Writer::files(&spec.path, &spec.options) {
                capture::check_creatable(&path, spec.options.overwrite)?;
            }
        }
        Ok(input.with_format(format))
    }

    pub fn create(spec: &FileSpec, Edge { info, .. }: Edge) -> Result<Self> {
        let writer = Some(Writer::create(&spec.path, info, &spec.options)?);
        Ok(Self { writer, info, written: 0, gaps: VecDeque::new() })
    }

    fn write(&mut self, mut samples: Samples<'_>) -> Result<()> {
        let Some(writer) = &mut self.writer else { return Ok(()) };
        let end = self.written + samples.len() as u64;
        while let Some(&gap) = self.gaps.front().filter(|&&gap| gap < end) {
            let (before, after) = samples.split_at(gap.saturating_sub(self.written) as usize);
            writer.write(before)?;
            writer.gap()?;
            (samples, self.written) = (after, gap.max(self.written));
            self.gaps.pop_front();
        }
        self.written = end;
        writer.write(samples)
    }
}

impl Stage for File {
    fn samples(&mut self, samples: &Buffer, _: &mut Vec<Packet>) -> Result<()> {
        match self.info.format {
            format if format == samples.samples().format() => self.write(samples.samples()),
            format if format.is_complex() => self.write(Samples::Cf32(&samples.complex())),
            _ => self.write(Samples::F32(&samples.real())),
        }
    }

    fn take(&mut self, packet: Packet, _: &mut Vec<Packet>) {
        if let Packet::Gap(offset_s) = packet {
            self.gaps.push_back((offset_s * self.info.rate_hz).round() as u64);
        }
    }

    fn make(&mut self, _: &mut Vec<Packet>) -> Result<Flow> {
        Ok(if self.writer.as_ref().is_none_or(Writer::is_closed) {
            Flow::Ended
        } else {
            Flow::Starved
        })
    }

    fn close(&mut self) -> Result<()> {
        self.writer.take().map_or(Ok(()), Writer::finish)
    }
}
