//! Keeps a run from writing to a file that it reads, or to one file twice.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use super::links;
use crate::capture::{is_standard_stream, kind, sigmf};
use crate::error::{Error, Result};

/// A file, by whichever name or link it is reached.
#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Name(PathBuf),
}

impl Identity {
    /// `None` for a device such as `/dev/null`, which any number may share.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(about) => Self::existing(path, &about),
            Err(_) => Some(Self::Name(links::destination(path))),
        }
    }

    #[cfg(unix)]
    fn existing(_: &Path, about: &Metadata) -> Option<Self> {
        use std::os::unix::fs::{FileTypeExt, MetadataExt};
        (!about.file_type().is_char_device()).then(|| Self::Inode(about.dev(), about.ino()))
    }

    #[cfg(not(unix))]
    fn existing(path: &Path, _: &Metadata) -> Option<Self> {
        path.canonicalize().ok().map(Self::Name)
    }

    /// The file that the shell has put behind a standard stream.
    fn redirected(stream: &str) -> Option<Self> {
        Some(Path::new(stream)).filter(|path| path.is_file()).and_then(Self::of)
    }
}

/// The files that a run reads and writes.
#[derive(Default)]
pub(crate) struct Claims {
    /// Each with what it is to the user.
    read: Vec<(Identity, &'static str)>,
    written: Vec<Identity>,
}

impl Claims {
    /// Notes a file that is read, which an error calls `what`.
    pub fn read(&mut self, path: &Path, what: &'static str) {
        self.read.extend(Identity::of(path).map(|file| (file, what)));
    }

    /// Notes every file of a recording, or the one behind standard input for `-`.
    pub fn read_recording(&mut self, path: &Path) {
        const WHAT: &str = "the recording";
        if is_standard_stream(path) {
            return self.read.extend(Identity::redirected("/dev/stdin").map(|file| (file, WHAT)));
        }
        self.read(path, WHAT);
        if let Some(meta_path) = kind::sigmf_metadata(path) {
            self.read(&sigmf::data_path(&meta_path), WHAT);
            self.read(&meta_path, WHAT);
        }
    }

    /// Notes the files that one writer touches, and refuses any that is spoken for.
    pub fn write(&mut self, paths: &[impl AsRef<Path>]) -> Result<()> {
        for path in paths.iter().map(AsRef::as_ref) {
            let files = match is_standard_stream(path) {
                true => [Some(Identity::Name(path.into())), Identity::redirected("/dev/stdout")],
                false => [Identity::of(path), None],
            };
            for file in files.into_iter().flatten() {
                let cause = match self.read.iter().find(|(read, _)| *read == file) {
                    Some((_, what)) => format!("would overwrite {what} that is read"),
                    None if self.written.contains(&file) => "is written to twice".to_owned(),
                    None => {
                        self.written.push(file);
                        continue;
                    }
                };
                let name = if is_standard_stream(path) { "standard output".as_ref() } else { path };
                return Err(Error::new(format!("{} {cause}", name.display()))
                    .try_this("another name for what is written"));
            }
        }
        Ok(())
    }
}
