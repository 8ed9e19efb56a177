//! Files that may be the pieces of one recording, and reading such pieces as one.
//!
//! Names and headers can only suggest it. Whether the signal agrees is for a receiver to say.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDateTime;

use super::encoding::Encoding;
use super::pcm::{Body, Container, Piece};
use super::{Capture, Found, Overrides, Progress, name, naming, open, open_piece};
use crate::error::{Error, Result};
use crate::stream::Loan;

/// Stamps that are out by less than this follow on: many give only whole seconds.
const STAMP_S: f64 = 1.0;
/// Stamps that are out by up to this may, since the recorder's clock is not its sample clock.
const DOUBT_S: f64 = 3.0;

/// One file of a [`Series`].
pub(crate) struct Member {
    /// Its place among the recordings that were found.
    pub index: usize,
    pub length_s: f64,
    pub link: Link,
}

/// What ties a file to the one before.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Link {
    /// Its number is the next.
    Number,
    /// Its stamp is where the one before ends.
    Stamp,
    /// Its stamp is a second or two from there.
    NearStamp,
}

/// Files of one folder with the same layout, whose stamps or numbers follow on.
pub(crate) type Series = Vec<Member>;

/// What a file's name and header say.
struct Label {
    index: usize,
    numbers: Vec<u64>,
    start: Option<NaiveDateTime>,
    layout: (&'static str, Encoding, usize, f64, Option<f64>),
    length_s: f64,
}

impl Label {
    fn read(index: usize, path: &Path, overrides: &Overrides) -> Option<Self> {
        let piece = open_piece(path, overrides, &Progress::default()).ok()?;
        let metadata = piece.metadata.or(name::metadata(path));
        let rate_hz = overrides.rate_hz.or(metadata.rate_hz).filter(|hz| *hz > 0.0)?;
        let name = path.file_name()?.to_string_lossy();
        let numbers = name.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse().ok());
        Some(Self {
            index,
            numbers: numbers.collect(),
            start: metadata.start.map(|start| start.clock),
            layout: (piece.kind, piece.encoding, piece.channels, rate_hz, metadata.center_hz),
            length_s: metadata.frames.filter(|&frames| frames > 0)? as f64 / rate_hz,
        })
    }

    /// `full_s` is the length of the first file. A recorder cuts all but the last to the same.
    fn link(&self, before: &Self, full_s: f64) -> Option<Link> {
        if self.layout != before.layout {
            return None;
        }
        if let Some((start, earlier)) = self.start.zip(before.start).filter(|(a, b)| a != b) {
            return match ((start - earlier).as_seconds_f64() - before.length_s).abs() {
                ..STAMP_S => Some(Link::Stamp),
                STAMP_S..=DOUBT_S => Some(Link::NearStamp),
                _ => None,
            };
        }
        let changed = self.numbers.iter().zip(&before.numbers).filter(|(a, b)| a != b);
        let is_next = changed.map(|(a, b)| a.wrapping_sub(*b)).eq([1]);
        let is_cut_alike =
            (before.length_s - full_s).abs() < STAMP_S && self.length_s < full_s + STAMP_S;
        (is_next && is_cut_alike).then_some(Link::Number)
    }
}

/// A file's folder, and its name without the digits.
fn pattern(path: &Path) -> Option<(&Path, String)> {
    let name = super::path_text(Path::new(path.file_name()?));
    let parts: Vec<&str> =
        name.split(|c: char| c.is_ascii_digit()).filter(|it| !it.is_empty()).collect();
    Some((path.parent()?, parts.join("/")))
}

/// Every series of two or more among some recordings.
pub(crate) fn series(found: &[Found], overrides: &Overrides) -> Vec<Series> {
    let mut alike: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    // A pipe has no size, and can be opened only once.
    for (index, one) in found.iter().enumerate().filter(|(_, one)| one.bytes > 0) {
        pattern(&one.path).into_iter().for_each(|key| alike.entry(key).or_default().push(index));
    }
    let mut all: Vec<Series> = Vec::new();
    for indices in alike.into_values().filter(|indices| indices.len() > 1) {
        let read = |index: usize| Label::read(index, &found[index].path, overrides);
        let mut labels: Vec<Label> = indices.into_iter().filter_map(read).collect();
        labels.sort_by(|a, b| (a.start, &a.numbers).cmp(&(b.start, &b.numbers)));
        for (n, label) in labels.iter().enumerate() {
            let before = n.checked_sub(1).zip(all.last());
            let link = before.and_then(|(n, series)| label.link(&labels[n], series[0].length_s));
            if link.is_none() {
                all.push(Vec::new());
            }
            let link = link.unwrap_or(Link::Number);
            let member = Member { index: label.index, length_s: label.length_s, link };
            all.last_mut().expect("the first file has no link").push(member);
        }
    }
    all.retain(|series| series.len() > 1);
    all
}

/// Opens the pieces of a recording as one. Its errors name the first.
pub(crate) fn open_joined(paths: &[PathBuf], overrides: &Overrides) -> Result<Capture> {
    let (first, rest) = paths.split_first().ok_or_else(|| Error::new("there is no file"))?;
    if rest.is_empty() {
        return open(first, overrides);
    }
    let progress = Progress::default();
    let join = |piece: Container| {
        let body = Joined {
            body: piece.body,
            layout: (piece.encoding, piece.channels),
            rest: Vec::from(rest).into_iter(),
            has_ended: false,
            overrides: *overrides,
            progress: progress.clone(),
        };
        let whole = Container { body: Box::new(body), ..piece };
        whole.into_capture(name::metadata(first), overrides, true, progress.clone())
    };
    let capture = open_piece(first, overrides, &progress).and_then(join);
    let capture = capture.map_err(|error| naming(first, error))?;
    let description = format!("{} files joined, {}", paths.len(), capture.description);
    Ok(Capture { description, parts: paths.to_vec(), ..capture })
}

struct Joined {
    body: Box<dyn Body>,
    layout: (Encoding, usize),
    rest: std::vec::IntoIter<PathBuf>,
    /// `body` has no more.
    has_ended: bool,
    overrides: Overrides,
    progress: Progress,
}

impl Body for Joined {
    fn next(&mut self) -> Result<Piece<'_>> {
        if self.has_ended {
            let Some(path) = self.rest.next() else { return Ok(Piece::End) };
            self.progress.next_file();
            let piece = open_piece(&path, &self.overrides, &self.progress).and_then(|piece| {
                let is_alike = (piece.encoding, piece.channels) == self.layout;
                is_alike.then_some(piece).ok_or_else(|| Error::new("it changed while it was read"))
            });
            self.body = piece.map_err(|error| naming(&path, error))?.body;
        }
        let piece = self.body.next()?;
        self.has_ended = matches!(piece, Piece::End);
        Ok(if self.has_ended { Piece::Seam } else { piece })
    }

    fn lend(&mut self) -> Option<Loan> {
        if self.has_ended { None } else { self.body.lend() }
    }
}
