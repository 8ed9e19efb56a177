//! From a container's interleaved frames to the samples that the receiver takes.

use std::collections::VecDeque;

use super::antennas::Antennas;
use super::channels::{self, Channels};
use super::coupled::{self, Edges};
use super::encoding::Encoding;
use super::input::Input;
use super::{Capture, Metadata, Overrides, Progress, limits};
use crate::dsp::{SampleFormat, Samples};
use crate::error::{Error, Result};
use crate::stream::{Chunk, Loan, Source, StreamInfo};

/// The kind of a container that holds a module's levels already.
pub(super) const LOG: &str = "log";
/// The kind of a container that has no header.
pub(super) const RAW: &str = "raw";

/// A slower input takes little reading, and a loan of it would span minutes.
const LEAST_LENT_RATE_HZ: f64 = 16_000.0;

/// One read from a container.
pub(super) enum Piece<'a> {
    /// Whole frames, aligned for their numbers.
    Frames(&'a [u8]),
    Gap(String),
    /// One file of a split recording has ended.
    Seam,
    End,
}

/// The part of a container that holds the samples.
pub(super) trait Body: Send {
    fn next(&mut self) -> Result<Piece<'_>>;

    /// The next frames in place, if they can be had so.
    fn lend(&mut self) -> Option<Loan> {
        None
    }
}

/// Frames from here to the end of the input.
pub(super) struct ToEnd {
    pub input: Input,
    pub frame_bytes: usize,
}

impl Body for ToEnd {
    fn next(&mut self) -> Result<Piece<'_>> {
        let frames = self.input.units(self.frame_bytes, u64::MAX)?;
        Ok(if frames.is_empty() { Piece::End } else { Piece::Frames(frames) })
    }

    fn lend(&mut self) -> Option<Loan> {
        self.input.lend(self.frame_bytes, u64::MAX)
    }
}

/// What a container's header says, and the samples after it.
pub(super) struct Container {
    pub kind: &'static str,
    pub encoding: Encoding,
    pub channels: usize,
    pub metadata: Metadata,
    pub body: Box<dyn Body>,
}

/// A piece that was read to see what the channels are, and is still to be handed on.
enum Held {
    Frames { words: Vec<u32>, bytes: usize, repeats: u64 },
    Gap(String),
}

struct Pcm {
    info: StreamInfo,
    encoding: Encoding,
    channels: usize,
    chosen: Channels,
    /// The bytes are already in `info.format`.
    native: bool,
    held: VecDeque<Held>,
    body: Box<dyn Body>,
    numbers: Vec<f32>,
    picked: Vec<f32>,
    samples: u64,
    progress: Progress,
}

impl Container {
    /// `named` is what the file's name says. Flags come first, then the header, then the name.
    pub fn into_capture(
        mut self,
        named: Metadata,
        overrides: &Overrides,
        is_file: bool,
        progress: Progress,
    ) -> Result<Capture> {
        let told = Metadata { rate_hz: overrides.rate_hz, ..Metadata::default() };
        let mut metadata = told.or(self.metadata).or(named);
        if metadata.has_unknown_delay && metadata.start.take().is_some() {
            let note = "the recorder's clock is not checked, since the file does not state its \
                        encoder's delay";
            progress.note(note.into());
        }
        let rate_hz = metadata.rate_hz.ok_or_else(|| {
            Error::new("it does not state its sample rate").try_this("give it with --rate")
        })?;
        let rate_hz = limits::check_rate(rate_hz)?;
        let mut center_hz = overrides.center_hz.or(metadata.center_hz);

        let mut held = VecDeque::new();
        let given = overrides.channels.map(|it| it.check(self.channels, self.encoding.complex));
        let may_be_stereo = self.kind == RAW && self.channels == 1 && !self.encoding.complex;
        let given = given.transpose().map_err(|misfit| match Error::from(misfit) {
            error if may_be_stereo => error.try_this("add --channels 2, or leave --channel out"),
            error => error,
        })?;
        let given =
            given.or((self.channels == 1 || self.encoding.complex).then_some(Channels::One(0)));
        let said_iq = metadata.is_iq || overrides.center_hz.is_some();
        let may_be_module = is_file
            && self.kind != LOG
            && coupled::RATES_HZ.contains(&rate_hz)
            && !(self.encoding.complex || said_iq || overrides.carrier_hz.is_some());
        let opening = match may_be_module || given.is_none() {
            true => self.look_ahead(rate_hz, is_file, &mut held)?,
            false => Vec::new(),
        };
        let module = (0..self.channels)
            .filter(|&n| may_be_module && given.is_none_or(|it| it == Channels::One(n)))
            .find_map(|n| {
                let own: Vec<f32> =
                    opening.iter().skip(n).step_by(self.channels).copied().collect();
                Some((n, Edges::of(&own, rate_hz)?))
            });
        let chosen = match (given, &module) {
            (Some(chosen), _) => chosen,
            (_, Some((n, _))) => Channels::One(*n),
            _ => {
                let hints = channels::Hints {
                    rate_hz,
                    said_iq,
                    center_hz,
                    carrier_hz: overrides.carrier_hz,
                };
                channels::detect(&opening, self.channels, &hints)
            }
        };
        let complex = self.encoding.complex || chosen.is_iq();
        if !complex && overrides.center_hz.is_none() {
            // The frequency of an audio file is a dial's, which says little about the tone.
            center_hz = None;
        }
        let native = match (self.channels, chosen) {
            (1, Channels::One(_)) | (2, Channels::Iq) => {
                Encoding { complex, ..self.encoding }.native()
            }
            _ => None,
        };
        let is_pair = complex || chosen == Channels::Both;
        let converted = if is_pair { SampleFormat::Cf32 } else { SampleFormat::F32 };
        let layout = chosen.describe(self.channels, self.encoding.complex);
        let source = Pcm {
            info: StreamInfo { rate_hz, format: native.unwrap_or(converted), center_hz },
            encoding: self.encoding,
            channels: self.channels,
            chosen,
            native: native.is_some(),
            held,
            body: self.body,
            numbers: Vec::new(),
            picked: Vec::new(),
            samples: 0,
            progress: progress.clone(),
        };
        let (source, what): (Box<dyn Source>, _) = match module {
            Some((_, edges)) => (edges.restore(Box::new(source)), ", a module's edges"),
            None if chosen == Channels::Both => {
                (Box::new(Antennas::new(Box::new(source), progress.clone())?), "")
            }
            None => (Box::new(source), ""),
        };
        Ok(Capture {
            source,
            description: format!("{}, {layout}{what}", self.kind),
            start: metadata.start,
            progress,
            prompt: true,
            parts: Vec::new(),
        })
    }

