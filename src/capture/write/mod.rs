//! Writing recordings as they are made: WAV, SigMF or raw, by the extension.

mod claims;
mod drafts;
mod links;
mod sigmf;
mod wav;

use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use chrono::{DateTime, Utc};

use super::sigmf::{ARCHIVE, DATA, META};
use super::{Encoding, is_standard_stream, name};
use crate::dsp::{Quantiser, Samples};
use crate::error::{Error, Result};
use crate::stream::StreamInfo;
pub(crate) use claims::Claims;
pub(crate) use drafts::{
    Drafts, OutputFile, check_creatable, discard_all_drafts, write_error, write_file,
};
pub(super) use sigmf::left_unpacked;

/// What a [`Writer`] is told besides the form of the samples.
#[derive(Debug, Clone, Default)]
pub(crate) struct WriteOptions {
    /// Replace a file that is already there.
    pub overwrite: bool,
    /// When the first sample was taken.
    pub start: Option<DateTime<Utc>>,
    /// SigMF's `core:description`.
    pub description: Option<String>,
    /// How many samples there will be, which lets a short WAV have the plain 44-byte header.
    pub samples: Option<u64>,
    /// Write SigMF whatever the extension; a name without SigMF's is the stem of the pair.
    pub sigmf: bool,
    /// For samples that can be made again: the file is one of these, and their owner finishes them.
    /// With `None` the recording is live, and has its name from the start.
    pub drafts: Option<Drafts>,
    /// How many outputs of the run still have a reader, this one included. `None` if it is alone.
    pub open_outputs: Option<Arc<AtomicUsize>>,
}

enum Container {
    Raw,
    Wav(wav::Header),
    Sigmf(sigmf::Description),
}

/// Streams samples into a file. Nothing is held back, so a live recording survives a kill.
pub(crate) struct Writer {
    output: Output,
    container: Container,
    quantiser: Quantiser,
    samples: u64,
}

struct Output {
    drafts: Drafts,
    path: PathBuf,
    /// `None` for standard output.
    file: Option<OutputFile>,
    /// It is a pipe whose reader has gone.
    closed: bool,
    open_outputs: Arc<AtomicUsize>,
}

impl Output {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.file {
            _ if self.closed => Ok(()),
            Some(file) => file.write_all(bytes),
            None => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
        };
        match written {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
                self.closed = true;
                self.open_outputs.fetch_sub(1, Relaxed);
                Ok(())
            }
            other => other.map_err(|cause| self.drafts.fail(write_error(&self.path, cause))),
        }
    }
}

fn is_sigmf(path: &Path, options: &WriteOptions) -> bool {
    let is_named = [ARCHIVE, DATA, META].contains(&name::extension(path).as_str());
    !is_standard_stream(path) && (options.sigmf || is_named)
}

impl Writer {
    /// Every file that writing to `path` would make, replace or remove.
    pub fn files(path: &Path, options: &WriteOptions) -> Vec<PathBuf> {
        if is_sigmf(path, options) { sigmf::files(path) } else { vec![path.to_owned()] }
    }

    /// Starts a `.wav`, a SigMF pair or archive, or else raw samples. `-` is standard output.
    pub fn create(path: &Path, info: StreamInfo, options: &WriteOptions) -> Result<Self> {
        let extension = name::extension(path);
        let (container, path) = match extension.as_str() {
            _ if is_standard_stream(path) => (Container::Raw, path.to_owned()),
            _ if is_sigmf(path, options) => {
                let description = sigmf::Description::new(path, info, options)?;
                let data_path = description.data_path();
                (Container::Sigmf(description), data_path)
            }
            "wav" | "wave" | "rf64" => {
                (Container::Wav(wav::Header::new(info, options)?), path.into())
            }
            "flac" | "mp3" | "ogg" | "sdriq" | "sr" | "csv" => {
                return Err(Error::new(format!("longwave reads .{extension} but cannot write it"))
                    .try_this("write a .wav or .sigmf-data file, or raw samples such as .cf32"));
            }
            _ => match Encoding::of_extension(&extension) {
                Some(named) if named != info.format.into() => {
                    let (path, format) = (path.display(), Encoding::from(info.format));
                    return Err(Error::new(format!("{path} is named for {named}, not {format}"))
                        .try_this("make the extension and --format agree"));
                }
                _ => (Container::Raw, path.to_owned()),
            },
        };
        let drafts = options.drafts.clone().unwrap_or_default();
        let file = match &container {
            _ if is_standard_stream(&path) => None,
            Container::Sigmf(description) if description.is_only_packed() => {
                Some(drafts.create_scratch(&path)?)
            }
            _ => Some(drafts.create(&path, options.overwrite)?),
        };
        let open_outputs = options.open_outputs.clone().unwrap_or_else(|| Arc::new(1.into()));
        let mut output = Output { drafts, path, file, closed: false, open_outputs };
        if let Container::Wav(header) = &container {
            output.put(&header.bytes(options.samples)?)?;
        }
        if options.drafts.is_none() {
            if let Container::Sigmf(description) = &container {
                description.write(&output.drafts, options.overwrite)?;
            }
            output.drafts.publish()?;
        }
        Ok(Self { output, container, quantiser: Quantiser::new(info.format), samples: 0 })
    }

    /// Appends samples that are in the file's format, or floats that are real or IQ as it is.
    pub fn write(&mut self, samples: Samples<'_>) -> Result<()> {
        let count = samples.len() as u64;
        let samples = self.quantiser.convert(samples);
        match self.container {
            Container::Wav(_) => self.output.put(&wav::stored(samples))?,
            _ => self.output.put(samples.bytes())?,
        }
        self.samples += count;
        Ok(())
    }

    /// Marks lost samples. Only SigMF can hold that.
    pub fn gap(&mut self) -> Result<()> {
        match &mut self.container {
            Container::Sigmf(description) => description.add_segment(self.samples),
            _ => Ok(()),
        }
    }

    /// Whether every output of the run is a pipe whose reader has gone, so that the run may end.
    pub fn is_closed(&self) -> bool {
        self.output.open_outputs.load(Relaxed) == 0
    }

    /// Removes an archive's files so far, for a writer that is to be replaced by a fresh one.
    pub fn abandon(&self) {
        if let Container::Sigmf(description) = &self.container {
            description.abandon();
        }
    }

    /// Completes the header, or packs the archive.
    pub fn finish(mut self) -> Result<()> {
        match self.container {
            Container::Raw => Ok(()),
            Container::Sigmf(description) => {
                self.output.file.map_or(Ok(()), |data| description.finish(data.file))
            }
            Container::Wav(header) => {
                self.output.put(header.padding(self.samples))?;
                // A named pipe cannot go back, and keeps the header that it was given.
                if self.output.file.as_mut().is_some_and(|it| it.file.rewind().is_ok()) {
                    self.output.put(&header.bytes(Some(self.samples))?)?;
                }
                Ok(())
            }
        }
    }
}
