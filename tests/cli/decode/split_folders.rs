//! Seeded folders of split recordings with gaps, in which nothing may be misdated.
//!
//! `LONGWAVE_SPLIT_FOLDERS=1000` sets the number of folders, and `=40..41` picks seeds.

use std::f64::consts::TAU;
use std::ops::Range;

use chrono::{DateTime, SecondsFormat};
use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::Folder;
use crate::support::{generate, number, report, text, unix_s};

const RATE_HZ: f64 = 250.0;
/// The largest error of a date that is right, as in the shared corpus.
const TOLERANCE_S: f64 = 0.03;

struct Piece {
    name: String,
    /// The Unix time of its first sample.
    start_s: f64,
    length_s: f64,
    /// The number of gaps before it.
    stretch: usize,
}

fn utc(unix_s: f64) -> DateTime<chrono::Utc> {
    DateTime::from_timestamp_micros((unix_s * 1e6).round() as i64).unwrap()
}

fn log_uniform(rng: &mut Xoshiro256PlusPlus, range: Range<f64>) -> f64 {
    rng.random_range(range.start.ln()..range.end.ln()).exp()
}

/// A gap of up to a day. Most are whole minutes to within a few milliseconds.
fn gap_s(rng: &mut Xoshiro256PlusPlus) -> f64 {
    let minutes = match rng.random_range(0..4) {
        0 => return log_uniform(rng, 0.004..86_400.0),
        1 => 1440.0,
        2 => 60.0 * log_uniform(rng, 1.0..24.0).round(),
        _ => log_uniform(rng, 1.0..1440.0).round(),
    };
    60.0 * minutes + rng.random_range(-0.005..0.005)
}

/// Writes one seed's files to `night`, and says what is in them.
fn record(seed: u64, folder: &Folder) -> (Vec<Piece>, String) {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let station = ["dcf77", "wwvb", "jjy", "msf"][rng.random_range(0..4)];
    let cn0_dbhz = rng.random_range(28..50);
    let whole_hz = f64::from(rng.random_range(-40..40));
    let carrier_hz = whole_hz + if rng.random() { rng.random_range(0.0..1.0) } else { 0.0 };
    let is_stamped = rng.random_bool(0.2);
    // The radio's oscillator may run on through a gap, or start again with any phase.
    let keeps_phase: bool = rng.random();
    let full_s = log_uniform(rng, 3.0..300.0).round();
    let count = (rng.random_range(100.0..300.0) / full_s).ceil().max(2.0) as usize;

    let first_s = rng.random_range(1.6e9..1.9e9);
    let (mut pieces, mut start_s, mut gaps) = (Vec::new(), first_s, Vec::new());
    for n in 0..count {
        let is_last = n + 1 == count;
        // A gap is hardest to see beside the first or the last piece.
        if n > 0 && rng.random_bool(if n == 1 || is_last { 0.35 } else { 0.5 / count as f64 }) {
            let gap_s = gap_s(rng);
            start_s += gap_s;
            gaps.push((n, gap_s));
        }
        let length_s = if is_last { rng.random_range(3.0..=full_s).round() } else { full_s };
        let name = match is_stamped {
            true => format!("night/rec_{}Z.cf32", utc(start_s).format("%Y%m%d_%H%M%S")),
            false => format!("night/rec-{n:03}.cf32"),
        };
        pieces.push(Piece { name, start_s, length_s, stretch: gaps.len() });
        start_s += length_s;
    }

    for run in pieces.chunk_by(|a, b| a.stretch == b.stretch) {
        let start = utc(run[0].start_s).to_rfc3339_opts(SecondsFormat::Micros, true);
        let length_s: f64 = run.iter().map(|piece| piece.length_s).sum();
        let samples: Vec<Complex32> = bytemuck::pod_collect_to_vec(&generate(&format!(
            "{station} --start {start} --duration {length_s} --format cf32 --rate {RATE_HZ} \
             --carrier={carrier_hz} --cn0 {cn0_dbhz} --seed {}",
            rng.random::<u32>()
        )));
        let cycles =
            if keeps_phase { carrier_hz * (run[0].start_s - first_s) } else { rng.random() };
        let turn = Complex32::cis((TAU * cycles.fract()) as f32);
        let samples: Vec<Complex32> = samples.iter().map(|sample| sample * turn).collect();
        for (piece, samples) in run.iter().zip(samples.chunks((full_s * RATE_HZ) as usize)) {
            folder.write(&piece.name, bytemuck::cast_slice::<_, u8>(samples));
        }
    }
    let what = format!("seed {seed}: {station}, {cn0_dbhz} dB-Hz, {count} pieces of {full_s} s");
    (pieces, format!("{what}, gaps {gaps:.4?}"))
}

