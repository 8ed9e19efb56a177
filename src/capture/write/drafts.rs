//! The one way to make a file: it is written under a hidden name beside its place, then renamed.
//!
//! A file that can be made again is renamed when it is complete, so a failed run leaves nothing and
//! replaces nothing. A live recording is renamed as soon as it has its header and grows in its
//! place, so a kill loses nothing. A device or a pipe is written to directly.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use tempfile::NamedTempFile;

use super::links;
use crate::capture::input::io_error;
use crate::capture::is_standard_stream;
use crate::error::{Error, Result};

/// Every set of drafts in the process, for [`discard_all_drafts`].
static ALL: Mutex<Vec<Weak<Mutex<State>>>> = Mutex::new(Vec::new());

/// Files that get their names together. They are removed if that never happens, or if a write to
/// any of them fails.
#[derive(Debug, Clone)]
pub(crate) struct Drafts(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    waiting: Vec<Draft>,
    /// The first write that failed.
    failure: Option<Error>,
}

#[derive(Debug)]
struct Draft {
    file: NamedTempFile,
    /// The name that the user gave.
    name: PathBuf,
    /// That name with its symbolic links followed.
    place: PathBuf,
    overwrite: bool,
}

/// A file that is being written. It can still be written to once it has been renamed.
pub(crate) struct OutputFile {
    pub(super) file: File,
    name: PathBuf,
    drafts: Drafts,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Default for Drafts {
    fn default() -> Self {
        let (state, mut all) = (Arc::default(), locked(&ALL));
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&state));
        Self(state)
    }
}

impl Drafts {
    /// Begins a file, and refuses to replace one unless told to.
    pub fn create(&self, path: &Path, overwrite: bool) -> Result<OutputFile> {
        check_creatable(path, overwrite)?;
        self.output(path, self.open(path, overwrite))
    }

    /// Begins a file with no name, for data that is later copied into the file `path`.
    pub(super) fn create_scratch(&self, path: &Path) -> Result<OutputFile> {
        self.output(path, tempfile::tempfile_in(folder_of(path)))
    }

    fn output(&self, path: &Path, opened: io::Result<File>) -> Result<OutputFile> {
        let file = opened.map_err(|cause| self.fail(write_error(path, cause)))?;
        Ok(OutputFile { file, name: path.to_owned(), drafts: self.clone() })
    }

    fn open(&self, path: &Path, overwrite: bool) -> io::Result<File> {
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|it| !it.is_file()) || links::is_descriptor(path) {
            return File::create(path);
        }
        if existing.is_some() {
            // A rename would replace even a file that is protected from writing.
            OpenOptions::new().write(true).open(path)?;
        }
        let place = links::destination(path);
        let mut state = locked(&self.0);
        // `File::create_new` gives the usual permissions, where `tempfile` would give private ones.
        let draft = tempfile::Builder::new()
            .prefix(".longwave-")
            .suffix(".part")
            .make_in(folder_of(&place), |path| File::create_new(path))?;
        if let Some(existing) = existing {
            // Some file systems, such as FAT, have no permissions to set.
            let _ = draft.as_file().set_permissions(existing.permissions());
        }
        let file = draft.as_file().try_clone()?;
        state.waiting.push(Draft { file: draft, name: path.to_owned(), place, overwrite });
        Ok(file)
    }

    /// Gives complete files their names, once the disk has them. A network file system may report
    /// only then that it is full.
    pub fn finish(&self) -> Result<()> {
        for draft in &locked(&self.0).waiting {
            draft.file.as_file().sync_data().map_err(|cause| write_error(&draft.name, cause))?;
        }
        self.publish()
    }

    /// Gives the files their names now, in the order in which they were begun.
    pub fn publish(&self) -> Result<()> {
        let mut state = locked(&self.0);
        let waiting = std::mem::take(&mut state.waiting);
        if let Some(failure) = &state.failure {
            return Err(failure.clone());
        }
        for Draft { file, name, place, overwrite } in waiting {
            let renamed =
                if overwrite { file.persist(place) } else { file.persist_noclobber(place) };
            renamed.map_err(|refusal| write_error(&name, refusal.error))?;
        }
        Ok(())
    }

    /// Removes the files that have no name yet, and keeps later ones from getting theirs.
    pub(super) fn fail(&self, error: Error) -> Error {
        let mut state = locked(&self.0);
        state.waiting.clear();
        state.failure.get_or_insert_with(|| error.clone());
        error
    }
}

/// Removes every draft, for a process that is about to end without running destructors.
pub(crate) fn discard_all_drafts() {
    for state in locked(&ALL).iter().filter_map(Weak::upgrade) {
        Drafts(state).fail(Error::new("interrupted before the files were complete"));
    }
}

impl OutputFile {
    /// Removes everything after the first `bytes` bytes.
    pub fn truncate(&self, bytes: u64) -> io::Result<()> {
        self.file.set_len(bytes)
    }

    /// Appends bytes.
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).map_err(|cause| write_error(&self.name, cause))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        use io::ErrorKind::{BrokenPipe, Interrupted};
        self.file.write(bytes).inspect_err(|cause| {
            if !matches!(cause.kind(), BrokenPipe | Interrupted) {
                let copy = io::Error::new(cause.kind(), cause.to_string());
                self.drafts.fail(write_error(&self.name, copy));
            }
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Writes a whole file, or nothing.
pub(crate) fn write_file(path: &Path, overwrite: bool, contents: &[u8]) -> Result<()> {
    let drafts = Drafts::default();
    drafts.create(path, overwrite)?.put(contents)?;
    drafts.finish()
}

/// Fails if the name is taken or its folder is missing, and creates nothing.
pub(crate) fn check_creatable(path: &Path, overwrite: bool) -> Result<()> {
    // A device or a named pipe holds nothing that could be lost. A link to nothing is a taken name.
    let is_taken = path.metadata().map_or(path.is_symlink(), |existing| existing.is_file());
    if is_taken && !overwrite {
        return Err(write_error(path, io::ErrorKind::AlreadyExists.into()));
    }
    folder_of(path).metadata().map(drop).map_err(|cause| write_error(path, cause))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The error for a file, or for standard output if `path` is `-`.
pub(crate) fn write_error(path: &Path, cause: io::Error) -> Error {
    use io::ErrorKind::{AlreadyExists, FileTooLarge, QuotaExceeded, StorageFull};
    let name = if is_standard_stream(path) { "to standard output".as_ref() } else { path };
    let kind = cause.kind();
    let error = Error::new(format!("cannot write {}: {}", name.display(), io_error(cause)));
    match kind {
        AlreadyExists => Error::new(format!("{} already exists", name.display()))
            .try_this("choose another name, or add --force to overwrite it"),
        StorageFull | QuotaExceeded => error.try_this("free some space, or write to another disk"),
        FileTooLarge => error.try_this("write less, or to a disk that allows larger files"),
        _ => error,
    }
}
