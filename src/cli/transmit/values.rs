//! Parsers for the values that describe a transmission.

use std::ops::RangeInclusive;

use chrono::{DateTime, Datelike, NaiveDateTime, Utc};
use tz::TimeZone;

use crate::capture::Encoding;
use crate::dsp::SampleFormat;

/// A century, which bounds durations and offsets.
const LONGEST_S: f64 = 100.0 * 365.25 * 86_400.0;

/// A parser of numbers within `range`.
pub(in crate::cli) fn within(
    range: RangeInclusive<f64>,
) -> impl Fn(&str) -> Result<f64, String> + Clone + Send + Sync + 'static {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("write a number from {} to {}", range.start(), range.end()))
    }
}

/// Reads `90`, `2ms`, `10m`, `-1.5h` or `7d`.
pub(in crate::cli) fn seconds(text: &str) -> Result<f64, String> {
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

pub(in crate::cli) fn duration_s(text: &str) -> Result<f64, String> {
    Some(seconds(text)?).filter(|&seconds| seconds > 0.0).ok_or("a duration is above zero".into())
}

pub(super) fn edge_s(text: &str) -> Result<f64, String> {
    let edge_s = Some(seconds(text)?).filter(|seconds| (0.0..=0.05).contains(seconds));
    edge_s.ok_or("an edge lasts from 0 to 50ms".into())
}

/// Reads RFC 3339, where the seconds may be left out, or `now`.
pub(in crate::cli) fn instant(text: &str) -> Result<DateTime<Utc>, String> {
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

/// Reads `local`, `+05:30` or a name from the system's zone database.
pub(super) fn zone(text: &str) -> Result<TimeZone, String> {
    let zone = match text {
        "local" => match std::env::var("TZ") {
            Ok(name) if name.is_empty() => Some(TimeZone::utc()),
            Ok(name) => TimeZone::from_posix_tz(&name).ok(),
            Err(_) => TimeZone::local().ok(),
        },
        "UTC" | "utc" | "Z" => Some(TimeZone::utc()),
        _ if text.starts_with(['+', '-']) => {
            DateTime::parse_from_str(&format!("2000-01-01T00:00{text}"), "%Y-%m-%dT%H:%M%#z")
                .ok()
                .and_then(|at| TimeZone::fixed(at.offset().local_minus_utc()).ok())
        }
        // POSIX would read `UTC+9` as nine hours behind, and any other path as a file to be loaded.
        _ if text.contains(['+', '.'])
            || text.starts_with(['/', ':'])
            || text.starts_with("UTC-") =>
        {
            None
        }
        _ => TimeZone::from_posix_tz(text).ok(),
    };
    zone.ok_or(
        "write local, an offset like +05:30, or an installed zone like America/Los_Angeles".into(),
    )
}

/// Reads seconds as a whole number of tenths.
pub(super) fn dut1_tenths(text: &str) -> Result<i8, String> {
    Ok((within(-0.9..=0.9)(text)? * 10.0).round() as i8)
}

/// Reads a depth in decibels, or `off`, as the amplitude that is left.
pub(super) fn low_level(text: &str) -> Result<f64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let decibels = lower.trim_end_matches("db").trim().parse::<f64>().ok().map(f64::abs);
    match decibels {
        _ if lower == "off" => Ok(0.0),
        Some(decibels) if decibels >= 1.0 => Ok(10f64.powf(-decibels / 20.0)),
        _ => Err("write a depth of 1 dB or more, or off".into()),
    }
}

/// Which harmonic of the tone is the carrier.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Harmonic {
    /// The carrier itself if the rate holds it, else the lowest odd order that gives a usable tone.
    Auto,
    Order(u32),
}

pub(super) fn harmonic(text: &str) -> Result<Harmonic, String> {
    match text.parse() {
        Ok(order @ 1..=999) => Ok(Harmonic::Order(order)),
        _ if text == "auto" => Ok(Harmonic::Auto),
        _ => Err("write auto, or a whole number from 1 to 999".into()),
    }
}

pub(in crate::cli) fn format(text: &str) -> Result<SampleFormat, String> {
    let format = text.parse::<Encoding>().ok().and_then(Encoding::native);
    format.ok_or("the formats that can be written are cu8, cs8, cs16, cf32, u8, s16 and f32".into())
}

pub(in crate::cli) fn setting(text: &str) -> Result<(String, String), String> {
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
    fn a_zone_is_never_read_backwards_or_from_any_file() {
        assert_eq!(zone("-08:00").unwrap().find_local_time_type(0).unwrap().ut_offset(), -28_800);
        for text in ["UTC+9", "UTC-8", "/dev/zero", "../../../dev/zero", "Mars/Olympus", "+99:00"] {
            assert!(zone(text).is_err(), "{text}");
        }
    }
}