#[derive(Default)]
struct Tally {
    dates: usize,
    gaps: usize,
    /// Seams with no gap, in a stretch that is long enough to give a time, and those joined.
    seams: usize,
    joined: usize,
    faults: Vec<String>,
}

fn try_folder(seed: u64, tally: &mut Tally) {
    let folder = Folder::new();
    let (pieces, what) = record(seed, &folder);
    let words = format!("decode --json --seconds --jobs 1 --rate {RATE_HZ} night");
    let output = folder.longwave(&words).output().unwrap();
    assert!(matches!(output.status.code(), Some(0 | 1)), "{what}: {output:?}");
    let events: Vec<Value> =
        text(&output.stdout).lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let index = |name: &Value| pieces.iter().position(|it| *name == it.name).unwrap();
    // For each piece, the first piece of the recording in which it was decoded.
    let mut firsts: Vec<usize> = (0..pieces.len()).collect();
    for summary in &events {
        for part in summary["parts"].as_array().into_iter().flatten() {
            firsts[index(part)] = index(&summary["source"]);
        }
    }

    // Minutes and seconds are the events with a date.
    for event in events.iter().filter(|event| event["utc"].is_string()) {
        let first = index(&event["source"]);
        // A second's own `offset_s` is one noisy measurement. A clock follows the tracked one.
        let place = if event["type"] == "second" { "tracked_offset_s" } else { "offset_s" };
        // An instant within the tolerance of a seam may be dated by either side.
        let (mut offset_s, mut is_right) = (number(event, place), false);
        for n in (first..pieces.len()).take_while(|&n| firsts[n] == first) {
            let is_from = n == first || offset_s > -TOLERANCE_S;
            let is_to =
                firsts.get(n + 1) != Some(&first) || offset_s < pieces[n].length_s + TOLERANCE_S;
            let error_s = unix_s(&event["utc"]) - pieces[n].start_s - offset_s;
            is_right |= is_from && is_to && error_s.abs() <= TOLERANCE_S;
            offset_s -= pieces[n].length_s;
        }
        tally.dates += 1;
        if !is_right {
            tally.faults.push(format!("{what}: misdated {event}"));
            break;
        }
    }

    tally.gaps += pieces[pieces.len() - 1].stretch;
    let mut first = 0;
    for run in pieces.chunk_by(|a, b| a.stretch == b.stretch) {
        let length_s: f64 = run.iter().map(|piece| piece.length_s).sum();
        for n in (1..run.len()).filter(|_| length_s >= 150.0) {
            let is_joined = firsts[first + n] == firsts[first + n - 1];
            tally.seams += 1;
            tally.joined += usize::from(is_joined);
            // With more than a frame on each side, the symbols alone can show that there is no gap.
            // Near a real gap, files that fit the times on both sides of it may be left apart.
            let has_no_gap = run.len() == pieces.len();
            let before_s = n as f64 * run[0].length_s;
            if !is_joined && has_no_gap && before_s.min(length_s - before_s) >= 75.0 {
                tally.faults.push(format!("{what}: {} was not joined", run[n].name));
                break;
            }
        }
        first += run.len();
    }
}

#[test]
fn continuous_pieces_are_joined_and_nothing_is_misdated() {
    let wanted = std::env::var("LONGWAVE_SPLIT_FOLDERS").unwrap_or_else(|_| "10".into());
    let (from, to) = wanted.split_once("..").unwrap_or(("0", &wanted));
    let mut tally = Tally::default();
    for seed in from.parse().unwrap()..to.parse().unwrap() {
        try_folder(seed, &mut tally);
    }
    let Tally { dates, gaps, seams, joined, faults } = tally;
    report(&format!("{gaps} gaps, {dates} dates, {joined} of {seams} continuous seams joined"));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(dates > 0 && 10 * joined >= 8 * seams, "only {joined} of {seams} seams were joined");
}
