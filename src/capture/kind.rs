//! Telling what a file is: by its first bytes where they are decisive, else by its name.

use std::path::{Path, PathBuf};

use super::audio::Audio;
use super::encoding::Encoding;
use super::ffmpeg::Foreign;
use super::input::Input;
use super::{Overrides, Progress, logs, name, packed, sdriq, sigmf, wav};
use crate::error::{Error, Result};

/// Enough to reach the mark of a tar archive, and to judge whether a file is text.
const OPENING_BYTES: usize = 512;
const LINES_BYTES: usize = 64;
/// Extensions that say only that there is no header.
const RAW_EXTENSIONS: [&str; 6] = ["raw", "iq", "bin", "dat", "pcm", sigmf::DATA];
const TEXT_EXTENSIONS: [&str; 5] = ["csv", "tsv", "txt", "log", "vcd"];

/// Formats that we know by sight and do not read: where their mark lies, the mark, the name.
const UNREAD: [(usize, &[u8], &str, &str); 4] = [
    (0, b"\xfd7zXZ", "compressed with xz", "xz -dc FILE | longwave decode -"),
    (4, b"1AY&SY", "compressed with bzip2", "bzip2 -dc FILE | longwave decode -"),
    (0, b"\x89PNG", "a picture", "give a recording"),
    (0, b"\xff\xd8\xff\xe0", "a picture", "give a recording"),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Wav,
    /// With the name of the format.
    Compressed(&'static str),
    Audio(Audio),
    Mp4,
    Foreign(Foreign),
    SigmfArchive,
    Sdriq,
    Sigrok,
    Text,
    Raw(Option<Encoding>),
}

impl Kind {
    pub fn of(input: &mut Input, path: &Path, overrides: &Overrides) -> Result<Self> {
        let extension = name::extension(path);
        let encoding = overrides.format.or_else(|| name::encoding(path));
        // A slow pipe of raw samples or of short lines should not have to fill a whole opening.
        let wanted = match input.is_live() {
            true if encoding.is_some() => 12,
            true if is_lines(input.peek(LINES_BYTES)?) => LINES_BYTES,
            _ => OPENING_BYTES,
        };
        let opening = input.peek(wanted)?;
        if opening.is_empty() {
            return Err(Error::new("it is empty"));
        }
        if let Some(kind) = Self::marked(opening) {
            return Ok(kind);
        }
        let is_text = is_text(opening);
        Ok(match extension.as_str() {
            "mp3" => Self::Compressed("MP3"),
            "aac" => Self::Compressed("AAC"),
            _ if overrides.columns.is_some() && is_text => Self::Text,
            text if TEXT_EXTENSIONS.contains(&text) && is_text => Self::Text,
            _ if encoding.is_some() => Self::Raw(encoding),
            "sdriq" => Self::Sdriq,
            // A line of JSON may be longer than the opening.
            _ if is_text && opening.starts_with(b"{\"") => Self::Text,
            _ if opening.starts_with(b"ID3") => Self::Compressed("MP3"),
            _ if opening.starts_with(b"RIFF") && opening.len() < 12 => Self::Wav,
            other => {
                let is_marked = |(at, mark, ..): &&(usize, &[u8], _, _)| {
                    opening.get(*at..).is_some_and(|rest| rest.starts_with(mark))
                };
                if let Some((_, _, what, way_out)) = UNREAD.iter().find(is_marked) {
                    return Err(Error::new(format!("it is {what}")).try_this(*way_out));
                }
                if let Some(format) = format_of_extension(other) {
                    return Err(Error::new(format!("it does not begin as {format} does"))
                        .try_this("if it holds raw samples, give --format and --rate"));
                }
                match other {
                    "" if is_mp3_frame(opening) => Self::Compressed("MP3"),
                    _ if is_text && opening.iter().any(|byte| b"\r\n".contains(byte)) => Self::Text,
                    text if TEXT_EXTENSIONS.contains(&text) => Self::Text,
                    _ => Self::Raw(None),
                }
            }
        })
    }

    /// The formats whose opening cannot be mistaken.
    fn marked(opening: &[u8]) -> Option<Self> {
        if let Some(kind) =
            Foreign::of(opening).map(Self::Foreign).or(Audio::of(opening).map(Self::Audio))
        {
            return Some(kind);
        }
        Some(match opening {
            _ if wav::is_wav(opening) => Self::Wav,
            [0, 0, _, _, b'f', b't', b'y', b'p', ..] => Self::Mp4,
            [b'f', b'L', b'a', b'C', 0 | 0x80, ..] => Self::Compressed("FLAC"),
            [b'O', b'g', b'g', b'S', 0, ..] => Self::Compressed("Ogg"),
            [b'P', b'K', 3, 4, _, 0, ..] => Self::Sigrok,
            _ if sigmf::is_tar(opening) => Self::SigmfArchive,
            _ if sdriq::is_sdriq(opening) => Self::Sdriq,
            _ => return None,
        })
    }
}

/// Whether a file that lies in a folder is meant for us. One that cannot be read is, if its name
/// says so: it deserves an error.
pub(super) fn is_recording(path: &Path, overrides: &Overrides) -> bool {
    let extension = name::extension(path);
    let is_named = format_of_extension(&extension).is_some()
        || name::encoding(path).is_some()
        || [sigmf::META, "mp3", "aac", "sdriq"].contains(&extension.as_str());
    if is_named {
        return true;
    }
    let may_be_raw = RAW_EXTENSIONS.contains(&extension.as_str());
    let may_be_text = TEXT_EXTENSIONS.contains(&extension.as_str());
    let Ok((mut input, _)) = Input::open(path, &Progress::default()).and_then(packed::unpack)
    else {
        return may_be_raw || may_be_text;
    };
    match Kind::of(&mut input, path, &Overrides::default()) {
        Ok(Kind::Text) => logs::is_log(input, overrides),
        // Documents are ZIP files too, and not every tar file is SigMF.
        Ok(Kind::Sigrok | Kind::SigmfArchive) => false,
        // Nor is every film or photograph a recording.
        Ok(Kind::Mp4 | Kind::Foreign(_))
            if !["", "3gp", "amr", "wma", "mka"].contains(&&*extension) =>
        {
            false
        }
        Ok(Kind::Raw(_)) => may_be_raw || overrides.format.is_some() && extension.is_empty(),
        Ok(_) => true,
        Err(_) => may_be_raw,
    }
}

/// The format with a header that an extension promises.
fn format_of_extension(extension: &str) -> Option<&'static str> {
    Some(match extension {
        "wav" | "wave" | "rf64" => "a WAV file",
        "flac" => "a FLAC file",
        "ogg" | "oga" => "an Ogg file",
        "opus" => "an Opus file",
        "webm" | "weba" => "a WebM file",
        "m4a" => "an M4A file",
        "aif" | "aiff" | "aifc" => "an AIFF file",
        "au" | "snd" => "a Sun audio file",
        "caf" => "a CAF file",
        "w64" => "a Wave64 file",
        "sr" => "a sigrok session",
        sigmf::ARCHIVE => "a SigMF archive",
        _ => return None,
    })
}

