//! Every form of a receiver module's log gives the minutes that were sent, in either polarity.

use zip::CompressionMethod::Deflated;

use super::build::{utf16, zip};
use super::{Folder, MINUTES, assert_minutes, signal, summary};
use crate::support::{assert_says, events, number, refuse, succeed};

/// Whether DCF77 is at full strength, in each millisecond.
fn keying() -> Vec<bool> {
    signal("dcf77", "--format f32 --rate 1k --carrier 0").into_iter().map(|x| x > 0.6).collect()
}

/// The instant of each edge in milliseconds, and the level after it.
fn edges(keying: &[bool]) -> Vec<(u64, u8)> {
    let changes = (0..keying.len()).filter(|&ms| ms == 0 || keying[ms] != keying[ms - 1]);
    changes.map(|ms| (ms as u64, u8::from(keying[ms]))).collect()
}

#[track_caller]
fn assert_log(name: &str, bytes: impl AsRef<[u8]>, flags: &str) {
    let folder = Folder::new();
    folder.write(name, bytes);
    assert_minutes(&folder.decode(name, flags), 0.0, 0.015, name);
}

#[test]
fn levels_and_a_weak_inverted_trace() {
    let every_10_ms = || keying().into_iter().step_by(10).map(u8::from);
    let levels: String = every_10_ms().map(|level| format!("{level}\n")).collect();
    assert_log("levels.txt", &levels, "--rate 100");
    let inverted: String = every_10_ms().map(|level| format!("{}\r\n", 1 - level)).collect();
    assert_log("inverted.txt", format!("\u{feff}My module\r\n\r\n{inverted}"), "--rate 100");
    let row = |(n, level): (usize, u8)| {
        let volts = 2.5 - 0.02 * f64::from(level) + (n * n % 7) as f64 * 5e-4;
        format!("{:.2};{volts:.4}\n", n as f64 / 100.0).replace('.', ",")
    };
    let trace: String = every_10_ms().enumerate().map(row).collect();
    assert_log("scope.csv", format!("Zeit (s);CH1 (V)\n{trace}"), "");
}

#[test]
fn edges_and_pulse_widths() {
    let edges = edges(&keying());
    let list = |line: &dyn Fn(u64, u8) -> String| -> String {
        edges.iter().map(|&(ms, level)| line(ms, level) + "\r\n").collect()
    };
    let seconds = list(&|ms, level| format!("{},{level}", ms as f64 / 1e3));
    assert_log("edges.csv", format!("Time [s],Channel 0\r\n{seconds}"), "");
    assert_log("utf16.csv", utf16(&format!("\u{feff}{seconds}"), u16::to_le_bytes), "");
    let wrapping = |ms: u64| (ms as u32 * 1000).wrapping_sub(90_000_000);
    assert_log("micros.log", list(&|ms, level| format!("{} {}", wrapping(ms), 1 - level)), "");
    let runs = edges.windows(2).map(|two| format!("{}\n", two[1].0 - two[0].0));
    assert_log("widths.txt", runs.collect::<String>(), "");
}

#[test]
fn where_several_readings_fit_the_one_with_valid_frames_wins() {
    // The start and the width of each pulse.
    let edges = edges(&keying());
    let jittered = |(n, it): (u64, &[(u64, u8)])| [it[0].0 + n % 3, it[1].0 - it[0].0 + n % 5];
    let pulses: Vec<[u64; 2]> = (0..).zip(edges.chunks_exact(2)).map(jittered).collect();
    let list = |line: fn([u64; 2], u64, u64) -> String| -> String {
        let start = |n: usize| pulses.get(n).map(|pulse| pulse[0]);
        let one = |(n, &own): (usize, &[u64; 2])| {
            let since = start(n.wrapping_sub(1)).map_or(1000, |before| own[0] - before);
            line(own, since, start(n + 1).map_or(1000, |next| next - own[0])) + "\n"
        };
        pulses.iter().enumerate().map(one).collect()
    };
    fn clock(ms: u64) -> String {
        format!("09:{:02}:{:02}.{:03}", ms / 60_000, ms / 1000 % 60, ms % 1000)
    }
    for (text, reading) in [
        (list(|[_, width], since, _| format!("{since},{width}")), "since"),
        (list(|[_, width], _, period| format!("{period},{width}")), "next"),
        (list(|[start, width], _, _| format!("{} -> {width}", clock(start))), "start"),
        (list(|[start, width], _, _| format!("{} -> {width}", clock(start + width))), "end"),
        (list(|[_, width], _, _| format!("{width}000")), "widths"),
    ] {
        let folder = Folder::new();
        folder.write("a.txt", text);
        let output = folder.decode("a.txt", "");
        assert_minutes(&output, 0.0, 0.015, reading);
        assert_says(summary(&output)["input"].as_str().unwrap(), &[reading]);
    }
}

