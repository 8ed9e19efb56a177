//! SigMF: a `.sigmf-meta` and `.sigmf-data` pair, or a `.sigmf` archive of them.

mod archive;
mod stamps;

use std::collections::VecDeque;
use std::io::Read;
use std::path::{Path, PathBuf};

use chrono::{DateTime, NaiveDateTime, Utc};
use serde::{Deserialize, Deserializer};

use super::encoding::Encoding;
use super::input::{Input, io_error};
use super::pcm::{Body, Container, Piece};
use super::{Metadata, Overrides, Progress, Start, limits, name, packed, read_text};
use crate::error::{Error, Result};
use crate::stream::Loan;
pub(super) use archive::{is_tar, open_archive};
use stamps::{Interval, Precision};

pub(super) const META: &str = "sigmf-meta";
pub(super) const DATA: &str = "sigmf-data";
pub(super) const ARCHIVE: &str = "sigmf";

#[derive(Deserialize)]
struct Meta {
    global: Global,
    #[serde(default)]
    captures: Vec<Segment>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:sample_rate")]
    sample_rate: Option<f64>,
    #[serde(rename = "core:num_channels", default, deserialize_with = "optional_count")]
    num_channels: Option<u64>,
    #[serde(rename = "core:offset", default, deserialize_with = "count")]
    offset: u64,
    #[serde(rename = "core:dataset")]
    dataset: Option<String>,
    #[serde(rename = "core:trailing_bytes", default, deserialize_with = "count")]
    trailing_bytes: u64,
    #[serde(rename = "core:metadata_only", default)]
    metadata_only: bool,
}

#[derive(Deserialize, Default)]
struct Segment {
    #[serde(rename = "core:sample_start", default, deserialize_with = "count")]
    sample_start: u64,
    #[serde(rename = "core:global_index", default, deserialize_with = "optional_count")]
    global_index: Option<u64>,
    #[serde(rename = "core:header_bytes", default, deserialize_with = "count")]
    header_bytes: u64,
    #[serde(rename = "core:frequency")]
    frequency: Option<f64>,
    #[serde(rename = "core:datetime")]
    datetime: Option<String>,
    /// Ours: samples were lost before this segment, and nothing says how many.
    #[serde(rename = "longwave:gap", default)]
    gap: bool,
}

/// A whole number, which writers that have only floats spell like `0.0`.
fn optional_count<'de, D: Deserializer<'de>>(source: D) -> Result<Option<u64>, D::Error> {
    let whole = |number: serde_json::Number| {
        let float = number.as_f64().filter(|float| *float >= 0.0 && float.fract() == 0.0);
        let count = number.as_u64().or(float.map(|float| float as u64));
        count.ok_or_else(|| serde::de::Error::custom(format!("{number} is not a count")))
    };
    Option::deserialize(source)?.map(whole).transpose()
}

fn count<'de, D: Deserializer<'de>>(source: D) -> Result<u64, D::Error> {
    optional_count(source).map(Option::unwrap_or_default)
}

impl Segment {
    fn utc(&self) -> Option<DateTime<Utc>> {
        // SigMF asks for UTC with a `Z`. Writers also give `+02:00`, `+0200`, `+02` or nothing.
        let text = self.datetime.as_ref()?.trim().to_ascii_uppercase().replacen(' ', "T", 1);
        let zoned =
            DateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M:%S%.f%#z").map(|it| it.to_utc());
        zoned.or_else(|_| text.parse::<NaiveDateTime>().map(|it| it.and_utc())).ok()
    }

    /// The stretch from the start of `before` to this one's, if both have a stamp.
    fn interval_after(&self, before: &Self, rate_hz: f64) -> Option<Interval> {
        Some(Interval {
            stamped_s: (self.utc()? - before.utc()?).as_seconds_f64(),
            counted_s: (self.sample_start - before.sample_start) as f64 / rate_hz,
        })
    }

