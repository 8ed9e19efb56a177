//! FLAC, MP3 and Ogg Vorbis, through symphonia.

use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::meta::MetadataOptions;

use super::input::{Input, io_error};
use super::pcm::{Body, Container, Piece};
use super::{Metadata, Progress, limits};
use crate::dsp::SampleFormat;
use crate::error::{Error, Result};

/// Packets are gathered up to this many numbers, since some hold only a few.
const PIECE_NUMBERS: usize = 16 << 10;

impl MediaSource for Input {
    // Nothing here needs to seek, and so a file is read just as a pipe is.
    fn is_seekable(&self) -> bool {
        false
    }

    fn byte_len(&self) -> Option<u64> {
        None
    }
}

fn explain(kind: &str, fault: Fault) -> Error {
    match fault {
        Fault::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
            Error::new(format!("its {kind} header is cut short"))
        }
        Fault::IoError(error) => io_error(error),
        other => Error::new(format!("it cannot be read as {kind}: {other}"))
            .try_this("if another program plays it, save it from there as WAV"),
    }
}

pub(super) fn open(input: Input, kind: &'static str) -> Result<Container> {
    let progress = input.progress.clone();
    let stream = MediaSourceStream::new(Box::new(input), Default::default());
    let reader = symphonia::default::get_probe()
        .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
        .map_err(|fault| explain(kind, fault))?;
    let no_audio = || Error::new(format!("it holds no {kind} audio"));
    let track = reader.default_track(TrackType::Audio).ok_or_else(no_audio)?;
    let audio = track.codec_params.as_ref().and_then(|all| all.audio()).ok_or_else(no_audio)?;
    let channels = limits::check_channels(audio.channels.as_ref().map_or(0, |c| c.count()) as u64)?;
    let metadata = Metadata { rate_hz: audio.sample_rate.map(f64::from), ..Metadata::default() };
    let decoder = symphonia::default::get_codecs()
        .make_audio_decoder(audio, &AudioDecoderOptions::default())
        .map_err(|fault| explain(kind, fault))?;
    let body = Packets {
        track: track.id,
        claimed_frames: track.num_frames,
        reader,
        decoder,
        channels,
        frames: 0,
        next_stamp: None,
        numbers: Vec::new(),
        after_gap: None,
        pending: false,
        ended: false,
        progress,
    };
    let encoding = SampleFormat::F32.into();
    Ok(Container { kind, encoding, channels, metadata, body: Box::new(body) })
}

struct Packets {
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    channels: usize,
    claimed_frames: Option<u64>,
    frames: u64,
    /// The time stamp that the next packet has if none is lost.
    next_stamp: Option<i64>,
    numbers: Vec<f32>,
    /// Where in `numbers` samples are missing.
    after_gap: Option<usize>,
    /// `numbers` has not been handed on yet.
    pending: bool,
    ended: bool,
    progress: Progress,
}

impl Packets {
    /// Appends one packet's samples to `numbers`.
    fn decode_packet(&mut self) -> Result<(), Fault> {
        let Some(packet) = self.reader.next_packet()? else {
            self.end();
            return Ok(());
        };
        if packet.track_id != self.track {
            return Ok(());
        }
        let stamp = packet.pts.get();
        let next = stamp.saturating_add_unsigned(packet.block_dur().get());
        if self.next_stamp.replace(next).is_some_and(|expected| stamp > expected.max(0)) {
            self.after_gap = Some(self.numbers.len());
        }
        let from = self.numbers.len();
        match self.decoder.decode(&packet) {
            Ok(audio) if audio.spec().channels().count() == self.channels => {
                self.numbers.resize(from + audio.samples_interleaved(), 0.0);
                audio.copy_to_slice_interleaved(&mut self.numbers[from..]);
            }
            // Silence of the same length keeps what follows in its place.
            _ => {
                let frames = packet.dur.get().min(1 << 16) as usize;
                self.numbers.resize(from + frames * self.channels, 0.0);
                self.progress.note("damaged audio frames were read as silence".into());
            }
        }
        self.frames += ((self.numbers.len() - from) / self.channels) as u64;
        Ok(())
    }

    fn end(&mut self) {
        self.ended = true;
        let frames = self.frames;
        // An MP3's length is often an estimate.
        if let Some(claimed) = self.claimed_frames.filter(|claimed| frames < claimed - claimed / 50)
        {
            self.progress.note(format!(
                "the file is cut short: it claims {claimed} samples and has {frames}"
            ));
        }
    }
}

impl Body for Packets {
    fn next(&mut self) -> Result<Piece<'_>> {
        // Samples that followed a gap are still in `numbers`, and the gap is told first.
        match self.after_gap.take() {
            Some(at) => {
                self.numbers.drain(..at);
                self.pending = true;
                return Ok(Piece::Gap("damaged audio frames are missing".into()));
            }
            None if !std::mem::take(&mut self.pending) => self.numbers.clear(),
            None => {}
        }
        while !self.ended && self.after_gap.is_none() && self.numbers.len() < PIECE_NUMBERS {
            match self.decode_packet() {
                Ok(()) => {}
                Err(Fault::IoError(error)) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                    self.end();
                }
                Err(Fault::IoError(error)) => return Err(io_error(error)),
                Err(fault) => {
                    self.progress.note(format!("the rest of the file cannot be read: {fault}"));
                    self.ended = true;
                }
            }
        }
        match self.after_gap.unwrap_or(self.numbers.len()) {
            0 if self.after_gap.is_some() => self.next(),
            0 => Ok(Piece::End),
            count => Ok(Piece::Frames(bytemuck::cast_slice(&self.numbers[..count]))),
        }
    }
}