    /// The first numbers that are not silence. All that is read is kept in `held`.
    fn look_ahead(
        &mut self,
        rate_hz: f64,
        is_file: bool,
        held: &mut VecDeque<Held>,
    ) -> Result<Vec<f32>> {
        const MOST_NUMBERS: usize = 1 << 20;
        const MOST_PIECES: usize = 1 << 14;
        // A pipe may be live, and whoever watches it should not be kept waiting.
        let seconds = if is_file { 8.0 } else { 1.5 };
        let wanted = ((rate_hz * seconds) as usize * self.channels).min(MOST_NUMBERS);
        let frame_bytes = self.encoding.bytes_per_sample() * self.channels;
        let mut numbers = Vec::new();
        let mut held_bytes = 0;
        while numbers.len() < wanted && held.len() < MOST_PIECES && held_bytes < 8 * MOST_NUMBERS {
            let frames = match self.body.next()? {
                Piece::Frames(frames) => frames,
                Piece::Gap(reason) => {
                    held.push_back(Held::Gap(reason));
                    continue;
                }
                Piece::Seam => continue,
                Piece::End => break,
            };
            let flat = frames[frame_bytes..] == frames[..frames.len() - frame_bytes];
            if !(flat && is_file && numbers.is_empty()) {
                self.encoding.convert(frames, &mut numbers);
            }
            match held.back_mut() {
                Some(Held::Frames { words, bytes, repeats })
                    if &bytemuck::cast_slice::<_, u8>(words)[..*bytes] == frames =>
                {
                    *repeats += 1;
                }
                _ => {
                    let words = bytemuck::pod_collect_to_vec(frames);
                    held.push_back(Held::Frames { words, bytes: frames.len(), repeats: 1 });
                    held_bytes += frames.len();
                }
            }
        }
        numbers.truncate(wanted);
        Ok(numbers)
    }
}

impl Source for Pcm {
    fn info(&self) -> StreamInfo {
        self.info
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        let gap = |reason: String| {
            self.progress.gap(self.samples as f64 / self.info.rate_hz, &reason);
            Chunk::Gap(reason)
        };
        if let Some(Held::Frames { repeats: 0, .. }) = self.held.front() {
            self.held.pop_front();
        }
        if let Some(Held::Gap(reason)) = self.held.front_mut() {
            let reason = std::mem::take(reason);
            self.held.pop_front();
            return Ok(gap(reason));
        }
        let frames = match self.held.front_mut() {
            Some(Held::Frames { words, bytes, repeats }) => {
                *repeats -= 1;
                &bytemuck::cast_slice(words)[..*bytes]
            }
            _ => match self.body.next()? {
                Piece::Frames(frames) => frames,
                Piece::Gap(reason) => return Ok(gap(reason)),
                Piece::Seam => return Ok(Chunk::Idle),
                Piece::End => return Ok(Chunk::End),
            },
        };
        let bytes = if self.native {
            frames
        } else {
            self.numbers.clear();
            self.encoding.convert(frames, &mut self.numbers);
            if self.channels == 1 && self.chosen == Channels::One(0) {
                bytemuck::cast_slice(&self.numbers)
            } else {
                self.picked.clear();
                let complex = self.encoding.complex;
                self.chosen.pick(&self.numbers, self.channels, complex, &mut self.picked);
                bytemuck::cast_slice(&self.picked)
            }
        };
        let samples = Samples::from_bytes(self.info.format, bytes);
        self.samples += samples.len() as u64;
        Ok(Chunk::Samples(samples, None))
    }

    fn lend(&mut self) -> Option<Loan> {
        if !(self.native && self.held.is_empty() && self.info.rate_hz >= LEAST_LENT_RATE_HZ) {
            return None;
        }
        let loan = self.body.lend()?;
        self.samples += loan.samples(self.info.format).len() as u64;
        Some(loan)
    }
}
