//! A `.sigmf` archive: a tar file that holds the pair.

use std::io::Read;

use super::{DATA, META, Meta};
use crate::capture::input::{Input, field, io_error};
use crate::capture::pcm::Container;
use crate::capture::{Overrides, limits};
use crate::error::{Error, Result};

pub(in crate::capture) fn is_tar(opening: &[u8]) -> bool {
    &field(opening, 257) == b"ustar"
}

/// Opens the first recording in an archive, in place.
pub(in crate::capture) fn open_archive(input: Input, overrides: &Overrides) -> Result<Container> {
    let mut input = input.seekable()?;
    let file_size = input.remaining().unwrap_or(0);
    let damaged = |error| {
        Error::new(format!("its SigMF archive is damaged or cut short: {}", io_error(error)))
    };
    let mut meta = None;
    let mut datasets = Vec::new();
    let mut archive = tar::Archive::new(&mut input);
    let mut long_name = None;
    // Raw, because the crate would read a long name of any claimed size into memory.
    for entry in archive.entries_with_seek().map_err(damaged)?.raw(true).take(limits::MAX_PARTS) {
        let mut entry = match entry {
            Ok(entry) => entry,
            Err(_) if meta.is_some() && !datasets.is_empty() => break,
            Err(error) => return Err(damaged(error)),
        };
        let (kind, size) = (entry.header().entry_type(), entry.size());
        if kind.is_gnu_longname() || kind.is_pax_local_extensions() {
            limits::check_size("a name in its archive", size, limits::MAX_HEADER_BYTES as u64)?;
            let mut text = Vec::new();
            entry.read_to_end(&mut text).map_err(damaged)?;
            let mut keys = tar::PaxExtensions::new(&text).map_while(Result::ok);
            let path = keys.find(|key| key.key_bytes() == b"path").map(|key| key.value_bytes());
            long_name = path.or(kind.is_gnu_longname().then_some(&text)).map(<[u8]>::to_vec);
            continue;
        }
        let name = long_name.take().unwrap_or_else(|| entry.path_bytes().into_owned());
        let name = String::from_utf8_lossy(&name).trim_end_matches('\0').to_lowercase();
        if name.len() > 4096 || name.rsplit('/').next().is_some_and(|last| last.starts_with("._")) {
            continue;
        }
        if let Some(stem) = name.strip_suffix(DATA) {
            datasets.push((stem.to_owned(), entry.raw_file_position(), size));
        } else if let Some(stem) = name.strip_suffix(META).filter(|_| meta.is_none()) {
            meta = Some((stem.to_owned(), Meta::read(entry, size)?));
        }
    }
    let (stem, meta) = meta.ok_or_else(|| Error::new("the archive has no .sigmf-meta file"))?;
    let found = datasets.iter().find(|(name, ..)| *name == stem);
    let &(_, at, size) = found.ok_or_else(|| Error::new("the archive has no .sigmf-data file"))?;
    if datasets.len() > 1 {
        input.progress.note(format!(
            "only the first of the archive's {} recordings was read; unpack it with tar for all",
            datasets.len()
        ));
    }
    if at.saturating_add(size) > file_size {
        input.progress.note(format!("the archive is cut short: its data claims {size} bytes"));
    }
    input.go_to(at)?;
    meta.container(input, size, overrides)
}
