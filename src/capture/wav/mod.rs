//! WAV and RF64, as recorders really write them.
//!
//! A size is taken as a claim, not a fact: recorders that are killed, write to a pipe or pass
//! 4 GiB leave it wrong. Where a data chunk claims to end and no chunk follows, the samples go on.

pub(super) mod auxi;
pub(super) mod kiwi;

use super::encoding::{Encoding, Scalar};
use super::input::{Input, field};
use super::pcm::{Body, Container, Piece};
use super::{Metadata, limits};
use crate::error::{Error, Result};
use crate::stream::Loan;

/// Our own chunk: the rate as a little-endian f64, where it is not a whole number.
pub(super) const EXACT_RATE: &[u8; 4] = b"rate";
pub(super) const TAG_PCM: u16 = 1;
pub(super) const TAG_FLOAT: u16 = 3;
const TAG_A_LAW: u16 = 6;
const TAG_MU_LAW: u16 = 7;
const TAG_EXTENSIBLE: u16 = 0xFFFE;
/// Stands for the size of a data chunk that runs to the end of the input.
const UNBOUNDED: u64 = u64::MAX;

pub(super) fn is_wav(opening: &[u8]) -> bool {
    matches!(&field(opening, 0), b"RIFF" | b"RF64" | b"BW64") && &field(opening, 8) == b"WAVE"
}

#[derive(Clone, Copy)]
pub(super) struct Format {
    pub scalar: Scalar,
    pub channels: usize,
    pub rate_hz: f64,
}

impl Format {
    pub fn parse(chunk: &[u8]) -> Result<Self> {
        if chunk.len() < 16 {
            return Err(Error::new("its WAV header is cut short in the fmt chunk"));
        }
        let number = |at| u16::from_le_bytes(field(chunk, at));
        let tag = if number(0) == TAG_EXTENSIBLE { number(24) } else { number(0) };
        let channels = limits::check_channels(number(2).into())?;
        let bits = usize::from(number(14));
        // 24 bits may be stored in 32, at the high end.
        let padded = bits == 24 && usize::from(number(12)) == 4 * channels;
        let scalar = match (tag, bits.div_ceil(8)) {
            (TAG_PCM, 1) => Scalar::U8,
            (TAG_PCM, 2) => Scalar::I16,
            (TAG_PCM, 3) if !padded => Scalar::I24,
            (TAG_PCM, 3 | 4) => Scalar::I32,
            (TAG_FLOAT, 4) => Scalar::F32,
            (TAG_FLOAT, 8) => Scalar::F64,
            (TAG_A_LAW, 1) => Scalar::ALaw,
            (TAG_MU_LAW, 1) => Scalar::MuLaw,
            (TAG_PCM | TAG_FLOAT, _) => {
                return Err(Error::new(format!("its WAV header claims {bits} bits per sample")));
            }
            _ => {
                let message = format!("its WAV format is {tag:#06x}, neither PCM nor float");
                return Err(Error::new(message).try_this("sox FILE -b 16 -e signed plain.wav"));
            }
        };
        Ok(Self { scalar, channels, rate_hz: u32::from_le_bytes(field(chunk, 4)).into() })
    }

    fn frame_bytes(self) -> usize {
        self.scalar.bytes() * self.channels
    }
}

/// What the chunks other than `data` have said.
#[derive(Default)]
struct Header {
    format: Option<Format>,
    exact_rate_hz: Option<f64>,
    /// RF64's size of the data.
    long_size: Option<u64>,
    metadata: Metadata,
    /// The first few `kiwi` and `data` chunks.
    kiwi: Vec<u8>,
}

