//! The `auxi` chunk, in which SDR programs note the centre frequency and the start.
//!
//! Binary (HDSDR, SDRuno, SDRangel): start at 0 and stop at 16, each eight u16 (year, month,
//! weekday, day, hour, minute, second, millisecond), then the centre in Hz as u32 at 32.
//! XML (SDR Console): UTF-16LE or 8-bit text with the facts in attributes.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, Timelike, Utc};

use crate::capture::input::field;
use crate::capture::{Metadata, Start};

const BINARY_BYTES: usize = 164;
const CENTER_AT: usize = 32;

pub(super) fn parse(chunk: &[u8]) -> Metadata {
    // The XML's markup is ASCII, so dropping zeros reads both of its encodings.
    let text: String = chunk.iter().filter(|&&b| b != 0).map(|&b| char::from(b)).collect();
    let is_xml = text.contains("<?xml") || text.contains("<SDR-XML-Root");
    let (center_hz, start) = if is_xml { xml(&text) } else { binary(chunk) };
    // SDRangel writes local time into the binary form.
    let start =
        start.map(|clock| Start { zone_known: is_xml, ..Start::local(clock, "the auxi chunk") });
    Metadata { center_hz: center_hz.filter(|&hz| hz > 0.0), start, ..Metadata::default() }
}

fn binary(chunk: &[u8]) -> (Option<f64>, Option<NaiveDateTime>) {
    let [year, month, _, day, hour, minute, second, milli] =
        std::array::from_fn(|n| u32::from(u16::from_le_bytes(field(chunk, 2 * n))));
    let date = NaiveDate::from_ymd_opt(year as i32, month, day);
    let start = date.and_then(|date| date.and_hms_milli_opt(hour, minute, second, milli));
    (Some(u32::from_le_bytes(field(chunk, CENTER_AT)).into()), start)
}

fn xml(text: &str) -> (Option<f64>, Option<NaiveDateTime>) {
    let attribute = |name: &str| {
        text.match_indices(name).find_map(|(at, _)| {
            let value = text[at + name.len()..].trim_start().strip_prefix('=')?.trim_start();
            let whole_name = text[..at].ends_with(char::is_whitespace);
            value.split(['"', '\'']).nth(1).filter(|_| whole_name)
        })
    };
    let number = |name| attribute(name)?.parse::<f64>().ok().filter(|n| n.is_finite());
    let counted = number("UTCSeconds").and_then(|s| DateTime::from_timestamp(s as i64, 0));
    let written = || NaiveDateTime::parse_from_str(attribute("UTC")?, "%d-%m-%Y %H:%M:%S%.f").ok();
    (number("RadioCenterFreq"), counted.map(|utc| utc.naive_utc()).or_else(written))
}

/// The binary form.
pub(in crate::capture) fn encode(center_hz: u32, start: Option<DateTime<Utc>>) -> Vec<u8> {
    let fields = start.map_or([0; 8], |t| {
        let (weekday, milli) = (t.weekday().num_days_from_sunday(), t.timestamp_subsec_millis());
        [t.year() as u32, t.month(), weekday, t.day(), t.hour(), t.minute(), t.second(), milli]
    });
    let mut chunk: Vec<u8> = fields.iter().flat_map(|&n| (n as u16).to_le_bytes()).collect();
    chunk.resize(CENTER_AT, 0);
    chunk.extend(center_hz.to_le_bytes());
    chunk.resize(BINARY_BYTES, 0);
    chunk
}
