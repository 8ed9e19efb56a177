//! One recording in several files.

use super::build::wav;
use super::{Folder, assert_minutes, clean_audio, summary};
use crate::support::{events, exits, generate, succeed, text};

const RATE: usize = 2000;

fn write_parts<'a>(parts: impl Iterator<Item = &'a [f32]>, name: fn(usize) -> String) -> Folder {
    let folder = Folder::new();
    for (n, part) in parts.enumerate() {
        folder.write(&format!("night/{}", name(n)), wav(part, "i16", 1, RATE as u32));
    }
    folder
}

fn numbered(n: usize) -> String {
    format!("take-{}.wav", n + 8)
}

fn stamped(n: usize) -> String {
    let second = 5 + 40 * n;
    format!("HDSDR_20240301_12{:02}{:02}Z_77kHz_AF.wav", second / 60, second % 60)
}

fn audio(start: &str, seconds: u32) -> Vec<f32> {
    bytemuck::pod_collect_to_vec(&generate(&format!(
        "msf --start {start} --duration {seconds} --format f32 --rate 2k --carrier 600 --cn0 45"
    )))
}

fn listed(folder: &Folder) -> Vec<usize> {
    let list = text(&succeed(&mut folder.longwave("decode --list night")).stdout);
    list.lines().map(|line| line.split('\t').count()).collect()
}

#[test]
fn files_whose_numbers_or_stamps_follow_on_are_one_recording() {
    for name in [numbered, stamped] {
        let folder = write_parts(clean_audio().chunks(40 * RATE), name);
        let output = folder.decode("night", "");
        assert_minutes(&output, 0.0, 0.003, &name(0));
        let parts: Vec<String> = (0..5).map(|n| format!("night/{}", name(n))).collect();
        assert_eq!(summary(&output)["parts"], serde_json::json!(parts));
        let list = text(&succeed(&mut folder.longwave("decode --list night")).stdout);
        assert_eq!(list, parts.join("\t") + "\n");
        // What the list gives, as GNU parallel passes it on.
        let named = succeed(folder.longwave("decode --json").args(&parts));
        assert_eq!(named.stdout, output.stdout);
        let apart = exits(&mut folder.longwave("decode --json --separate night"), 1);
        assert_eq!(events(&apart, "summary").len(), 5);
    }
}

#[test]
fn numbered_captures_of_other_times_stay_apart() {
    // Their seconds and minutes line up, so only the time that they name tells them apart.
    let takes = ["2024-03-01T12:00:05Z", "2024-03-01T13:03:05Z"].map(|start| audio(start, 180));
    let folder = write_parts(takes.iter().map(Vec::as_slice), numbered);
    assert_eq!(listed(&folder), [1, 1]);
    assert_eq!(folder.decode("night", "").stdout, folder.decode("night", "--separate").stdout);
}

#[test]
fn samples_lost_between_two_files_are_a_break() {
    let whole = audio("2024-03-01T12:00:05Z", 601);
    let (before, after) = (&whole[..300 * RATE], &whole[300 * RATE + 700..600 * RATE + 700]);
    let folder = write_parts(before.chunks(150 * RATE).chain(after.chunks(150 * RATE)), numbered);
    assert_eq!(listed(&folder), [2, 2]);
}

#[test]
fn short_files_are_parted_at_the_gap_and_nowhere_else() {
    let whole = audio("2024-03-01T12:00:35Z", 600);
    for (before, lost_ms) in [(4, 60_000), (4, 1000), (4, 200), (1, 180_000), (7, 120_000)] {
        let part = |n: usize| {
            let from = 50 * n * RATE + if n < before { 0 } else { lost_ms * RATE / 1000 };
            &whole[from..from + 50 * RATE]
        };
        assert_eq!(
            listed(&write_parts((0..8).map(part), |n| format!("take-{n}.wav"))),
            [before, 8 - before],
            "{lost_ms}"
        );
    }
}

#[test]
fn a_short_file_from_the_next_day_stays_apart() {
    // The short file holds no bit of the date, and a carrier of 600 Hz keeps its phase over a day.
    let first = audio("2024-03-01T12:00:05Z", 215);
    for start in ["2024-03-02T12:03:40Z", "2024-03-02T12:03:40.004Z"] {
        let next = audio(start, 30);
        let folder = write_parts([&first[..], &next[..]].into_iter(), numbered);
        assert_eq!(listed(&folder), [1, 1], "{start}");
    }
}

#[test]
fn files_of_three_seconds_are_one_recording() {
    let name = |n: usize| {
        let second = 5 + 3 * n;
        format!("rec_20240301_12{:02}{:02}Z.wav", second / 60, second % 60)
    };
    let folder = write_parts(clean_audio().chunks(3 * RATE), name);
    assert_eq!(listed(&folder), [60]);
    assert_minutes(&folder.decode("night", ""), 0.0, 0.003, "files of 3 s");
}
