//! Parsers for the values that describe a transmission.

use chrono::DateTime;
use tz::TimeZone;

use crate::cli::values::{seconds, within};

pub(super) fn edge_s(text: &str) -> Result<f64, String> {
    let edge_s = Some(seconds(text)?).filter(|seconds| (0.0..=0.05).contains(seconds));
    edge_s.ok_or("an edge lasts from 0 to 50ms".into())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zone_is_never_read_backwards_or_from_any_file() {
        assert_eq!(zone("-08:00").unwrap().find_local_time_type(0).unwrap().ut_offset(), -28_800);
        for text in ["UTC+9", "UTC-8", "/dev/zero", "../../../dev/zero", "Mars/Olympus", "+99:00"] {
            assert!(zone(text).is_err(), "{text}");
        }
    }
}
