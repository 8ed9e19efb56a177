//! Parsers for the values that several subcommands take.

use std::ops::RangeInclusive;

use chrono::{DateTime, Datelike, NaiveDateTime, Utc};

use crate::capture::Encoding;
use crate::dsp::SampleFormat;

/// Reads `77500`, `77.5k`, `77.5kHz`, `2.4M` or `2.4e6`, with an optional sign.
pub(super) fn frequency_hz(text: &str) -> Result<f64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let units = ["hz", "s/s", "sps"];
    let bare = units.iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    // The prefix becomes an exponent, so that 77.5k is exactly 77500.
    let number = [('k', "e3"), ('m', "e6"), ('g', "e9")]
        .iter()
        .find_map(|(prefix, power)| Some(format!("{}{power}", bare.strip_suffix(*prefix)?.trim())))
        .unwrap_or_else(|| bare.trim().to_owned());
    let hz = number.parse::<f64>().ok().filter(|hz| hz.is_finite());
    hz.ok_or_else(|| "write a frequency like 77500, 77.5k, 77.5kHz or 2.4M".to_owned())
}

/// A frequency above zero.
pub(super) fn rate_hz(text: &str) -> Result<f64, String> {
    let hz = frequency_hz(text)?;
    if hz > 0.0 { Ok(hz) } else { Err("a sample rate is above zero".to_owned()) }
}

/// A century, which bounds durations and offsets.
const LONGEST_S: f64 = 100.0 * 365.25 * 86_400.0;

/// A parser of numbers within `range`.
pub(super) fn within(
    range: RangeInclusive<f64>,
) -> impl Fn(&str) -> Result<f64, String> + Clone + Send + Sync + 'static {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("write a number from {} to {}", range.start(), range.end()))
    }
}

/// Reads `90`, `2ms`, `10m`, `-1.5h` or `7d`.
pub(super) fn seconds(text: &str) -> Result<f64, String> {
    let units = [
        ("ms", 1e-3),
        ("s", 1.0),
        ("min", 60.0),
        ("m", 60.0),
        ("h", 3600.0),
        ("d", 86_400.0),
        ("", 1.0),
    ];
    let read = |(unit, scale): &(&str, f64)| {
        Some(text.trim().strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale)
    };
    let seconds = units.iter().find_map(read).filter(|seconds| seconds.abs() <= LONGEST_S);
    seconds
        .ok_or_else(|| "write seconds, or a time like 2ms, 10m or 1.5h, of up to a century".into())
}

pub(super) fn duration_s(text: &str) -> Result<f64, String> {
    Some(seconds(text)?).filter(|&seconds| seconds > 0.0).ok_or("a duration is above zero".into())
}

/// Reads RFC 3339, where the seconds may be left out, or `now`.
pub(super) fn instant(text: &str) -> Result<DateTime<Utc>, String> {
    if text == "now" {
        return Ok(Utc::now());
    }
    let parsed = DateTime::parse_from_rfc3339(text)
        .or_else(|_| DateTime::parse_from_str(text, "%Y-%m-%dT%H:%M%#z"));
    match parsed {
        Ok(instant) if (1972..2400).contains(&instant.year()) => Ok(instant.to_utc()),
        Ok(_) => Err("the year is from 1972 to 2399".into()),
        Err(_) if text.parse::<NaiveDateTime>().is_ok() => {
            Err(format!("say which zone that is in, as in {text}Z or {text}+09:00"))
        }
        Err(_) => Err("write a time like 2025-07-23T13:37:00Z or 2025-07-23T22:37:00+09:00".into()),
    }
}

pub(super) fn format(text: &str) -> Result<SampleFormat, String> {
    let format = text.parse::<Encoding>().ok().and_then(Encoding::native);
    format.ok_or("the formats that can be written are cu8, cs8, cs16, cf32, u8, s16 and f32".into())
}

pub(super) fn setting(text: &str) -> Result<(String, String), String> {
    let pair = text.split_once('=').filter(|_| !text.contains('\0'));
    pair.map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("write KEY=VALUE".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_span_of_time() {
        for text in ["5400", "5400s", "90m", "90 min", "1.5h", "5400000ms"] {
            assert_eq!(seconds(text), Ok(5400.0), "{text}");
        }
        for text in ["", "h", "nan", "inf", "1e30", "0", "-3"] {
            assert!(duration_s(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_instant_needs_its_zone() {
        for text in ["2025-07-23T13:37:00Z", "2025-07-23T13:37Z", "2025-07-23T22:37+09:00"] {
            assert_eq!(instant(text).map(|at| at.timestamp()), Ok(1_753_277_820), "{text}");
        }
        assert!(instant("2025-07-23T13:37:00").unwrap_err().contains("which zone"));
        assert!(instant("0001-01-01T00:00:00Z").is_err());
    }

    #[test]
    fn every_spelling_of_a_frequency() {
        for text in ["77500", "77.5k", "77.5kHz", "77.5 KHZ", "7.75e4", "0.0775M", "+77500Hz"] {
            assert_eq!(frequency_hz(text), Ok(77_500.0), "{text}");
        }
        assert_eq!(frequency_hz("-2.4M"), Ok(-2.4e6));
        for text in ["", "k", "nan", "inf", "77,5k", "1e999"] {
            assert!(frequency_hz(text).is_err(), "{text}");
        }
        assert!(rate_hz("0").is_err());
    }
}
