//! The metadata of a SigMF recording, which is whole on disk from the first sample on.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::{Value, json};

use super::{WriteOptions, check_creatable, create_file, failed};
use crate::capture::sigmf::{ARCHIVE, DATA, META};
use crate::capture::{Encoding, name};
use crate::error::Result;
use crate::stream::StreamInfo;

pub(super) struct Description {
    meta_path: PathBuf,
    /// Where to pack the pair at the end.
    archive: Option<PathBuf>,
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

impl Description {
    pub fn new(path: &Path, info: StreamInfo, options: &WriteOptions) -> Result<Self> {
        let extension = name::extension(path);
        let is_ours = [ARCHIVE, DATA, META].contains(&extension.as_str());
        let meta_path = if is_ours { path.with_extension(META) } else { extended(path, META) };
        let archive = (extension == ARCHIVE).then(|| path.to_owned());
        let all = [meta_path.clone(), meta_path.with_extension(DATA)];
        all.iter().chain(&archive).try_for_each(|path| check_creatable(path, options.overwrite))?;
        let mut global = json!({
            "core:datatype": Encoding::from(info.format).to_string(),
            "core:sample_rate": info.rate_hz,
            "core:version": "1.2.0",
            "core:recorder": concat!("longwave ", env!("CARGO_PKG_VERSION")),
        });
        if let Some(text) = &options.description {
            global["core:description"] = json!(text);
        }
        let center_hz = info.center_hz;
        let mut description = Self { meta_path, archive, global, center_hz, segments: Vec::new() };
        description.segments.push(description.segment(0, options.start));
        Ok(description)
    }

    pub fn data_path(&self) -> PathBuf {
        self.meta_path.with_extension(DATA)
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
        self.save()
    }

    /// Replaces the metadata file in one step, so that a kill leaves the old one or the new.
    pub fn save(&self) -> Result<()> {
        let meta = json!({ "global": self.global, "captures": self.segments, "annotations": [] });
        let draft = extended(&self.meta_path, &format!("{}.part", std::process::id()));
        let written = create_file(&draft, false)?.write_all(format!("{meta:#}\n").as_bytes());
        written.and_then(|()| fs::rename(&draft, &self.meta_path)).map_err(|error| {
            let _ = fs::remove_file(&draft);
            failed(&self.meta_path, error)
        })
    }

    pub fn finish(self) -> Result<()> {
        let Some(path) = &self.archive else { return Ok(()) };
        let mut archive = tar::Builder::new(create_file(path, true)?);
        archive.mode(tar::HeaderMode::Deterministic);
        archive.sparse(false);
        let pair = [self.meta_path.clone(), self.data_path()];
        let folder = Path::new(path.file_stem().unwrap_or_default());
        let mut pack = || {
            for file in &pair {
                let name = folder.join(file.file_name().unwrap_or_default());
                archive.append_path_with_name(file, name)?;
            }
            archive.finish()?;
            pair.iter().try_for_each(fs::remove_file)
        };
        pack().map_err(|error| failed(path, error))
    }
}
