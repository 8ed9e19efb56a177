//! Logs with a frame on each line: whose frames they are, and minutes that are left out.

use chrono::{DateTime, TimeDelta, Utc};
use longwave_core::Station;

use super::{Folder, summary};
use crate::support::{assert_says, events, number, unix_s};

fn start() -> DateTime<Utc> {
    "2025-07-23T13:37:00Z".parse().unwrap()
}

/// The frames that are on air so many minutes after the start.
fn frames(station: &str, minutes: &[i64]) -> Vec<String> {
    let station: Station = station.parse().unwrap();
    minutes.iter().map(|&minute| station.encode(start() + TimeDelta::minutes(minute))).collect()
}

fn flip(frame: &mut String, second: usize) {
    let other = if &frame[second..=second] == "0" { "1" } else { "0" };
    frame.replace_range(second..=second, other);
}

/// Decodes a log whose frames were on air in the minutes `sent`, and checks each minute's station
/// and place. Gives the minutes that were reported, and the summary's notes.
#[track_caller]
fn reported(station: &str, text: &str, sent: &[i64]) -> (Vec<i64>, String) {
    let folder = Folder::new();
    folder.write("a.txt", text);
    let output = folder.decode("a.txt", "");
    let names_end = i64::from(["dcf77", "als162", "msf"].contains(&station));
    let mut all = Vec::new();
    for minute in events(&output, "minute") {
        let on_air = (unix_s(&minute["utc"]) as i64 - start().timestamp()) / 60 - names_end;
        let place = sent.iter().position(|&it| it == on_air).expect("only sent minutes") as i64;
        let error_s = number(&minute, "offset_s") - 60.0 * (place + names_end) as f64;
        assert!(error_s.abs() < 0.03 && minute["station"] == station, "{minute}");
        all.push(on_air);
    }
    (all, summary(&output)["notes"].to_string())
}

#[test]
fn als162_is_told_from_dcf77() {
    let sent = [0, 1, 2];
    for station in ["als162", "dcf77"] {
        assert_eq!(reported(station, &frames(station, &sent).join("\n"), &sent).0, sent);
    }
    // One frame of DCF77 whose weather data happens to keep ALS162's rules.
    let mut mixed = frames("dcf77", &sent);
    mixed[1] = frames("als162", &sent).remove(1);
    assert_eq!(reported("dcf77", &mixed.join("\n"), &sent).0, sent);
}

#[test]
fn frames_on_both_sides_of_missing_minutes_give_their_times() {
    let sent = [0, 1, 2, 4, 5, 6, 8, 11, 12, 1500, 1501, 1503];
    for station in ["dcf77", "msf", "als162"] {
        let (minutes, notes) = reported(station, &frames(station, &sent).join("\n"), &sent);
        assert_eq!(minutes, sent, "{station}");
        assert_says(&notes, &["5 breaks", "line 4"]);
    }
}

#[test]
fn frames_that_name_their_start_go_on_after_missing_minutes() {
    // JJY sends its call sign in minute 8.
    let sent = [0, 1, 2, 4, 5, 6, 8, 9, 10];
    for station in ["jjy", "wwvb", "bpc"] {
        let (minutes, notes) = reported(station, &frames(station, &sent).join("\n"), &sent);
        assert!(
            [0, 1, 2, 4, 5, 6, 9, 10].iter().all(|it| minutes.contains(it)),
            "{station} {minutes:?}"
        );
        assert_says(&notes, &["2 breaks"]);
    }
}

#[test]
fn numbered_bits_go_on_after_missing_minutes() {
    let sent = [0, 1, 3, 4, 6, 7];
    let mut text = String::new();
    for frame in frames("dcf77", &sent) {
        text.extend(frame[..59].char_indices().map(|(n, bit)| format!("Bit {n}: {bit}\n")));
    }
    assert_eq!(reported("dcf77", &text, &sent).0, sent);
}

#[test]
fn a_damaged_frame_that_is_still_valid_is_no_gap() {
    let sent = [0, 1, 2, 3, 4, 5, 6];
    // The hour's lowest bit, with its parity where the station has one.
    for (station, seconds) in [("wwvb", &[18][..]), ("dcf77", &[29, 35])] {
        for damaged in [0, 3, 6] {
            let mut lines = frames(station, &sent);
            seconds.iter().for_each(|&second| flip(&mut lines[damaged], second));
            let (minutes, notes) = reported(station, &lines.join("\n"), &sent);
            assert!(minutes.len() >= 4 && !notes.contains("break"), "{minutes:?} {notes}");
        }
    }
}

#[test]
fn an_invalid_first_frame_keeps_its_place() {
    let sent = [0, 1, 2, 3];
    for (station, second) in [("jjy", 18), ("dcf77", 29)] {
        let mut lines = frames(station, &sent);
        flip(&mut lines[0], second);
        assert!(reported(station, &lines.join("\n"), &sent).0.ends_with(&[2, 3]), "{station}");
    }
}
