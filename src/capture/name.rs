//! What SDR programs put in the names of their recordings.
//!
//! ```text
//! gqrx          gqrx_20240301_120000_77500_192000_fc.raw
//! SDR++         baseband_77500Hz_12-00-00_01-03-2024.wav            (local time)
//! SDR#          SDRSharp_20240301_120000Z_77500Hz_IQ.wav
//! HDSDR, SDRuno HDSDR_20240301_120000Z_77kHz_RF.wav
//! SDRconnect    SDRconnect_IQ_20240301_120000_77500HZ.wav
//! SDR Console   01-Mar-2024 120000.000 0.0775MHz.wav                (local time)
//! kiwirecorder  20240301T120000Z_77500_station_iq.wav
//! Kiwi browser  [SND.]host_2024-03-01T12_00_00Z_77.50_iq.wav        (kHz)
//! WebSDR        websdr_recording_start_2024-03-01T12_00_00Z_77.2kHz.wav
//!               websdr_recording_2024-03-01T12_03_00Z_77.2kHz.wav   (stamped at its end)
//! SDRangel      rec.2024-03-01T12_00_00_000.wav
//! rtl_433       g001_0.0775M_250k.cu8
//! ```

use std::path::{Path, PathBuf};

use chrono::{Datelike, NaiveDateTime, TimeDelta};

use super::encoding::{Encoding, Scalar};
use super::{Metadata, Start, packed};

/// The name of what a packed file holds: `a.wav` for `a.wav.gz`.
pub(super) fn unpacked(path: &Path) -> PathBuf {
    let own = path.extension().unwrap_or_default();
    let is_packed = packed::EXTENSIONS.iter().any(|extension| own.eq_ignore_ascii_case(extension));
    if is_packed { path.with_extension("") } else { path.to_owned() }
}

/// The extension in lower case; empty if there is none.
pub(super) fn extension(path: &Path) -> String {
    unpacked(path).extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn stem(path: &Path) -> String {
    unpacked(path).file_stem().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// The layout of a raw file, by its extension or gqrx's mark.
pub(crate) fn encoding(path: &Path) -> Option<Encoding> {
    let gqrx = || words(&stem(path)).contains(&"fc").then(|| Encoding::little(Scalar::F32, true));
    Encoding::of_extension(&extension(path)).or_else(gqrx)
}

fn words(text: &str) -> Vec<&str> {
    text.split(['_', ' ', '-', '(', ')']).filter(|word| !word.is_empty()).collect()
}

pub(super) fn metadata(path: &Path) -> Metadata {
    let stem = stem(path);
    let stamp = stamp(&stem);
    let all = words(&stem);
    let with = |unit: &str| all.iter().find_map(|word| quantity(word.strip_suffix(unit)?));
    // In a name that a person chose, `192kHz` is as likely to be the rate.
    let mut center_hz = with("hz").filter(|_| stamp.is_some() || all.contains(&"baseband"));
    let mut rate_hz = with("sps");

    let after_stamp = stamp.map(|stamp| words(stamp.after)).unwrap_or_default();
    let bare = |n: usize| after_stamp.get(n).and_then(|word| number(word, "e0"));
    // A KiwiSDR's page copies its frequency box, which always shows a decimal point.
    let is_kiwi_page = stamp.is_some_and(|stamp| stamp.form == BROWSER_FORM)
        && after_stamp.first().is_some_and(|word| word.contains('.'));
    if stem.contains("gqrx") {
        center_hz = center_hz.or(bare(0));
        rate_hz = rate_hz.or(bare(1).filter(|_| all.contains(&"fc")));
    } else if is_kiwi_page || stem.starts_with("snd.") {
        center_hz = center_hz.or(after_stamp.first().and_then(|word| number(word, "e3")));
    } else if after_stamp.last() == Some(&"iq") {
        center_hz = center_hz.or(bare(0));
    } else if let [.., center, rate] = all[..]
        && let Some(center) = center.strip_suffix('m').and_then(|word| number(word, "e6"))
        && let Some(rate) = rate.strip_suffix('k').and_then(|word| number(word, "e3"))
    {
        (center_hz, rate_hz) = (Some(center), Some(rate));
    }
    let is_audio = all.iter().any(|word| matches!(*word, "af" | "audio"));
    let is_iq = all.iter().any(|word| matches!(*word, "iq" | "rf" | "baseband"));
    let time = stamp.map(|stamp| stamp.time);
    let is_end = stamp.is_some_and(|stamp| stamp.before.ends_with("websdr_recording_"));
    Metadata {
        rate_hz,
        center_hz: center_hz.filter(|_| !is_audio),
        start: time.filter(|_| !is_end),
        end: time.filter(|_| is_end),
        // A name is easily wrong, so the word counts only beside a recorder's stamp.
        is_iq: is_iq && !is_audio && stamp.is_some(),
        ..Metadata::default()
    }
}

/// Digits with an optional point, times the power of ten in `exponent`.
fn number(digits: &str, exponent: &str) -> Option<f64> {
    let plain = digits.len() < 20 && digits.bytes().all(|b| b.is_ascii_digit() || b == b'.');
    format!("{digits}{exponent}").parse().ok().filter(|_| plain)
}

/// A number with an optional `k` or `m`.
pub(super) fn quantity(word: &str) -> Option<f64> {
    let prefixes = [("k", "e3"), ("m", "e6"), ("", "e0")];
    prefixes.iter().find_map(|(prefix, exponent)| number(word.strip_suffix(prefix)?, exponent))
}

/// ISO 8601 as a browser saves it, with underscores for the colons. SDRangel writes it too.
const BROWSER_FORM: &str = "%Y-%m-%dt%H_%M_%S";

/// A date and time in a name, and the text round them.
#[derive(Clone, Copy)]
struct Stamp<'a> {
    time: Start,
    form: &'static str,
    before: &'a str,
    after: &'a str,
}

/// The first date and time in a lower-case name.
fn stamp(stem: &str) -> Option<Stamp<'_>> {
    const FORMS: [&str; 6] = [
        "%Y%m%d_%H%M%S",
        "%Y%m%dt%H%M%S",
        BROWSER_FORM,
        "%Y-%m-%dt%H:%M:%S%.f",
        "%H-%M-%S_%d-%m-%Y",
        "%d-%b-%Y %H%M%S%.f",
    ];
    let is_digit = |c: char| c.is_ascii_digit();
    let parse = |(at, form): (usize, &'static str)| {
        let (mut clock, after) = NaiveDateTime::parse_and_remainder(&stem[at..], form).ok()?;
        if !(1990..2090).contains(&clock.year()) || after.starts_with(is_digit) {
            return None;
        }
        // Only SDRangel writes this form with milliseconds and no `Z`, and it means UTC.
        let is_sdrangel = form == BROWSER_FORM && after.starts_with('_');
        if is_sdrangel && let Some(word) = words(after).first().filter(|word| word.len() == 3) {
            clock += TimeDelta::milliseconds(word.parse::<u16>().unwrap_or(0).into());
        }
        let zone_known = after.starts_with('z') || stem.contains("gqrx") || is_sdrangel;
        let time = Start { zone_known, ..Start::local(clock, "the file's name") };
        Some(Stamp { time, form, before: &stem[..at], after: after.trim_start_matches('z') })
    };
    let starts = stem.match_indices(is_digit).filter(|(at, _)| !stem[..*at].ends_with(is_digit));
    starts.flat_map(|(at, _)| FORMS.map(|form| (at, form))).find_map(parse)
}