    /// Why this segment does not carry straight on from `before`, if it does not.
    fn break_after(&self, before: &Self, rate_hz: f64, precision: &Precision) -> Option<String> {
        let samples = self.sample_start - before.sample_start;
        let index =
            |segment: &Self| i128::from(segment.global_index.unwrap_or(segment.sample_start));
        let lost = self.global_index.map(|_| index(self) - index(before) - i128::from(samples));
        let interval = self.interval_after(before, rate_hz);
        let jump_s = interval.filter(|it| precision.is_break(*it)).map(Interval::jump_s);
        let retuned = self.frequency.zip(before.frequency).filter(|(now, then)| now != then);
        match (lost, jump_s, retuned) {
            (Some(lost), ..) if lost != 0 => Some(format!("the sample index jumps by {lost}")),
            (_, Some(s), _) => Some(format!("the clock jumps by {s:.3} s")),
            (.., Some((hz, _))) => Some(format!("the radio was retuned to {hz} Hz")),
            _ => self.gap.then(|| "the recorder lost samples".into()),
        }
    }
}

impl Meta {
    fn read(reader: impl Read, size: u64) -> Result<Self> {
        limits::check_size("its SigMF metadata", size, limits::MAX_METADATA_BYTES)?;
        let text = read_text(reader, limits::MAX_METADATA_BYTES).map_err(io_error)?;
        let meta: Self = serde_json::from_str(&text)
            .map_err(|error| Error::new(format!("its SigMF metadata is not valid: {error}")))?;
        if meta.global.metadata_only {
            return Err(Error::new("it is SigMF metadata only, with no samples"));
        }
        Ok(meta)
    }

    /// `input` stands at the start of the data, of which there are `size` bytes.
    fn container(mut self, input: Input, size: u64, overrides: &Overrides) -> Result<Container> {
        let global = self.global;
        let encoding: Encoding = global.datatype.parse().map_err(|_| {
            Error::new(format!("its core:datatype, {:.40}, is none of SigMF's", global.datatype))
        })?;
        let channels = limits::check_channels(global.num_channels.unwrap_or(1))?;
        let frame_bytes = encoding.bytes_per_sample() * channels;
        // Without a rate the file is refused later, so the stand-in is never used.
        let rate_hz = overrides.rate_hz.or(global.sample_rate).unwrap_or(1.0);

        self.captures.sort_by_key(|segment| segment.sample_start);
        // Indices should count from `core:offset`, but many writers count from zero.
        let first = self.captures.first();
        let origin = first.map_or(0, |first| global.offset.min(first.sample_start));
        let stamps: Vec<_> = self.captures.iter().filter_map(Segment::utc).collect();
        let pairs = self.captures.windows(2);
        let intervals: Vec<_> =
            pairs.filter_map(|pair| pair[1].interval_after(&pair[0], rate_hz)).collect();
        let precision = Precision::of(&stamps, &intervals);
        let steps = self.captures.iter().enumerate().map(|(n, segment)| Step {
            at_byte: (segment.sample_start - origin).saturating_mul(frame_bytes as u64),
            header_bytes: segment.header_bytes,
            gap: n
                .checked_sub(1)
                .and_then(|n| segment.break_after(&self.captures[n], rate_hz, &precision)),
        });
        let start = first.and_then(|first| {
            let before_s = (first.sample_start - origin) as f64 / rate_hz;
            let before = std::time::Duration::try_from_secs_f64(before_s).ok()?;
            first.utc()?.checked_sub_signed(chrono::TimeDelta::from_std(before).ok()?)
        });
        let metadata = Metadata {
            rate_hz: global.sample_rate,
            center_hz: first.and_then(|first| first.frequency),
            start: start.map(|utc| Start::utc(utc, "the SigMF metadata")),
            frames: (size < u64::MAX).then_some(size / frame_bytes as u64),
            ..Metadata::default()
        };
        let left = size.saturating_sub(global.trailing_bytes);
        let body = Box::new(Data { input, frame_bytes, steps: steps.collect(), taken: 0, left });
        Ok(Container { kind: "SigMF", encoding, channels, metadata, body })
    }
}