fn is_mp3_frame(opening: &[u8]) -> bool {
    matches!(opening, [0xFF, version, rates, ..] if version & 0xE6 == 0xE2 && rates >> 4 != 0xF)
}

/// Whether these bytes are text, in an 8-bit encoding or in UTF-16.
fn is_text(opening: &[u8]) -> bool {
    let has_mark = opening.starts_with(b"\xff\xfe") || opening.starts_with(b"\xfe\xff");
    let is_plain = |b: &&u8| b.is_ascii_graphic() || b.is_ascii_whitespace();
    let is_control = |b: &u8| (1..b' ').contains(b) && !b.is_ascii_whitespace();
    let plain = opening.iter().filter(is_plain).count();
    plain * 3 >= opening.len() && (has_mark || !opening.iter().any(is_control)) || is_lines(opening)
}

/// Whether these bytes are lines of ASCII, but for the colour codes and the noise of a serial port.
fn is_lines(opening: &[u8]) -> bool {
    let plain = opening.iter().filter(|b| b.is_ascii_graphic() || b.is_ascii_whitespace()).count();
    4 * plain >= 3 * opening.len() && opening.iter().filter(|&&b| b == b'\n').count() >= 3
}

/// The metadata file of the SigMF pair that `path` names: as either file, or by their stem.
pub(super) fn sigmf_metadata(path: &Path) -> Option<PathBuf> {
    let meta_path = match name::extension(path).as_str() {
        sigmf::META => return Some(path.to_owned()),
        sigmf::DATA => sigmf::sibling(path, sigmf::META),
        _ if path.exists() => return None,
        // A recorder that was killed leaves the pair that it had yet to pack.
        sigmf::ARCHIVE => {
            super::write::left_unpacked(path).unwrap_or_else(|| sigmf::sibling(path, sigmf::META))
        }
        _ => {
            let mut name = path.as_os_str().to_owned();
            name.push(format!(".{}", sigmf::META));
            name.into()
        }
    };
    meta_path.exists().then_some(meta_path)
}
