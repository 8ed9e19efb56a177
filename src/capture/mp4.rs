//! MP4 and M4A. symphonia decodes the audio; where it begins is read here.
//!
//! An AAC encoder puts one or two frames before the first sample, 20 to 130 ms of them. The edit
//! list says how many samples those are, or else Apple's `iTunSMPB` tag does.

use std::path::Path;

use super::compressed;
use super::ffmpeg::Foreign;
use super::input::{Input, field};
use super::limits;
use super::pcm::Container;
use crate::error::{Error, Result};

/// An index of a day's audio is smaller than this.
const MOST_INDEX_BYTES: u64 = 64 << 20;

/// The length of a box's header and of the whole box, which runs to the end if its size is 0.
fn extent(header: &[u8], room: u64) -> Option<(usize, u64)> {
    let (skip, size) = match u32::from_be_bytes(field(header, 0)) {
        0 => (8, room),
        1 => (16, u64::from_be_bytes(field(header, 8))),
        size => (8, size.into()),
    };
    (header.len() >= skip && (skip as u64..=room).contains(&size)).then_some((skip, size))
}

/// The contents of each box with this name among some.
fn boxes<'a>(mut bytes: &'a [u8], name: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let next = move || {
        let (skip, size) = extent(bytes, bytes.len() as u64)?;
        let own;
        (own, bytes) = bytes.split_at(size as usize);
        Some((&own[4..8] == name).then(|| &own[skip..]))
    };
    std::iter::from_fn(next).flatten()
}

fn inner<'a>(bytes: &'a [u8], path: &[&'a [u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(bytes, |bytes, name| boxes(bytes, name).next())
}

/// How much of the decoded audio comes before the recording's first sample.
fn lead_s(index: &[u8]) -> Option<f64> {
    let is_audio = |track: &&[u8]| {
        inner(track, &[b"mdia", b"hdlr"]).is_some_and(|handler| &field(handler, 8) == b"soun")
    };
    let track = boxes(index, b"trak").find(is_audio)?;
    let media = inner(track, &[b"mdia", b"mdhd"])?;
    let ticks_hz = u32::from_be_bytes(field(media, if *media.first()? == 1 { 20 } else { 12 }));
    let edited = inner(track, &[b"edts", b"elst"]).and_then(|list| {
        let is_long = *list.first()? == 1;
        let mut starts = list.get(8..)?.chunks_exact(if is_long { 20 } else { 12 }).map(|edit| {
            let short = i32::from_be_bytes(field(edit, 4)).into();
            if is_long { i64::from_be_bytes(field(edit, 8)) } else { short }
        });
        // An edit that starts at -1 is empty: it only delays the sound against a picture.
        starts.find(|&start| start >= 0).filter(|&start| start > 0)
    });
    let tagged = || {
        let tags = inner(index, &[b"udta"])?;
        let at = tags.windows(8).position(|name| name == b"iTunSMPB")?;
        let text = String::from_utf8_lossy(tags.get(at + 24..at + 44)?).into_owned();
        i64::from_str_radix(text.split_whitespace().nth(1)?, 16).ok()
    };
    Some(edited.or_else(tagged)? as f64 / f64::from(ticks_hz.max(1)))
}

/// `path` is the file that `input` reads, if it reads one as it stands.
pub(super) fn open(input: Input, path: Option<&Path>) -> Result<Container> {
    let mut input = input.seekable()?;
    let mut found = None;
    for _ in 0..limits::MAX_PARTS {
        let room = input.remaining().unwrap_or(0);
        let header = input.peek(16)?;
        let Some((skip, size)) = extent(header, room) else { break };
        if &header[4..8] == b"moov" {
            limits::check_size("its MP4 index", size, MOST_INDEX_BYTES)?;
            found = Some(lead_s(input.peek(size as usize)?.get(skip..).unwrap_or_default()));
            break;
        }
        input.skip(size)?;
    }
    let lead_s = found.ok_or_else(|| {
        Error::new("it is cut short or was never finished: its MP4 index is missing")
            .try_this("stop the recorder, and then copy the file again")
    })?;
    input.go_to(0)?;
    let progress = input.progress.clone();
    compressed::open_seeking(input, "MP4", lead_s.unwrap_or(0.0)).or_else(|error| match path {
        Some(path) => {
            let mut container = Foreign::MP4.open_path(path, &progress)?;
            container.metadata.has_unknown_delay = lead_s.is_none();
            Ok(container)
        }
        None => Err(error),
    })
}