/// The other file of a pair, in whichever case and packing it is there.
pub(super) fn sibling(path: &Path, extension: &str) -> PathBuf {
    let plain = name::unpacked(path);
    let packed = packed::EXTENSIONS.map(|packing| format!("{extension}.{packing}"));
    let all = [extension.to_owned(), extension.to_uppercase()].into_iter().chain(packed);
    let found = all.map(|extension| plain.with_extension(extension)).find(|path| path.exists());
    found.unwrap_or_else(|| plain.with_extension(extension))
}

/// The file that holds a pair's samples, which its metadata may name.
pub(super) fn data_path(meta_path: &Path) -> PathBuf {
    // A pipe can be read only once.
    let meta = Some(meta_path).filter(|path| path.is_file()).and_then(|it| read_meta(it).ok());
    let named = meta.and_then(|meta| meta.global.dataset);
    named.map_or_else(|| sibling(meta_path, DATA), |name| meta_path.with_file_name(name))
}

fn read_meta(meta_path: &Path) -> Result<Meta> {
    let (input, _) = packed::unpack(Input::open(meta_path, &Progress::default())?)?;
    let size = input.remaining().unwrap_or(0);
    Meta::read(input, size)
}

/// Opens the pair that `meta_path` describes.
pub(super) fn open_pair(
    meta_path: &Path,
    overrides: &Overrides,
    progress: &Progress,
) -> Result<Container> {
    let meta = read_meta(meta_path)?;
    let data_path = match &meta.global.dataset {
        Some(name) if Path::new(name).file_name() != Some(name.as_ref()) => {
            return Err(Error::new("its core:dataset is a path; SigMF allows only a file's name"));
        }
        Some(name) => meta_path.with_file_name(name),
        None => sibling(meta_path, DATA),
    };
    let input = Input::open(&data_path, progress).map_err(|error| {
        Error::new(format!("its samples, {}: {}", data_path.display(), error.message))
    })?;
    let input =
        if name::unpacked(&data_path) == data_path { input } else { packed::unpack(input)?.0 };
    let size = input.remaining().unwrap_or(u64::MAX);
    meta.container(input, size, overrides)
}

/// What happens at the start of a segment.
struct Step {
    /// Counts samples only.
    at_byte: u64,
    header_bytes: u64,
    gap: Option<String>,
}

struct Data {
    input: Input,
    frame_bytes: usize,
    steps: VecDeque<Step>,
    taken: u64,
    left: u64,
}

impl Body for Data {
    fn next(&mut self) -> Result<Piece<'_>> {
        while self.steps.front().is_some_and(|step| step.at_byte <= self.taken)
            && let Some(step) = self.steps.pop_front()
        {
            self.input.skip(step.header_bytes)?;
            self.left = self.left.saturating_sub(step.header_bytes);
            if let Some(reason) = step.gap {
                return Ok(Piece::Gap(reason));
            }
        }
        let to_step = self.steps.front().map_or(u64::MAX, |step| step.at_byte - self.taken);
        let frames = self.input.units(self.frame_bytes, self.left.min(to_step))?;
        self.taken += frames.len() as u64;
        self.left -= frames.len() as u64;
        Ok(if frames.is_empty() { Piece::End } else { Piece::Frames(frames) })
    }

    fn lend(&mut self) -> Option<Loan> {
        let to_step =
            self.steps.front().map_or(u64::MAX, |it| it.at_byte.saturating_sub(self.taken));
        let loan = self.input.lend(self.frame_bytes, self.left.min(to_step))?;
        self.taken += loan.bytes.len() as u64;
        self.left -= loan.bytes.len() as u64;
        Some(loan)
    }
}