impl Header {
    /// Reads up to the next data chunk and gives its size; `None` if the input ends first.
    fn read_to_data(&mut self, input: &mut Input) -> Result<Option<u64>> {
        for _ in 0..limits::MAX_PARTS {
            let Some((id, size)) = chunk_header(input.peek(8)?) else { return Ok(None) };
            if &id == b"kiwi" && self.kiwi.is_empty() && !input.is_live() {
                self.kiwi = input.peek(32 << 10)?.to_vec();
            }
            input.skip(8)?;
            if &id == b"data" {
                return Ok(Some(self.data_size(size, input.remaining())));
            }
            if matches!(&id, b"fmt " | b"auxi" | b"ds64" | EXACT_RATE) {
                let what = format!("its {} chunk", id.trim_ascii().escape_ascii());
                limits::check_size(&what, size, limits::MAX_HEADER_BYTES as u64)?;
                let chunk = input.peek(size as usize)?;
                match &id {
                    b"fmt " => self.format = Some(Format::parse(chunk)?),
                    b"auxi" => self.metadata = auxi::parse(chunk),
                    b"ds64" => self.long_size = Some(u64::from_le_bytes(field(chunk, 8))),
                    _ => self.exact_rate_hz = Some(f64::from_le_bytes(field(chunk, 0))),
                }
            } else if input.remaining().is_some_and(|remaining| size > remaining) {
                let id = id.escape_ascii();
                let message = format!("its {id} chunk claims {size} bytes, more than the file has");
                return Err(Error::new(message));
            }
            skip_chunk(input, size)?;
        }
        Err(Error::new(format!("it has over {} chunks and no samples", limits::MAX_PARTS)))
    }

    fn data_size(&self, claimed: u64, remaining: Option<u64>) -> u64 {
        match (self.long_size, remaining) {
            (Some(size), _) if claimed == 0xFFFF_FFFF => size,
            _ if claimed == 0xFFFF_FFFF => UNBOUNDED,
            // Put back the multiples of 4 GiB that the size lost by wrapping.
            (_, Some(remaining)) => claimed + (remaining.saturating_sub(claimed) >> 32 << 32),
            // Writers to a pipe claim about 2 GiB.
            (_, None) if claimed >= 0x7FFF_0000 => UNBOUNDED,
            (_, None) => claimed,
        }
    }
}

/// A chunk's name and size, if these bytes can be those.
fn chunk_header(bytes: &[u8]) -> Option<([u8; 4], u64)> {
    let id: [u8; 4] = field(bytes, 0);
    let is_name = bytes.len() >= 8 && id.iter().all(|b| (b' '..=b'~').contains(b));
    is_name.then(|| (id, u32::from_le_bytes(field(bytes, 4)).into()))
}

/// Skips a chunk's contents, and the padding after an odd size unless the writer forgot it.
fn skip_chunk(input: &mut Input, size: u64) -> Result<()> {
    input.skip(size)?;
    if size % 2 == 1 && !chunk_follows(input, 0)? {
        input.skip(1)?;
    }
    Ok(())
}

/// Whether a chunk, and not more samples, begins `ahead` bytes on.
fn chunk_follows(input: &mut Input, ahead: usize) -> Result<bool> {
    let room = input.remaining().unwrap_or(u64::MAX).min(limits::MAX_HEADER_BYTES as u64);
    let header = input.peek(ahead + 8)?.get(ahead..).and_then(chunk_header);
    Ok(header.is_some_and(|(id, size)| match &id {
        b"data" | b"kiwi" | b"fmt " | b"LIST" | b"JUNK" | b"auxi" | b"id3 " | b"ID3 " => true,
        // Quiet 16-bit samples never spell a name, and loud ones never a small size.
        _ => id[0].is_ascii_alphabetic() && (1..=room).contains(&size),
    }))
}

