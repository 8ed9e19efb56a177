//! The pulse slicer: reads pulse widths from a thresholded envelope or a receiver module's level.
//!
//! A pulse is the state that follows the on-time edge. Every width is scored on all of the
//! second's cells, so that spikes and dropouts cost only their length.

mod stretch;

use num_complex::Complex32;

use super::alignment::{BEFORE, Edge, Template, alignment, coarse_noise};
use super::{CELL_S, CELLS, Detect, Find, Front, Kind, Reading, SecondClock};
use crate::dsp::narrow::{Average, argmax, log_mean_exp, ridge};
use crate::receive::evidence::{Alphabet, Evidence, MOST_STATES, SHIFTS};
use crate::station::Station;
use stretch::{STRETCHES, Stretch, stretch_cells};

/// The cell variance assumed of a flawless signal: 10 ms of wrong level then costs 2 nats.
const LEAST_NOISE: f32 = 0.25;
/// No second of a clean signal counts for more than this, in nats.
const MOST_EVIDENCE: f32 = 20.0;
/// How many standard errors the folded edge must stand out.
const FOUND_SIGMAS: f32 = 5.5;

/// The runs of cells in which a symbol's pulse is on.
type Pulse = Vec<(usize, usize)>;

fn pulses(station: Station) -> (Vec<Pulse>, bool) {
    let shapes = station.description().shapes;
    let pulse_is_low = shapes[0].is_low(5.0);
    let runs = |shape: usize| {
        let on =
            |i: usize| i < CELLS && shapes[shape].is_low(i as f64 * 10.0 + 5.0) == pulse_is_low;
        let edges: Vec<usize> = (0..=CELLS).filter(|&i| on(i) != (i > 0 && on(i - 1))).collect();
        edges.chunks(2).map(|pair| (pair[0], pair[1])).collect()
    };
    ((0..shapes.len()).map(runs).collect(), pulse_is_low)
}

/// Looks for the on-time edges of each station between two times. A module's level may be either
/// way up.
pub(crate) fn find_slicer(
    front: &Front,
    stations: &[Station],
    from_s: f64,
    either_way: bool,
) -> Vec<Find> {
    let (origin_s, levels) = front.levels.between(from_s, f64::INFINITY);
    let mut sums = vec![0.0];
    sums.extend(levels.iter().scan(0.0, |sum, &level| {
        *sum += f64::from(level);
        Some(*sum)
    }));
    let rows = (levels.len() / CELLS).saturating_sub(2);
    let mut finds = Vec::new();
    for &station in stations.iter().filter(|station| station.keys_amplitude() && rows >= 8) {
        let (pulses, pulse_is_low) = pulses(station);
        // Every pulse is on for this long, and off for this long before it.
        let on = pulses.iter().filter_map(|pulse| Some(pulse.first()?.1)).min().unwrap_or(1);
        let off = CELLS - pulses.iter().flatten().map(|run| run.1).max().unwrap_or(0);
        let (on, off) = (on * 9 / 10, off.min(30) * 3 / 4);
        let mean =
            |from: usize, count: usize| ((sums[from + count] - sums[from]) / count as f64) as f32;
        let rise = |at: usize| mean(at, on) - mean(at - off, off);
        let rises: Vec<[f32; CELLS]> =
            (1..=rows).map(|row| std::array::from_fn(|i| rise(row * CELLS + i))).collect();
        let variance = rises.as_flattened().iter().map(|rise| rise * rise).sum::<f32>()
            / (rows * CELLS) as f32;

        let ways = [false, true].into_iter().filter(|&inverted| either_way || !inverted);
        let folded = ways.map(|inverted| {
            let sign = if pulse_is_low == inverted { 1.0 } else { -1.0 };
            let scale = sign / variance.max(0.02).sqrt();
            let scaled: Vec<_> = rises.iter().map(|row| row.map(|rise| rise * scale)).collect();
            (inverted, ridge(&scaled))
        });
        let folded: Vec<_> = folded.collect();
        let best = folded.iter().map(|(_, ridge)| ridge.score).fold(0.0, f32::max);
        for (inverted, ridge) in folded {
            if ridge.score > (FOUND_SIGMAS * (rows as f32).sqrt()).max(0.8 * best) {
                let clock = SecondClock::from_ridge(&ridge, origin_s + 1.0, rows);
                let mut slicer = Slicer::new(station, &pulses, pulse_is_low != inverted);
                slicer.learn(front, clock.after(origin_s));
                let detector = Box::new(slicer);
                finds.push(Find { station, kind: Kind::Slicer { inverted }, detector, clock });
            }
        }
    }
    finds
}

struct Slicer {
    alphabet: Alphabet,
    pulses: Vec<Pulse>,
    pulse_is_zero: bool,
    stretch: Stretch,
    /// The mean level with the pulse on and off, and overall.
    on: Average,
    off: Average,
    mean: Average,
    noise: Average,
}

impl Slicer {
    fn new(station: Station, pulses: &[Pulse], pulse_is_zero: bool) -> Self {
        Self {
            alphabet: Alphabet::of(station),
            pulses: pulses.to_vec(),
            pulse_is_zero,
            stretch: Stretch::new(),
            on: Average::primed(20.0, 0.9, 1.0),
            off: Average::primed(20.0, 0.1, 1.0),
            mean: Average::new(10.0),
            noise: Average::primed(12.0, LEAST_NOISE, 1.0),
        }
    }

