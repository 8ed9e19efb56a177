//! The times that recorders put in names and headers.

use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};

use super::build::*;
use super::*;

fn noon() -> DateTime<Utc> {
    "2024-03-01T12:00:00Z".parse().unwrap()
}

#[test]
fn a_clock_in_an_unknown_zone_is_given_the_nearest_that_exists() {
    for (ahead_s, error_s, zone_minutes) in [
        (9 * 3600 + 2, 2.0, Some(540)),
        (-600, -600.0, Some(0)),
        (3600 + 1500, 1500.0, Some(60)),
        (-5 * 3600 - 900, -900.0, Some(-300)),
        (345 * 60 + 3, 3.0, Some(345)),
        (-150 * 60 - 3, -3.0, Some(-150)),
        (14 * 3600 + 600, 600.0, Some(840)),
        (86_400, 86_400.0, None),
    ] {
        let clock = noon() + TimeDelta::seconds(ahead_s);
        assert_eq!(Start::local(clock.naive_utc(), "").error_s(noon()), (error_s, zone_minutes));
        assert_eq!(Start::utc(clock, "").error_s(noon()), (ahead_s as f64, None));
    }
}

#[test]
fn a_name_completes_the_header_only_where_they_agree() {
    let xml = chunk("auxi", AUXI_XML.replace("05.250", "05").as_bytes());
    let binary = binary_auxi();
    for (name, auxi, utc) in [
        ("01-Mar-2024 200005.900 0.077MHz.wav", &xml, "12:00:05.900"),
        ("01-Mar-2024 174505.900 0.077MHz.wav", &xml, "12:00:05.900"),
        ("01-Mar-2024 200015.900 0.077MHz.wav", &xml, "12:00:05"),
        ("01-Mar-2024 121505.900 0.077MHz.wav", &xml, "12:00:05"),
        ("rec.2024-03-01T12_00_05_125.wav", &xml, "12:00:05.125"),
        ("rec.2024-03-01T12_00_15_125.wav", &xml, "12:00:05"),
        ("HDSDR_20240301_110005Z_77kHz_RF.wav", &binary, "11:00:05.250"),
    ] {
        let file = riff(&[fmt("i16", 2, 8000, false), auxi.clone(), chunk("data", &[1; 400])]);
        let start = read(name, &file).unwrap().start.unwrap();
        assert_eq!(
            (start.clock.time().to_string().as_str(), start.zone_known),
            (utc, true),
            "{name}"
        );
    }
}

#[test]
fn a_websdr_stamps_the_end_unless_its_name_says_start() {
    let file = wav(&[0.5; 2500], "i16", 1, 1000);
    let start = |name: &str, overrides| {
        read_files(&[(name, &file)], overrides).unwrap().start.unwrap().clock.time().to_string()
    };
    let ended = "websdr_recording_2024-03-01T12_00_05Z_77.2kHz.wav";
    assert_eq!(start(ended, Overrides::default()), "12:00:02.500");
    assert_eq!(start(ended, at_rate(500.0)), "12:00:00");
    let began = "websdr_recording_start_2024-03-01T12_00_05Z_77.2kHz.wav";
    assert_eq!(start(began, Overrides::default()), "12:00:05");
}

/// The segments that follow a break, of some with `samples` each at 1 kS/s and these stamps.
fn sigmf_breaks(samples: usize, stamps_s: &[f64], format: SecondsFormat) -> Vec<usize> {
    let segment = |(n, stamp_s): (usize, &f64)| {
        let stamp = noon() + TimeDelta::microseconds((stamp_s * 1e6).round() as i64);
        let (start, stamp) = (n * samples, stamp.to_rfc3339_opts(format, true));
        format!(r#"{{"core:sample_start": {start}, "core:datetime": "{stamp}"}}"#)
    };
    let segments: Vec<String> = stamps_s.iter().enumerate().map(segment).collect();
    let meta = sigmf_meta("ci8", "", &segments.join(","));
    let data = vec![1; 2 * samples * stamps_s.len()];
    let files = [("a.sigmf-meta", meta.as_bytes()), ("a.sigmf-data", &data)];
    let gaps = read_files(&files, Overrides::default()).unwrap().gaps;
    gaps.iter().map(|at| at / 2 / samples).collect()
}

#[test]
fn sigmf_stamps_of_any_resolution_break_only_where_samples_are_lost() {
    for resolution_s in [1.0, 0.1, 0.01, 0.001] {
        for format in [SecondsFormat::AutoSi, SecondsFormat::Micros] {
            for (lost_s, breaks) in [(0.0, vec![]), (2.0 * resolution_s + 0.03, vec![5])] {
                let true_s = |n| 0.37 + 1.638 * f64::from(n) + if n < 5 { 0.0 } else { lost_s };
                let cut_s = |n| (true_s(n) / resolution_s).floor() * resolution_s;
                let stamps_s: Vec<f64> = (0..12).map(cut_s).collect();
                assert_eq!(sigmf_breaks(1638, &stamps_s, format), breaks, "{stamps_s:?}");
            }
        }
    }
}

#[test]
fn a_lost_second_is_told_from_jitter_across_the_turn_of_a_second() {
    assert_eq!(sigmf_breaks(1000, &[0.0, 1.0, 3.0, 4.0, 5.0], SecondsFormat::Secs), [2]);
    assert!(sigmf_breaks(1000, &[0.0, 1.0, 3.0, 3.0, 5.0], SecondsFormat::Secs).is_empty());
}
