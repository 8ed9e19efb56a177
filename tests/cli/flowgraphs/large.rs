//! Graphs with as many blocks as a file may have.

use std::fs::{self, File};
use std::path::Path;

use super::graph;
use crate::support::{Process, START, generate};

/// The limit in `docs/flowgraphs.md`.
const MAX_BLOCKS: usize = 256;
const RECORDING: &str = "air = { type = 'files', paths = ['air.s16'], rate = '1k' }\n";

/// Runs a graph with its standard output in `out.txt`. A hang fails the test.
fn exit_code(folder: &Path, blocks: &str) -> Option<i32> {
    let out = File::create(folder.join("out.txt")).unwrap();
    let notes = File::create(folder.join("notes.txt")).unwrap();
    Process::start(graph(folder, blocks).stdout(out).stderr(notes)).wait()
}

fn taps(from: &str, count: usize) -> String {
    let tap = |n| format!("tap{n} = {{ type = 'file', from = '{from}', path = '{n}.s16' }}\n");
    (0..count).map(tap).collect()
}

fn signal(duration_s: u32) -> Vec<u8> {
    generate(&format!("msf --start {START} --duration {duration_s} --rate 1k --carrier 250"))
}

#[track_caller]
fn assert_taps_hold(folder: &Path, count: usize, samples: &[u8]) {
    for n in 0..count {
        assert!(fs::read(folder.join(format!("{n}.s16"))).unwrap() == samples, "tap {n}");
    }
}

#[test]
fn every_tap_on_one_source_gets_all_samples() {
    let (folder, samples) = (tempfile::tempdir().unwrap(), signal(5));
    fs::write(folder.path().join("air.s16"), &samples).unwrap();
    let blocks = RECORDING.to_owned() + &taps("air", MAX_BLOCKS - 1);
    assert_eq!(exit_code(folder.path(), &blocks), Some(0));
    assert_taps_hold(folder.path(), MAX_BLOCKS - 1, &samples);
}

/// Each of these taps gets a DAC of its own, so about twice as many blocks run as are written.
#[test]
fn every_tap_on_one_wave_gets_all_samples() {
    let folder = tempfile::tempdir().unwrap();
    let blocks = format!(
        "code = {{ type = 'timecode', station = 'msf', start = '{START}', duration = 5 }}
        keying = {{ type = 'keying', from = 'code', rate = '1k' }}
        wave = {{ type = 'carrier', from = 'keying', carrier = 250 }}
        {}",
        taps("wave", MAX_BLOCKS - 3)
    );
    assert_eq!(exit_code(folder.path(), &blocks), Some(0));
    let first = fs::read(folder.path().join("0.s16")).unwrap();
    assert_eq!(first.len(), 5 * 1000 * 2);
    assert_taps_hold(folder.path(), MAX_BLOCKS - 3, &first);
}

#[test]
fn every_one_of_many_codecs_is_heard() {
    const CODECS: usize = 100;
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("air.s16"), signal(80)).unwrap();
    let names: Vec<String> = (0..CODECS).map(|n| format!("codec{n}")).collect();
    let codec = |name| format!("{name} = {{ type = 'codec', from = 'pulses' }}\n");
    let blocks = format!(
        "{RECORDING}mix = {{ type = 'mixer', from = 'air', carrier = 250 }}
        envelope = {{ type = 'envelope', from = 'mix' }}
        level = {{ type = 'threshold', from = 'envelope' }}
        pulses = {{ type = 'slicer', from = 'level', station = 'msf' }}
        {}out = {{ type = 'json', from = {names:?} }}",
        names.iter().map(codec).collect::<String>()
    );
    assert_eq!(exit_code(folder.path(), &blocks), Some(0));
    let printed = fs::read_to_string(folder.path().join("out.txt")).unwrap();
    assert_eq!(printed.matches(r#""utc":"2025-07-23T13:38:00Z""#).count(), CODECS);
}
