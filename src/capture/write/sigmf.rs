//! The metadata of a SigMF recording, which for a live one is whole on disk from the start.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::{Value, json};

use super::{Drafts, WriteOptions, check_creatable, write_error};
use crate::capture::sigmf::{ARCHIVE, DATA, META};
use crate::capture::{Encoding, name};
use crate::error::Result;
use crate::stream::StreamInfo;

pub(super) struct Description {
    meta_path: PathBuf,
    /// Where to pack the pair at the end.
    archive: Option<PathBuf>,
    overwrite: bool,
    /// `None` for a live recording.
    drafts: Option<Drafts>,
    global: Value,
    center_hz: Option<f64>,
    segments: Vec<Value>,
}

/// `path` with a further extension.
fn extended(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{extension}"));
    name.into()
}

/// The metadata file of the `number`th pair that may hold an archive's samples until it is packed.
fn staged(archive: &Path, number: u32) -> PathBuf {
    extended(archive, &format!("part{number}.{META}"))
}

/// The first number whose pair is free. The others are a killed run's, or somebody's own.
fn free_number(archive: &Path) -> u32 {
    let is_taken = |meta_path: PathBuf| {
        [meta_path.with_extension(DATA), meta_path].iter().any(|it| it.symlink_metadata().is_ok())
    };
    (1..u32::MAX).find(|&number| !is_taken(staged(archive, number))).unwrap_or(u32::MAX)
}

/// The metadata file of the latest pair that was to become `archive`, if a kill left one.
pub(in crate::capture) fn left_unpacked(archive: &Path) -> Option<PathBuf> {
    Some(staged(archive, free_number(archive) - 1)).filter(|meta_path| meta_path.exists())
}

/// The metadata file that is written for `path`, and the archive if it names one.
fn places(path: &Path) -> (PathBuf, Option<PathBuf>) {
    match name::extension(path).as_str() {
        ARCHIVE => (staged(path, free_number(path)), Some(path.to_owned())),
        DATA | META => (path.with_extension(META), None),
        _ => (extended(path, META), None),
    }
}

pub(super) fn files(path: &Path) -> Vec<PathBuf> {
    let (meta_path, archive) = places(path);
    archive.into_iter().chain([meta_path.with_extension(DATA), meta_path]).collect()
}

impl Description {
    pub fn new(path: &Path, info: StreamInfo, options: &WriteOptions) -> Result<Self> {
        let overwrite = options.overwrite;
        files(path).iter().try_for_each(|path| check_creatable(path, overwrite))?;
        let (meta_path, archive) = places(path);
        let mut global = json!({
            "core:datatype": Encoding::from(info.format).to_string(),
            "core:sample_rate": info.rate_hz,
            "core:version": "1.2.0",
            "core:recorder": concat!("longwave ", env!("CARGO_PKG_VERSION")),
        });
        if let Some(text) = &options.description {
            global["core:description"] = json!(text);
        }
        let (center_hz, drafts) = (info.center_hz, options.drafts.clone());
        let mut description =
            Self { meta_path, archive, overwrite, drafts, global, center_hz, segments: Vec::new() };
        description.segments.push(description.segment(0, options.start));
        Ok(description)
    }

    /// Whether the pair is never stored by itself, but only in its archive.
    pub fn is_only_packed(&self) -> bool {
        self.archive.is_some() && self.drafts.is_some()
    }

    /// The file that holds the samples while they are written.
    pub fn data_path(&self) -> PathBuf {
        let archive = self.archive.clone().filter(|_| self.is_only_packed());
        archive.unwrap_or_else(|| self.meta_path.with_extension(DATA))
    }

    fn segment(&self, sample: u64, taken: Option<DateTime<Utc>>) -> Value {
        let mut segment = json!({ "core:sample_start": sample });
        if let Some(center_hz) = self.center_hz {
            segment["core:frequency"] = json!(center_hz);
        }
        if let Some(utc) = taken {
            segment["core:datetime"] = json!(utc.to_rfc3339_opts(SecondsFormat::AutoSi, true));
        }
        segment
    }

    /// Starts a segment after lost samples.
    pub fn add_segment(&mut self, sample: u64) -> Result<()> {
        self.segments.retain(|segment| segment["core:sample_start"] != sample);
        let mut segment = self.segment(sample, None);
        if sample > 0 {
            segment["longwave:gap"] = json!(true);
            self.global["core:extensions"] =
                json!([{ "name": "longwave", "version": "1.0.0", "optional": true }]);
        }
        self.segments.push(segment);
        if self.drafts.is_some() {
            return Ok(());
        }
        // The file is replaced in one step, so that a kill leaves the old one or the new.
        let drafts = Drafts::default();
        self.write(&drafts, true)?;
        drafts.publish()
    }

    fn text(&self) -> String {
        let meta = json!({ "global": self.global, "captures": self.segments, "annotations": [] });
        format!("{meta:#}\n")
    }

    /// Writes the metadata file as one of `drafts`.
    pub fn write(&self, drafts: &Drafts, overwrite: bool) -> Result<()> {
        drafts.create(&self.meta_path, overwrite)?.put(self.text().as_bytes())
    }

    pub fn abandon(&self) {
        if self.archive.is_some() {
            let _ = fs::remove_file(&self.meta_path).and(fs::remove_file(self.data_path()));
        }
    }

    /// Completes the recording whose samples are in `data`.
    pub fn finish(self, data: File) -> Result<()> {
        match (&self.archive, &self.drafts) {
            (None, None) => Ok(()),
            (None, Some(drafts)) => self.write(drafts, self.overwrite),
            (Some(path), Some(drafts)) => self.pack(path, data, drafts),
            (Some(path), None) => {
                // The pair stays until the archive is safe.
                let drafts = Drafts::default();
                self.pack(path, data, &drafts)?;
                drafts.finish()?;
                let pair = [self.meta_path.clone(), self.data_path()];
                pair.iter().try_for_each(fs::remove_file).map_err(|cause| write_error(path, cause))
            }
        }
    }

    /// Writes the archive `path` as one of `drafts`.
    fn pack(&self, path: &Path, mut data: File, drafts: &Drafts) -> Result<()> {
        let mut archive = tar::Builder::new(drafts.create(path, self.overwrite)?);
        let (text, folder) = (self.text(), Path::new(path.file_stem().unwrap_or_default()));
        let mut append_pair = || -> io::Result<()> {
            let about = data.metadata()?;
            data.rewind()?;
            let mut append = |extension, bytes, contents: &mut dyn Read| {
                let mut header = tar::Header::new_gnu();
                header.set_metadata_in_mode(&about, tar::HeaderMode::Deterministic);
                header.set_size(bytes);
                archive.append_data(&mut header, folder.join(extended(folder, extension)), contents)
            };
            append(META, text.len() as u64, &mut text.as_bytes())?;
            append(DATA, about.len(), &mut data)?;
            archive.finish()
        };
        append_pair().map_err(|cause| drafts.fail(write_error(path, cause)))
    }
}
