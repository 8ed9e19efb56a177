//! Logs that can be read in several ways give the true time, or none and the cause.

use std::process::Output;

use super::{Folder, summary};
use crate::support::{assert_says, events, exits, generate, number, refuse, unix_s};

/// A pulse's start and its width, in milliseconds.
type Pulse = [u64; 2];

const START: &str = "2026-10-21T04:06:55Z";

/// The pulses that open a station's seconds, with a little jitter.
fn pulses(station: &str, start: &str, seconds: u32, flags: &str) -> Vec<Pulse> {
    let levels: Vec<f32> = bytemuck::pod_collect_to_vec(&generate(&format!(
        "{station} --start {start} --duration {seconds} --format f32 --rate 1k --carrier 0 {flags}"
    )));
    let keying: Vec<bool> = levels.iter().map(|&it| (it > 0.6) == (station == "jjy")).collect();
    let (mut at_ms, mut all) = (0, Vec::new());
    for run in keying.chunk_by(|a, b| a == b) {
        let (n, length_ms) = (all.len() as u64, run.len() as u64);
        all.extend((run[0] && length_ms > 20).then_some([at_ms + n % 3, length_ms + n % 5]));
        at_ms += length_ms;
    }
    all
}

/// The same, with a 0 and a 1 exchanged in one second of each minute.
fn flipped(mut pulses: Vec<Pulse>, second: u64, sum_ms: u64) -> Vec<Pulse> {
    let own = pulses.iter_mut().filter(|pulse| ((pulse[0] + 100) / 1000 + 55) % 60 == second);
    own.for_each(|pulse| pulse[1] = sum_ms - pulse[1]);
    pulses
}

fn clock(ms: u64) -> String {
    format!("09:{:02}:{:02}.{:03}", ms / 60_000, ms / 1000 % 60, ms % 1000)
}

fn widths(pulses: &[Pulse]) -> String {
    pulses.iter().map(|pulse| format!("{}\n", pulse[1])).collect()
}

fn pauses(pulses: &[Pulse]) -> String {
    pulses.windows(2).map(|two| format!("{}\n", two[1][0] - two[0][0] - two[0][1])).collect()
}

fn stamped(pulses: &[Pulse]) -> String {
    pulses
        .iter()
        .map(|[start, width]| format!("{} -> {width} ms\n", clock(start + width)))
        .collect()
}

fn periods(pulses: &[Pulse]) -> String {
    let befores = [1000].into_iter().chain(pulses.windows(2).map(|two| two[1][0] - two[0][0]));
    pulses.iter().zip(befores).map(|(pulse, since)| format!("{since};{}\n", pulse[1])).collect()
}

fn saved(text: &str) -> Folder {
    let folder = Folder::new();
    folder.write("a.txt", text);
    folder
}

/// Checks that a log gives at least so many minutes, each of them in its place.
#[track_caller]
fn assert_true(text: &str, flags: &str, station: &str, start: &str, least: usize) -> Output {
    let output = saved(text).decode("a.txt", flags);
    let minutes = events(&output, "minute");
    assert!(minutes.len() >= least, "{minutes:?} {}", summary(&output));
    for minute in minutes {
        let true_s = unix_s(&minute["utc"]) - unix_s(&start.into());
        let is_true = (number(&minute, "offset_s") - true_s).abs() < 0.03;
        assert!(is_true && minute["station"] == station, "{minute} {}", summary(&output));
    }
    output
}

#[test]
fn a_bad_parity_is_named_and_never_read_as_another_station() {
    for (station, second, sum_ms) in [("jjy", 36, 1300), ("dcf77", 28, 300)] {
        let pulses = flipped(pulses(station, START, 200, ""), second, sum_ms);
        for form in [widths, stamped, periods] {
            let summary =
                summary(&exits(&mut saved(&form(&pulses)).longwave("decode --json a.txt"), 1));
            assert_eq!(summary["station"], station, "{summary}");
            assert_says(summary["reason"].as_str().unwrap(), &["parity", &second.to_string()]);
        }
    }
}

#[test]
fn pauses_are_told_from_the_widths_of_the_other_station() {
    for (station, flags) in [("jjy", ""), ("wwvb", "--dut1 -0.2")] {
        let start = "2026-01-21T03:06:55Z";
        assert_true(&pauses(&pulses(station, start, 260, flags)), "", station, start, 3);
    }
}

#[test]
fn frames_that_are_valid_for_two_stations_need_a_flag() {
    let start = "2026-01-21T03:06:55Z";
    let text = pauses(&pulses("jjy", start, 130, ""));
    refuse(&mut saved(&text).longwave("decode a.txt"), &["WWVB", "JJY", "--columns pause for JJY"]);
    assert_true(&text, "--columns pause", "jjy", start, 2);
}

#[test]
fn an_emulator_with_bad_parity_is_not_taken_for_the_other_station() {
    // With the minute's parity inverted, 12:03, 12:05 and 12:06 JST are valid frames of WWVB.
    for (start, seconds) in [("2026-01-21T03:04:55Z", 130), ("2026-01-21T03:02:55Z", 70)] {
        let text = pauses(&flipped(pulses("jjy", start, seconds, ""), 37, 1300));
        refuse(&mut saved(&text).longwave("decode a.txt"), &["WWVB", "--columns pause for JJY"]);
    }
}

#[test]
fn widths_that_are_also_the_pauses_of_the_other_station_need_a_flag() {
    let start = "2026-01-21T03:06:55Z";
    let text = widths(&pulses("jjy", start, 130, ""));
    refuse(&mut saved(&text).longwave("decode a.txt"), &["WWVB", "--columns width for JJY"]);
    assert_true(&text, "--columns width", "jjy", start, 2);
}