    /// Reads ahead, so that the first seconds are read with the stretch and the noise known.
    fn learn(&mut self, front: &Front, mut clock: SecondClock) {
        for _ in 0..((front.levels.end_s() - clock.start_s) as usize).min(60) {
            self.read(front, &clock);
            clock.advance(1);
        }
    }

    /// A symbol's runs when every pulse ends late by some cells.
    fn runs(&self, symbol: usize, late: i32) -> impl Iterator<Item = (usize, usize)> {
        let pulse = &self.pulses[symbol];
        pulse.iter().enumerate().map(move |(i, &(from, to))| {
            let limit = pulse.get(i + 1).map_or(CELLS, |next| next.0);
            (from, to.saturating_add_signed(late as isize).clamp(from + 2, limit))
        })
    }

    fn template(&self, symbol: usize, late: i32) -> Template {
        let mut template = [Complex32::from(self.off.value); CELLS];
        self.runs(symbol, late)
            .for_each(|(from, to)| template[from..to].fill(self.on.value.into()));
        template
    }

    fn follow_levels(&mut self, levels: &[f32], symbol: usize, late: i32) {
        let (mut sum, mut count) = (0.0, 0);
        for (from, to) in self.runs(symbol, late) {
            (sum, count) = (sum + levels[from..to].iter().sum::<f32>(), count + to - from);
        }
        let total: f32 = levels.iter().sum();
        self.mean.add(total / CELLS as f32);
        if count > 0 {
            self.on.add(sum / count as f32);
        }
        self.off.add((total - sum) / (CELLS - count).max(1) as f32);
    }
}

impl Detect for Slicer {
    fn read(&mut self, front: &Front, clock: &SecondClock) -> Reading {
        let mut read = [0.0; BEFORE + CELLS];
        let step_s = clock.period_s * CELL_S;
        front.levels.resample(clock.start_s - BEFORE as f64 * step_s, step_s, &mut read);
        let read = read.map(|level| if self.pulse_is_zero { 1.0 - level } else { level });
        let (levels, cells) = (&read[BEFORE..], read.map(Complex32::from));
        let (on, off) = (self.on.value.max(self.off.value + 0.02), self.off.value);
        let mut sums = [0.0; CELLS + 1];
        (0..CELLS)
            .for_each(|i| sums[i + 1] = sums[i] + (on - off) * (levels[i] - (on + off) / 2.0));

        // Log-likelihoods for a noise of 1, against a second with no pulse.
        let symbols = self.alphabet.symbols;
        let gain =
            |symbol, late| self.runs(symbol, late).map(|(from, to)| sums[to] - sums[from]).sum();
        let gains: Vec<[f32; STRETCHES]> = (0..symbols)
            .map(|symbol| std::array::from_fn(|i| gain(symbol, stretch_cells(i))))
            .collect();
        let prior = self.stretch.log_prior();
        let usual = self.noise.value.max(LEAST_NOISE);
        let top =
            argmax(gains.iter().flat_map(|row| (0..STRETCHES).map(|i| row[i] / usual + prior[i])));
        let (symbol, late) = (top / STRETCHES, stretch_cells(top % STRETCHES));
        let best = self.template(symbol, late);
        // Choosing the symbol and its width has used up some of the misfit.
        let misfit = 1.3 * coarse_noise(cells[BEFORE..].iter().zip(&best).map(|(x, s)| x - s));
        let noise = self.noise.add(misfit).max(0.7 * misfit) + LEAST_NOISE;

        let logs = self.stretch.weigh(&gains, noise);
        let fit = log_mean_exp(&logs[..symbols]);
        let steady = |level: f32| {
            let (rise, sum) = (level - off, levels.iter().sum::<f32>());
            rise * (sum - CELLS as f32 * (off + rise / 2.0)) / noise
        };
        let keyed = fit - log_mean_exp(&[steady(off), steady(on), steady(self.mean.value)]);

        let typical = stretch_cells(argmax(prior));
        let templates: Vec<_> = (0..symbols).map(|symbol| self.template(symbol, typical)).collect();
        let mut alignment = alignment(&cells[BEFORE..], &templates, 2.0 * noise);
        // Sliced edges are too ragged to tell the smallest shifts.
        alignment[0] = alignment[1];
        alignment[SHIFTS.len() - 1] = alignment[SHIFTS.len() - 2];

        // The edge is measured against a plain step, whatever the pulse's width.
        let step: [Complex32; 2 * BEFORE] =
            std::array::from_fn(|i| if i < BEFORE { off } else { on }.into());
        let edge = Edge {
            cells: &cells,
            expected: &step,
            on_time: BEFORE,
            reach: 5,
            smoothing: 5,
            noise: 2.0 * (noise - LEAST_NOISE),
            floor_s: 0.003,
        };
        let mark = edge.mark(clock).filter(|_| !self.pulses[symbol].is_empty());
        self.follow_levels(levels, symbol, late);

        let top = logs.iter().take(symbols).copied().fold(f32::MIN, f32::max);
        let most = MOST_EVIDENCE * (LEAST_NOISE / noise).sqrt().sqrt();
        let states: [f32; MOST_STATES] =
            std::array::from_fn(|i| (logs[i % symbols] - top).max(-most));
        Reading {
            evidence: Evidence::from_logs(&states[..self.alphabet.states()]),
            keyed,
            alignment,
            mark,
            fit: fit - gains[symbol][top_index(late)] / noise - misfit / LEAST_NOISE * 5.0,
            ..Reading::blank()
        }
    }
}

fn top_index(late: i32) -> usize {
    (late - stretch_cells(0)) as usize
}
