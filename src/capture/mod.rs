//! Reading and writing recordings.

mod channels;
mod compressed;
mod encoding;
mod find;
mod input;
mod kind;
mod limits;
mod logs;
mod name;
mod pcm;
mod sdriq;
mod sigmf;
mod wav;
mod write;

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use chrono::{DateTime, NaiveDateTime, Utc};

pub(crate) use channels::Channels;
pub(crate) use encoding::Encoding;
pub(crate) use find::{Found, find};
use input::Input;
use kind::Kind;
pub(crate) use name::encoding as encoding_of_name;
use pcm::{Container, ToEnd};
pub(crate) use write::{Quantiser, WriteOptions, Writer, create_file};

use crate::error::{Error, Result};
use crate::stream::Source;

/// What the user says of a recording, which counts for more than what it says itself.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Overrides {
    pub rate_hz: Option<f64>,
    /// For files without a header.
    pub format: Option<Encoding>,
    pub center_hz: Option<f64>,
    pub channels: Option<Channels>,
    /// Where the carrier should be, which tells IQ from IQ swapped.
    pub carrier_hz: Option<f64>,
}

/// An open recording.
pub(crate) struct Capture {
    pub source: Box<dyn Source>,
    /// How it is being read, such as `WAV, IQ swapped`.
    pub description: String,
    pub start: Option<Start>,
    pub progress: Progress,
}

/// When a recording says that it began.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Start {
    pub clock: NaiveDateTime,
    /// `clock` is UTC; otherwise it is the time in some zone.
    pub zone_known: bool,
    /// Where it was found, such as `the file's name`.
    pub origin: &'static str,
}

impl Start {
    fn utc(utc: DateTime<Utc>, origin: &'static str) -> Self {
        Self { clock: utc.naive_utc(), zone_known: true, origin }
    }
}

/// What a header or a name says of a recording.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
struct Metadata {
    rate_hz: Option<f64>,
    center_hz: Option<f64>,
    start: Option<Start>,
    is_iq: bool,
}

impl Metadata {
    fn or(self, other: Self) -> Self {
        Self {
            rate_hz: self.rate_hz.or(other.rate_hz),
            center_hz: self.center_hz.or(other.center_hz),
            start: self.start.or(other.start),
            is_iq: self.is_iq || other.is_iq,
        }
    }
}

/// How far the reading of a recording has come, and what was wrong with it on the way.
#[derive(Debug, Clone, Default)]
pub(crate) struct Progress(Arc<(AtomicU64, Mutex<Vec<String>>)>);

impl Progress {
    /// The place in the file that is being read.
    pub fn bytes(&self) -> u64 {
        self.0.0.load(Ordering::Relaxed)
    }

    /// Faults that did not stop the reading.
    pub fn notes(&self) -> Vec<String> {
        self.0.1.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn reach(&self, position: u64) {
        self.0.0.store(position, Ordering::Relaxed);
    }

    fn note(&self, note: String) {
        let mut notes = self.0.1.lock().unwrap_or_else(PoisonError::into_inner);
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
}

/// Whether a path stands for standard input or output.
fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Puts the name of a recording before an error in reading it.
pub(crate) fn naming(path: &Path, error: Error) -> Error {
    let name = if is_standard_stream(path) { Path::new("standard input") } else { path }.display();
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
    let progress = Progress::default();
    let opened = if is_standard_stream(path) {
        open_input(Input::pipe(std::io::stdin(), &progress), path, overrides)
    } else if let Some(meta_path) = kind::sigmf_metadata(path) {
        sigmf::open_pair(&meta_path, overrides, &progress)
            .and_then(|pair| pair.into_capture(name::metadata(path), overrides, true, progress))
    } else {
        Input::open(path, &progress).and_then(|input| open_input(input, path, overrides))
    };
    opened.map_err(|error| naming(path, error))
}

fn open_input(mut input: Input, path: &Path, overrides: &Overrides) -> Result<Capture> {
    let (is_file, progress) = (input.remaining().is_some(), input.progress.clone());
    let named = name::metadata(path);
    let container = match Kind::of(&mut input, path, overrides)? {
        Kind::Wav => wav::open(input, &named)?,
        Kind::Compressed(kind) => compressed::open(input, kind)?,
        Kind::SigmfArchive => sigmf::open_archive(input, overrides)?,
        Kind::Sdriq => sdriq::open(input)?,
        Kind::Raw(encoding) => raw(input, encoding, overrides.rate_hz.or(named.rate_hz))?,
        Kind::Sigrok => return logs::open_sigrok(input, named, overrides),
        Kind::Text => return logs::open_text(input, named, overrides),
    };
    container.into_capture(named, overrides, is_file, progress)
}

fn raw(input: Input, encoding: Option<Encoding>, rate_hz: Option<f64>) -> Result<Container> {
    let (missing, flags) = match (encoding, rate_hz) {
        (Some(encoding), Some(_)) => {
            let body = Box::new(ToEnd { input, frame_bytes: encoding.bytes_per_sample() });
            let metadata = Metadata::default();
            return Ok(Container { kind: "raw", encoding, channels: 1, metadata, body });
        }
        (Some(_), None) => ("sample rate", "--rate 250k"),
        (None, Some(_)) => ("sample format", "--format cu8"),
        (None, None) => ("sample rate or format", "--rate 250k --format cu8"),
    };
    Err(Error::new(format!("it has no header that we know and its name gives no {missing}"))
        .try_this(format!("say what it holds, as in: longwave decode FILE {flags}")))
}
