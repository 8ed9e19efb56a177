//! JJY on both of its frequencies in one input.

use std::fs::File;
use std::process::Output;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::Folder;
use crate::support::{assert_says, events, generate, number, succeed, text, times};

const MINUTES: [&str; 2] = ["2025-07-23T13:37:00Z", "2025-07-23T13:38:00Z"];
/// The first minute begins 5 s into the input on 40 kHz, and 3 ms later on 60 kHz.
const STARTS: [&str; 2] = ["2025-07-23T13:36:55Z", "2025-07-23T13:36:54.997Z"];
const FIRST_S: [f64; 2] = [5.0, 5.003];
const FREQUENCIES_HZ: [f64; 2] = [40e3, 60e3];

/// Real samples of a sound card, and the IQ of a radio that is tuned between the carriers.
const CARD: &str = "--rate 192k --format s16";
const RADIO: &str = "--rate 32k --format cs16 --center 48k";

/// A folder with `both.raw`, in which 60 kHz is 12 dB weaker than 40 kHz.
fn both(stream: &str, seconds: u32) -> Folder {
    let [strong, weak] = [0, 1].map(|index| {
        let (name, level) = [("jjy40", 0.2), ("jjy60", 0.05)][index];
        let flags = format!("--start {} --duration {seconds} --level {level}", STARTS[index]);
        bytemuck::pod_collect_to_vec::<u8, i16>(&generate(&format!("{name} {flags} {stream}")))
    });
    // The noise leaves the stronger carrier at 45 to 50 dB-Hz.
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let sum = strong.iter().zip(weak).map(|(a, b)| a + b + random.random_range(-8000..=8000));
    let folder = Folder::new();
    folder.write("both.raw", bytemuck::cast_slice(&sum.collect::<Vec<i16>>()));
    folder
}

fn of_transmitter(output: &Output, kind: &str, index: usize) -> Vec<Value> {
    let mut all = events(output, kind);
    all.retain(|event| event["frequency_hz"] == FREQUENCIES_HZ[index]);
    all
}

/// Checks the first minutes of one transmitter, and gives its summary.
#[track_caller]
fn assert_heard(output: &Output, index: usize) -> Value {
    let minutes = of_transmitter(output, "minute", index);
    assert!(times(&minutes).starts_with(&MINUTES.map(String::from)), "{}", text(&output.stdout));
    assert!((number(&minutes[0], "offset_s") - FIRST_S[index]).abs() < 0.001, "{}", minutes[0]);
    let [summary] = of_transmitter(output, "summary", index).try_into().unwrap();
    assert_eq!(summary["minutes"], minutes.len());
    summary
}

#[test]
fn each_transmitter_gives_its_minutes_and_a_name_selects_one() {
    let folder = both(CARD, 130);
    for flags in ["", "--station jjy"] {
        let output = folder.decode("both.raw", &format!("{CARD} {flags}"));
        let [strong, weak] = [0, 1].map(|index| number(&assert_heard(&output, index), "cn0_dbhz"));
        assert!((strong - weak - 12.0).abs() < 2.0, "{strong} and {weak} dB-Hz");
    }
    for (index, name) in ["jjy40", "jjy60"].into_iter().enumerate() {
        let output = folder.decode("both.raw", &format!("{CARD} --station {name}"));
        assert_eq!(assert_heard(&output, index)["minutes"], events(&output, "minute").len());
    }
}

#[test]
fn text_csv_and_the_phase_log_tell_the_transmitters_apart() {
    let folder = both(RADIO, 130);
    let printed = |words: &str| {
        text(&succeed(&mut folder.longwave(&format!("decode {words} {RADIO}"))).stdout)
    };
    let (page, csv) = (printed("both.raw both.raw"), printed("both.raw --csv --phase-log log"));
    assert!(page.lines().all(|line| line.chars().count() <= 80), "{page}");
    assert!(csv.lines().next().unwrap().ends_with(",reason,frequency_hz,block"), "{csv}");
    for khz in [40, 60] {
        let name = format!("JJY {khz} kHz");
        assert_says(
            &page,
            &[&format!("UTC  {name}  Wed"), &format!("{name}: 2 minutes"), "Station", &name],
        );
        assert_eq!(csv.lines().filter(|row| row.ends_with(&format!(",{khz}000.0,"))).count(), 3);
    }
    // Once there is a time, the log stays with one transmitter.
    let log = text(&folder.read("log"));
    let dated = log.split_once("# The next second began").unwrap().1;
    assert!(!dated.contains("# break") && dated.lines().count() > 50, "{log}");
}

#[test]
fn a_flowgraph_says_which_block_gave_each_event() {
    let folder = both(RADIO, 130);
    let graph = "version = 2\n[block]
        air = { type = 'files', paths = ['both.raw'], rate = '32k', format = 'cs16', center = '48k' }
        tuner = { type = 'tuner', from = 'air' }
        west = { type = 'decoder', from = 'tuner', station = 'jjy60' }
        mixer = { type = 'mixer', from = 'air', carrier = '-8k' }
        slow = { type = 'decimator', from = 'mixer', rate = '1k' }
        envelope = { type = 'envelope', from = 'slow' }
        level = { type = 'threshold', from = 'envelope' }
        pulses = { type = 'slicer', from = 'level', station = 'jjy' }
        east = { type = 'codec', from = 'pulses' }
        out = { type = 'json', from = ['east', 'west'] }";
    folder.write("graph.toml", graph);
    let output = succeed(&mut folder.longwave("run graph.toml"));
    for (index, block) in ["east", "west"].into_iter().enumerate() {
        assert_eq!(assert_heard(&output, index)["block"], block);
        assert!(of_transmitter(&output, "minute", index).iter().all(|it| it["block"] == block));
    }
}

#[test]
fn each_transmitter_has_its_own_whole_recording() {
    let folder = both(RADIO, 190);
    // A file that the user has not named is not replaced, even with --force.
    folder.write("night-60kHz.sigmf-data", "mine");
    let mut listen = folder.longwave(&format!("listen - {RADIO} --json --record night --force"));
    let live = succeed(listen.stdin(File::open(folder.path().join("both.raw")).unwrap()));
    assert_eq!(folder.read("night-60kHz.sigmf-data"), b"mine");
    for (index, name) in ["night.sigmf-meta", "night-60kHz-2.sigmf-meta"].into_iter().enumerate() {
        assert!(of_transmitter(&live, "minute", index).len() >= 2, "{}", text(&live.stdout));
        let output = folder.decode(name, "");
        let summary = assert_heard(&output, index);
        assert!((number(&summary, "center_hz") - FREQUENCIES_HZ[index]).abs() < 2.0, "{summary}");
        assert!((number(&summary, "duration_s") - 190.0).abs() < 0.1, "{summary}");
        assert_eq!(summary["notes"], Value::Array(Vec::new()));
    }
}
