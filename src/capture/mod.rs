//! Reading and writing recordings.

mod antennas;
mod audio;
mod channels;
mod compressed;
mod coupled;
mod encoding;
mod ffmpeg;
mod find;
mod input;
mod kind;
mod limits;
mod logs;
#[cfg(target_os = "linux")]
mod mapping;
mod mp4;
mod name;
mod packed;
mod path_text;
mod pcm;
mod progress;
mod sdriq;
mod series;
mod sigmf;
mod start;
mod stillness;
mod text;
mod wav;
mod write;

use std::io::Read;
use std::path::{Path, PathBuf};

#[cfg(feature = "audio")]
pub(crate) use antennas::Antennas;
pub(crate) use channels::{Channels, parse_channel_count};
pub(crate) use encoding::Encoding;
pub(crate) use find::{Found, find};
use input::Input;
use kind::Kind;
pub(crate) use logs::Columns;
pub(crate) use name::encoding as encoding_of_name;
pub(crate) use path_text::path_text;
use pcm::{Container, RAW, ToEnd};
pub(crate) use progress::Progress;
pub(crate) use series::{Link, Series, open_joined, series};
pub(crate) use start::Start;
pub(crate) use text::read_text;
pub(crate) use wav::kiwi::Stamps as KiwiStamps;
pub(crate) use write::{
    Claims, Drafts, OutputFile, WriteOptions, Writer, check_creatable, discard_all_drafts,
    write_error, write_file,
};

use crate::error::{Error, Result};
use crate::stream::Source;

/// What the user says of a recording, which counts for more than what it says itself.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Overrides {
    pub rate_hz: Option<f64>,
    /// For files without a header.
    pub format: Option<Encoding>,
    /// How many channels a file without a header interleaves.
    pub channel_count: Option<usize>,
    pub center_hz: Option<f64>,
    pub channels: Option<Channels>,
    /// Where the carrier should be, which tells IQ from IQ swapped.
    pub carrier_hz: Option<f64>,
    /// What the numbers on a log's lines are.
    pub columns: Option<Columns>,
}

/// An open recording.
pub(crate) struct Capture {
    pub source: Box<dyn Source>,
    /// How it is being read, such as `WAV, IQ swapped`.
    pub description: String,
    pub start: Option<Start>,
    pub progress: Progress,
    /// On a pipe, each sample is written at about the instant that it describes. A log of widths,
    /// or of a row for each second, is written some unknown time later.
    pub prompt: bool,
    /// The files of a recording that was split; otherwise none.
    pub parts: Vec<PathBuf>,
}

/// What a header or a name says of a recording.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
struct Metadata {
    rate_hz: Option<f64>,
    center_hz: Option<f64>,
    start: Option<Start>,
    /// A stamp that was taken at the last sample.
    end: Option<Start>,
    /// The encoder put samples before the first of the recording, and nothing says how many.
    has_unknown_delay: bool,
    is_iq: bool,
    /// The length, if it is known before the samples are read.
    frames: Option<u64>,
}

impl Metadata {
    /// Fills in what `self` lacks from `other`.
    fn or(self, other: Self) -> Self {
        let (rate_hz, frames) = (self.rate_hz.or(other.rate_hz), self.frames.or(other.frames));
        let end = self.end.or(other.end);
        let start = match (self.start, other.start) {
            (Some(own), Some(other)) => Some(own.completed_by(other)),
            (own, other) => own.or(other),
        };
        Self {
            rate_hz,
            center_hz: self.center_hz.or(other.center_hz),
            start: start.or_else(|| end?.counted_back(frames? as f64 / rate_hz?)),
            end,
            has_unknown_delay: self.has_unknown_delay || other.has_unknown_delay,
            is_iq: self.is_iq || other.is_iq,
            frames,
        }
    }
}

/// Whether a path stands for standard input or output.
fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Puts the name of a recording before an error in reading it.
pub(crate) fn naming(path: &Path, error: Error) -> Error {
    let name = if is_standard_stream(path) { "standard input".into() } else { path_text(path) };
    let way_out = error.way_out.map(|way_out| way_out.replace("FILE", &shell_word(path)));
    Error { message: format!("{name}: {}", error.message), way_out }
}