#[test]
fn a_short_list_that_only_one_station_could_send_needs_no_flag() {
    for station in ["jjy", "wwvb"] {
        let start = "2026-01-21T04:06:55Z";
        assert_true(&widths(&pulses(station, start, 130, "")), "", station, start, 2);
    }
}

#[test]
fn frames_decide_the_reading_even_after_a_long_opening_without_any() {
    // No call sign falls in this stretch, so each second has one pulse.
    let start = "2026-01-21T03:16:55Z";
    let mut pulses = pulses("jjy", start, 1680, "");
    // For 1,380 s the seconds are regular, but their symbols spell nothing.
    let noise = pulses.iter_mut().zip(0_usize..).take_while(|(pulse, _)| pulse[0] < 1_380_000);
    noise.for_each(|(pulse, n)| pulse[1] = [800, 500, 800, 200, 800][n * n % 1009 % 5]);
    assert_true(&pauses(&pulses), "", "jjy", start, 3);
}

#[test]
fn stamps_place_the_minutes_after_a_dropout() {
    let mut pulses = pulses("jjy", START, 320, "");
    pulses.drain(130..150);
    assert_true(&stamped(&pulses), "", "jjy", START, 3);
}

#[test]
fn widths_alone_outlast_glitches_and_lost_pulses() {
    for station in ["jjy", "wwvb", "dcf77", "msf", "bpc"] {
        let mut pulses = pulses(station, START, 320, "");
        [30, 100, 200].into_iter().for_each(|n| pulses.insert(n, [0, 12]));
        assert_true(&widths(&pulses), "", station, START, 4);
        pulses.remove(170);
        let output = assert_true(&widths(&pulses), "", station, START, 3);
        assert_says(&summary(&output)["notes"].to_string(), &["too few pulses"]);
    }
}

#[test]
fn widths_alone_with_several_pulses_in_a_second() {
    let output =
        assert_true(&widths(&pulses("msf", START, 200, "--dut1 -0.3")), "", "msf", START, 3);
    // The widths do not show which seconds had two pulses, and so not DUT1's sign.
    assert!(events(&output, "minute").iter().all(|minute| minute["dut1_s"].is_null()));
    let start = "2026-10-21T04:14:55Z";
    assert_true(&widths(&pulses("jjy", start, 260, "")), "", "jjy", start, 3);
}

#[test]
fn widths_that_are_numbered_or_wrapped_or_among_chatter() {
    let pulses = pulses("wwvb", START, 200, "");
    let each = |line: fn(usize, u64) -> String| -> String {
        pulses.iter().enumerate().map(|(n, pulse)| line(n, pulse[1])).collect()
    };
    for text in [
        each(|n, width| format!("#{n} {width} ms\n")),
        each(|n, width| format!("{width}{}", if n % 8 == 7 { "\n" } else { ", " })),
        each(|n, width| {
            let chatter = if n % 19 == 3 { "Heat: 21.5 C, damp: 45 %\n" } else { "" };
            format!("Period: {} ms, pulse: {width} ms\n{chatter}", 999 + n % 3)
        }),
    ] {
        assert_true(&text, "", "wwvb", START, 3);
    }
}

#[test]
fn frames_that_are_spread_over_lines() {
    let start = "2026-10-21T04:06:00Z";
    let bit =
        |[start, width]: Pulse| format!("Bit {}: {}\n", (start + 100) / 1000 % 60, width / 150);
    let text: String = pulses("dcf77", start, 190, "").into_iter().map(bit).collect();
    assert_true(&text, "", "dcf77", start, 3);
    let rows = |minute: &[Pulse]| {
        let row = |least_ms: u64| -> String {
            minute.iter().map(|pulse| if pulse[1] > least_ms { '1' } else { '0' }).collect()
        };
        format!("A: {}\nB: {}\n", row(150), row(250))
    };
    let text: String = pulses("msf", start, 240, "").chunks_exact(60).map(rows).collect();
    assert_true(&text, "", "msf", start, 3);
}

#[test]
fn two_pins_that_gpiomon_names_are_kept_apart() {
    let module = pulses("dcf77", START, 200, "").into_iter().map(|pulse| (pulse, 17));
    let both = module.chain((0..200).map(|n| ([1000 * n + 300, 100], 4)));
    let mut edges: Vec<(u64, &str, u8)> = both
        .flat_map(|([start, width], pin)| [(start, "rising", pin), (start + width, "falling", pin)])
        .collect();
    edges.sort_unstable();
    let line = |&(ms, edge, pin): &(u64, &str, u8)| {
        format!("{}.{:03}000000\t{edge}\t\"GPIO{pin}\"\n", 900 + ms / 1000, ms % 1000)
    };
    let output = assert_true(&edges.iter().map(line).collect::<String>(), "", "dcf77", START, 3);
    assert_says(summary(&output)["input"].as_str().unwrap(), &["pin 17"]);
}

#[test]
fn a_table_that_is_damaged_or_lacks_a_part_says_so() {
    let rows = periods(&pulses("dcf77", START, 200, ""));
    for cell in ["n/a", "#DIV/0!"] {
        let damaged = saved(&format!("period;width\n{cell};104\n{rows}")).decode("a.txt", "");
        assert_says(&summary(&damaged)["notes"].to_string(), &["before line 3 is damaged"]);
    }
    let cut = |end: &str| -> String {
        rows.lines().map(|row| format!("{}{end}\n", row.split(';').next().unwrap())).collect()
    };
    for (text, cause) in [
        (cut(";"), "column 2 is empty"),
        (cut(""), "only periods"),
        ("period,width\n".into(), "no rows"),
    ] {
        refuse(&mut saved(&text).longwave("decode a.txt"), &[cause]);
    }
}