pub(super) fn open(mut input: Input, named: &Metadata) -> Result<Container> {
    input.skip(12)?;
    let mut header = Header::default();
    let Some(size) = header.read_to_data(&mut input)? else {
        return Err(Error::new("its WAV header is cut short or damaged: there is no data chunk"));
    };
    let remaining = input.remaining();
    if remaining.is_some_and(|remaining| size < remaining) && header.kiwi.is_empty() {
        // Some recorders put `auxi`, or even `fmt`, after the samples.
        let data_at = input.position();
        skip_chunk(&mut input, size)?;
        if chunk_follows(&mut input, 0)? {
            // Damage there takes nothing from the samples.
            let _ = header.read_to_data(&mut input);
        }
        input.go_to(data_at)?;
    }
    let format = header.format.ok_or_else(|| Error::new("its WAV header has no fmt chunk"))?;
    let exact_hz = header.exact_rate_hz.filter(|hz| (hz - format.rate_hz).abs() <= 0.5);
    let bytes_per_s = format.rate_hz * format.frame_bytes() as f64;
    let stamped = named.start.and_then(|start| kiwi::start(&header.kiwi, bytes_per_s, start));
    let bytes = match remaining {
        // Each block of samples comes with a stamp and two chunk headers.
        Some(remaining) if !header.kiwi.is_empty() => {
            let around = 16 + kiwi::STAMP_BYTES as u64;
            Some((remaining + around) / size.saturating_add(around) * size)
        }
        Some(remaining) if size == 0 || size > remaining => Some(remaining),
        _ => Some(size).filter(|&size| size != UNBOUNDED && header.kiwi.is_empty()),
    };
    let metadata = Metadata {
        rate_hz: exact_hz.or(Some(format.rate_hz)),
        start: stamped.or(header.metadata.start),
        frames: bytes.map(|bytes| bytes / format.frame_bytes() as u64),
        is_iq: !header.kiwi.is_empty(),
        ..header.metadata
    };
    let stamps = kiwi::Stamps::default();
    let body = Data { input, format, size, left: size, taken: 0, stamps, ended: false };
    Ok(Container {
        kind: "WAV",
        encoding: Encoding::little(format.scalar, false),
        channels: format.channels,
        metadata,
        body: Box::new(body),
    })
}

/// The samples of every data chunk in turn.
struct Data {
    input: Input,
    format: Format,
    /// The size of the current chunk, and how much of it is left.
    size: u64,
    left: u64,
    taken: u64,
    stamps: kiwi::Stamps,
    ended: bool,
}

impl Data {
    /// Moves from the claimed end of a data chunk to the next samples. Gives any time lost between.
    fn next_chunk(&mut self) -> Result<Option<f64>> {
        let (left, padding) = (self.left as usize, (self.size % 2) as usize);
        let ahead = if chunk_follows(&mut self.input, left)? { left } else { left + padding };
        if !chunk_follows(&mut self.input, ahead)? {
            let tail = self.input.peek(ahead + 4)?.get(ahead..).unwrap_or_default();
            self.ended = tail.len() < 2 || tail.starts_with(b"TAG") || tail.starts_with(b"ID3");
            (self.size, self.left) = (UNBOUNDED, UNBOUNDED);
            return Ok(None);
        }
        self.input.skip(ahead as u64)?;
        let mut lost_s = None;
        for _ in 0..limits::MAX_PARTS {
            let Some((id, size)) = chunk_header(self.input.peek(8)?) else { break };
            self.input.skip(8)?;
            if &id == b"data" {
                (self.size, self.left) = (size, size);
                return Ok(lost_s);
            }
            if &id == b"kiwi" {
                let frames = self.taken / self.format.frame_bytes() as u64;
                let stamp = self.input.peek(kiwi::STAMP_BYTES)?;
                lost_s = self.stamps.lost_s(stamp, frames as f64 / self.format.rate_hz);
            }
            skip_chunk(&mut self.input, size)?;
        }
        self.ended = true;
        Ok(None)
    }
}

impl Body for Data {
    fn next(&mut self) -> Result<Piece<'_>> {
        let frame_bytes = self.format.frame_bytes();
        while !self.ended && self.left < frame_bytes as u64 {
            if let Some(lost_s) = self.next_chunk()? {
                return Ok(Piece::Gap(format!("the GPS stamps jump by {lost_s:.3} s")));
            }
        }
        if !self.ended && self.input.peek(frame_bytes)?.len() < frame_bytes {
            self.ended = true;
            if self.size != UNBOUNDED {
                let (size, there) = (self.size, self.size - self.left);
                self.input.progress.note(format!(
                    "the file is cut short: its data chunk claims {size} bytes and has {there}"
                ));
            }
        }
        if self.ended {
            return Ok(Piece::End);
        }
        let frames = self.input.units(frame_bytes, self.left)?;
        self.left -= frames.len() as u64;
        self.taken += frames.len() as u64;
        Ok(Piece::Frames(frames))
    }

    fn lend(&mut self) -> Option<Loan> {
        let left = if self.ended { 0 } else { self.left };
        let loan = self.input.lend(self.format.frame_bytes(), left)?;
        self.left -= loan.bytes.len() as u64;
        self.taken += loan.bytes.len() as u64;
        Some(loan)
    }
}