#[test]
fn minutes_keep_their_places_after_hours_of_stillness() {
    let rows =
        edges(&keying()).into_iter().map(|(ms, level)| format!("{},{level}\n", 36_000_000 + ms));
    let folder = Folder::new();
    folder.write("late.csv", format!("t_ms,level\n0,0\n{}", rows.collect::<String>()));
    let output = folder.decode("late.csv", "");
    let last = events(&output, "minute").pop().unwrap();
    assert!(
        last["utc"] == MINUTES[2] && (number(&last, "offset_s") - 36_175.0).abs() < 0.015,
        "{last}"
    );
    assert!((number(&summary(&output), "duration_s") - 36_180.0).abs() < 1.0);
}

#[test]
fn a_sigrok_session_with_other_probes() {
    let sample = |(ms, full): (usize, bool)| {
        ms as u8 & 1 | u8::from(ms % 1000 < 100) << 1 | u8::from(!full) << 5
    };
    let logic: Vec<u8> = keying().into_iter().enumerate().map(sample).collect();
    let metadata = b"[device 1]\ncapturefile=logic-1\nsamplerate=1 kHz\nunitsize=1";
    assert_log("a.sr", zip(&[("metadata", metadata), ("logic-1-1", &logic)], Deflated), "");
}

#[test]
fn a_module_that_cuts_60_ms_off_each_pulse() {
    let edges = edges(&keying());
    let pulse = |it: &[(u64, u8)]| format!("{},1\n{},0\n", it[0].0, it[1].0 - 60);
    assert_log("narrow.csv", edges.chunks_exact(2).map(pulse).collect::<String>(), "");
}

#[test]
fn our_own_results_are_refused_as_such() {
    let folder = Folder::new();
    let rows = edges(&keying()).into_iter().map(|(ms, level)| format!("{ms},{level}\n"));
    folder.write("edges.csv", rows.collect::<String>());
    let printed = |words: &str| succeed(&mut folder.longwave(words)).stdout;
    folder.write("a.jsonl", printed("decode --json --seconds edges.csv"));
    folder.write("frame.json", printed("frame --json dcf77 2024-03-01T12:00Z"));
    folder.write("a.csv", printed("decode --csv --seconds edges.csv"));
    folder.write("tone.f32", bytemuck::cast_slice(&super::clean_audio()));
    printed("decode tone.f32 --rate 2k --phase-log phase.log");
    for (name, cause) in [("a.jsonl", "own JSON"), ("frame.json", "own JSON"), ("a.csv", "own CSV")]
    {
        refuse(&mut folder.longwave(&format!("decode {name}")), &[name, cause]);
        refuse(&mut folder.longwave(&format!("plot {name} -o a.svg")), &[name, cause]);
    }
    refuse(&mut folder.longwave("decode phase.log"), &["a phase log", "longwave plot"]);
}

#[test]
fn a_logger_may_write_json() {
    let line = |(ms, level)| format!("{{\"type\":\"edge\",\"ms\":{ms},\"level\":{level}}}\n");
    assert_log("edges.jsonl", edges(&keying()).into_iter().map(line).collect::<String>(), "");
}