/// A path as it must be typed.
fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.chars().all(|c| c.is_alphanumeric() || "/._-+:,@".contains(c)) {
        return text.into_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// Opens a recording of any format, or standard input for `-`. Its errors name it.
///
/// Errors from the source's `read` do not; [`naming`] adds the name.
pub(crate) fn open(path: &Path, overrides: &Overrides) -> Result<Capture> {
    if is_standard_stream(path) {
        return open_stream(std::io::stdin(), "-", overrides);
    }
    let progress = Progress::default();
    let opened = match kind::sigmf_metadata(path) {
        Some(meta_path) => sigmf::open_pair(&meta_path, overrides, &progress)
            .and_then(|pair| pair.into_capture(name::metadata(path), overrides, true, progress)),
        None => Input::open(path, &progress).and_then(|input| open_input(input, path, overrides)),
    };
    opened.map_err(|error| naming(path, error))
}

/// Opens a stream of any single-file format, which may be live. Its errors give it `name`.
pub(crate) fn open_stream(
    reader: impl Read + Send + Sync + 'static,
    name: &str,
    overrides: &Overrides,
) -> Result<Capture> {
    let opened = open_input(Input::pipe(reader, &Progress::default()), Path::new("-"), overrides);
    opened.map_err(|error| naming(Path::new(name), error))
}

fn open_input(input: Input, path: &Path, overrides: &Overrides) -> Result<Capture> {
    let (is_file, progress) = (!input.is_live(), input.progress.clone());
    let (mut input, packing) = packed::unpack(input)?;
    let named = name::metadata(path);
    let capture = match Kind::of(&mut input, path, overrides)? {
        Kind::Sigrok => logs::open_sigrok(input, named, overrides)?,
        Kind::Text => logs::open_text(input, named, overrides)?,
        kind => {
            let container = open_container(kind, input, path, overrides)?;
            container.into_capture(named, overrides, is_file, progress.clone())?
        }
    };
    let capture = Capture { progress, ..capture };
    Ok(match packing {
        Some(packing) => capture.unpacked_from(packing),
        None => capture,
    })
}

fn open_container(
    kind: Kind,
    input: Input,
    path: &Path,
    overrides: &Overrides,
) -> Result<Container> {
    let (named, own_path) = (name::metadata(path), input.remaining().map(|_| path));
    match kind {
        Kind::Wav => wav::open(input, &named),
        Kind::Audio(audio) => audio.open(input, own_path),
        Kind::Compressed(kind) => compressed::open(input, kind),
        Kind::Mp4 => mp4::open(input, own_path),
        Kind::Foreign(foreign) => foreign.open(input),
        Kind::SigmfArchive => sigmf::open_archive(input, overrides),
        Kind::Sdriq => sdriq::open(input),
        Kind::Raw(encoding) => {
            let channels = overrides.channel_count.unwrap_or(1);
            raw(input, encoding, channels, overrides.rate_hz.or(named.rate_hz))
        }
        Kind::Sigrok | Kind::Text => Err(Error::new("it is a module's log")),
    }
}

/// Opens a file that may be a piece of a recording: one whose samples are just as they were taken.
fn open_piece(path: &Path, overrides: &Overrides, progress: &Progress) -> Result<Container> {
    if let Some(meta_path) = kind::sigmf_metadata(path) {
        return sigmf::open_pair(&meta_path, overrides, progress);
    }
    let (mut input, _) = packed::unpack(Input::open(path, progress)?)?;
    match Kind::of(&mut input, path, overrides)? {
        kind @ (Kind::Wav
        | Kind::Audio(_)
        | Kind::Compressed("FLAC")
        | Kind::Sdriq
        | Kind::Raw(_)) => open_container(kind, input, path, overrides),
        _ => Err(Error::new("files of its format are not joined")),
    }
}

fn raw(
    input: Input,
    encoding: Option<Encoding>,
    channels: usize,
    rate_hz: Option<f64>,
) -> Result<Container> {
    let (missing, flags) = match (encoding, rate_hz) {
        (Some(encoding), Some(_)) => {
            let frame_bytes = encoding.bytes_per_sample() * channels;
            let frames = input.remaining().map(|bytes| bytes / frame_bytes as u64);
            let body = Box::new(ToEnd { input, frame_bytes });
            let metadata = Metadata { frames, ..Metadata::default() };
            return Ok(Container { kind: RAW, encoding, channels, metadata, body });
        }
        (Some(_), None) => ("sample rate", "--rate 250k"),
        (None, Some(_)) => ("sample format", "--format cu8"),
        (None, None) => ("sample rate or format", "--rate 250k --format cu8"),
    };
    Err(Error::new(format!("it has no header that we know and its name gives no {missing}"))
        .try_this(format!("say what it holds, as in: longwave decode FILE {flags}")))
}

#[cfg(test)]
mod tests;
