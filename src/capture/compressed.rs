//! FLAC, MP3, Ogg Vorbis, AAC and ALAC, through symphonia.

use std::io::{Read, Seek, SeekFrom};

use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3,
};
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
    // A file is read just as a pipe is.
    fn is_seekable(&self) -> bool {
        false
    }

    fn byte_len(&self) -> Option<u64> {
        None
    }
}

/// An input for a format that keeps its index at the end.
struct Seeking(Input);

impl Read for Seeking {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(out)
    }
}

impl Seek for Seeking {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

impl MediaSource for Seeking {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.0.position() + self.0.remaining()?)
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
    decode(Box::new(input), kind, 0.0, progress)
}

/// Opens a file whose decoded audio begins `lead_s` before its first sample.
pub(super) fn open_seeking(input: Input, kind: &'static str, lead_s: f64) -> Result<Container> {
    let progress = input.progress.clone();
    decode(Box::new(Seeking(input)), kind, lead_s, progress)
}

fn decode(
    source: Box<dyn MediaSource>,
    kind: &'static str,
    lead_s: f64,
    progress: Progress,
) -> Result<Container> {
    let stream = MediaSourceStream::new(source, Default::default());
    let reader = symphonia::default::get_probe()
        .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
        .map_err(|fault| explain(kind, fault))?;
    let no_audio = || Error::new(format!("it holds no {kind} audio"));
    let track = reader.default_track(TrackType::Audio).ok_or_else(no_audio)?;
    let audio = track.codec_params.as_ref().and_then(|all| all.audio()).ok_or_else(no_audio)?;
    let decoder = symphonia::default::get_codecs()
        .make_audio_decoder(audio, &AudioDecoderOptions::default())
        .map_err(|fault| explain(kind, fault))?;
    // The codec's own header counts for more than the container's.
    let [own, stated] = [decoder.codec_params(), audio];
    let channels = own.channels.as_ref().or(stated.channels.as_ref()).map_or(0, |it| it.count());
    let channels = limits::check_channels(channels as u64)?;
    let rate_hz = own.sample_rate.or(stated.sample_rate).map(f64::from);
    // An MP4 counts in ticks of its own.
    let frames = track.num_frames.filter(|_| kind != "MP4");
    // MPEG's encoders delay the audio, each by its own amount. An MP3 may state it in a Xing
    // header, and an MP4 in its index; AAC in ADTS has no place for it.
    let is_mpeg = [CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_AAC].contains(&audio.codec);
    let has_unknown_delay = is_mpeg && lead_s == 0.0 && track.delay.unwrap_or(0) == 0;
    let metadata = Metadata { rate_hz, frames, has_unknown_delay, ..Metadata::default() };
    let body = Packets {
        lead: ((lead_s * rate_hz.unwrap_or(0.0)).round() as usize).saturating_mul(channels),
        track: track.id,
        claimed_frames: frames,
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
    /// How many numbers are still to be dropped from the start.
    lead: usize,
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
        let dropped = self.lead.min(self.numbers.len() - from);
        self.numbers.drain(from..from + dropped);
        self.lead -= dropped;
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
