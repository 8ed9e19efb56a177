//! Soft pulse-width detection from hard decisions on the cells.
//!
//! Every width is scored on all the cells of the second, so a spike or a dropout ends no pulse. The
//! likelihood of a symbol is a mixture over the pulse's stretch d, and over a bank of error models m:
//!
//! ```text
//! p(b | symbol) = Σₘ wₘ Σ_d P(d | symbol) pₘ(b | the symbol's pulse, longer by d)
//! ```
//!
//! b is the sliced level, pₘ comes from `bursts.rs`, and P(d | symbol) from `stretch.rs`.

use std::ops::Range;

use num_complex::Complex32;

use super::bursts::{BurstModel, Transition, counted_cells};
use super::envelope::{EnvelopeMonitor, EnvelopeState};
use super::pulses::Pulses;
use super::stretch::{ByStretch, StretchModel, stretch_cells};
use crate::dsp::ModelBank;
use crate::dsp::narrow::{Average, greatest, log_mean_exp};
use crate::receive::detect::alignment::{
    BEFORE, Edge, MAX_ALIGNMENT_NATS, Template, alignment, coarse_noise,
};
use crate::receive::detect::detection::{Detection, MAX_SYMBOL_NATS, SymbolDetector, TimingInput};
use crate::receive::front::{CELL_S, CELLS, FrontEnd};
use crate::receive::soft::{
    Alphabet, Likelihoods, MAX_STATES, Mark, SHIFTS, SegmentLevels, Segments, States,
};
use crate::receive::timing::SecondClock;
use crate::station::Station;

// Tunables. Empirical; checked by `cargo bench --bench sensitivity`.
/// The time constant of each error model in the bank.
const MEMORIES_S: [f32; 3] = [6.0, 25.0, 100.0];
/// How far an error model may fall behind the best one.
const MAX_DEFICIT_NATS: f32 = 8.0;
/// The variance of a cell that is assumed for a flawless level when its edges are timed.
const MIN_NOISE: f32 = 0.1;
/// The most that one edge can favour a shift of the second, since a spike can move an edge.
const MAX_EDGE_NATS: f32 = 2.0;
/// Pulses that raise the mean level, which runs from 0 to 1, by less than this are no signal.
const MIN_CONTRAST: f32 = 0.02;

pub(super) struct Slicer {
    alphabet: Alphabet,
    pulses: Pulses,
    segments: Segments,
    pulse_is_zero: bool,
    /// How often each symbol is sent, relative to the mean.
    priors: Vec<f32>,
    envelope: EnvelopeMonitor,
    stretch: StretchModel,
    error_models: ModelBank<BurstModel, { MEMORIES_S.len() }>,
    noise: Average,
    last_fit: f32,
}

/// The likelihoods of one second under one error model.
struct ModelScores {
    /// For each symbol and stretch, the likelihood relative to the greatest.
    widths: Vec<ByStretch>,
    /// The log-likelihood of each symbol, of any symbol, and of no keying.
    symbols: Vec<f32>,
    any_symbol: f32,
    unkeyed: f32,
}

impl Slicer {
    pub fn new(station: Station, pulses: Pulses, inverted: bool) -> Self {
        let alphabet = Alphabet::of(station);
        // Every station sends its first two symbols most often.
        let weight = |symbol: usize| if symbol < 2 { 1.0 } else { 0.25 };
        let mean_weight = (0..alphabet.symbols).map(weight).sum::<f32>() / alphabet.symbols as f32;
        let error_models = MEMORIES_S.map(BurstModel::new);
        Self {
            alphabet,
            pulse_is_zero: pulses.are_low != inverted,
            priors: (0..alphabet.symbols).map(|symbol| weight(symbol) / mean_weight).collect(),
            envelope: EnvelopeMonitor::new(),
            stretch: StretchModel::new(&pulses),
            pulses,
            error_models: ModelBank::new(error_models, [0.0; MEMORIES_S.len()], MAX_DEFICIT_NATS),
            noise: Average::primed(20.0, MIN_NOISE, 1.0),
            last_fit: 0.0,
            segments: Segments::of(station),
        }
    }

    /// Reads up to a minute ahead, so that the models are trained before the first second counts.
    pub fn train(&mut self, front: &FrontEnd, mut clock: SecondClock) {
        for _ in 0..((front.levels.end_s() - clock.start_s) as usize).min(60) {
            self.read(front, &clock, None);
            clock.advance(1);
        }
    }

    fn counted_cells(&self) -> Range<usize> {
        let widths = self.pulses.widths().enumerate().filter_map(|(symbol, width)| {
            Some(width?.saturating_add_signed(self.stretch.most_likely_cells(symbol)))
        });
        counted_cells(widths.min().unwrap_or(0))
    }

    fn score(&self, model: &BurstModel, transitions: &[Transition; CELLS]) -> ModelScores {
        let cells = model.score(transitions, self.counted_cells());
        let pulse_log = |symbol: usize, stretch: usize| {
            let runs = self.pulses.runs(symbol, stretch_cells(stretch));
            runs.map(|run| cells.sums[run.end] - cells.sums[run.start]).sum::<f32>()
        };
        let by_stretch = |symbol| std::array::from_fn(|stretch| pulse_log(symbol, stretch));
        let mut widths: Vec<ByStretch> = (0..self.alphabet.symbols).map(by_stretch).collect();
        let top = greatest(widths.as_flattened());
        for width in widths.as_flattened_mut() {
            *width = if *width - top > -30.0 { (*width - top).exp() } else { 1e-13 };
        }
        let log = |(symbol, widths)| cells.all_off + top + self.stretch.mean(symbol, widths).ln();
        let symbols: Vec<f32> = widths.iter().enumerate().map(log).collect();
        let joint: Vec<f32> = symbols.iter().zip(&self.priors).map(|(l, p)| l + p.ln()).collect();
        ModelScores { widths, symbols, any_symbol: log_mean_exp(&joint), unkeyed: cells.unkeyed }
    }

    /// The posterior probability in each cell that the pulse was on.
    fn pulse_probabilities(&self, widths: &[ByStretch]) -> [f32; CELLS] {
        let (mut changes, mut total) = ([0.0; CELLS + 1], 0.0);
        for (symbol, likelihoods) in widths.iter().enumerate() {
            for (stretch, probability) in self.stretch.probabilities(symbol).iter().enumerate() {
                let weight = likelihoods[stretch] * probability * self.priors[symbol];
                total += weight;
                for run in self.pulses.runs(symbol, stretch_cells(stretch)) {
                    changes[run.start] += weight;
                    changes[run.end] -= weight;
                }
            }
        }
        let mut sum = 0.0;
        std::array::from_fn(|i| {
            sum += changes[i];
            (sum / total).clamp(0.0, 1.0)
        })
    }

    /// The level of each segment. A threshold hides how far a carrier was from it, so a carrier's
    /// is taken from the envelope, against the cells in which the second had its full level.
    fn segment_levels(
        &self,
        front: &FrontEnd,
        start_s: f64,
        sliced: &[f32],
        pulse: &[f32; CELLS],
    ) -> Option<SegmentLevels> {
        if !front.is_carrier() {
            return Some(self.segments.levels(|cell| sliced[cell]));
        }
        let mut cells = [Complex32::ZERO; CELLS];
        front.cells.resample(start_s, CELL_S, &mut cells);
        let envelope = cells.map(|cell| cell.norm_sqr().sqrt());
        let is_full = pulse.map(|on| if self.pulses.are_low { 1.0 - on } else { on });
        let full = envelope.iter().zip(is_full).map(|(level, weight)| level * weight).sum::<f32>()
            / is_full.iter().sum::<f32>();
        full.is_normal().then(|| self.segments.levels(|cell| envelope[cell] / full))
    }

    /// The second's alignment and its mark. `on` and `off` are the mean levels.
    fn measure_timing(
        &mut self,
        cells: &[Complex32],
        pulse: &[f32; CELLS],
        [on, off]: [f32; 2],
        clock: &SecondClock,
    ) -> ([f32; SHIFTS.len()], Option<Mark>) {
        let on = on.max(off + 0.01);
        let residual = |i: usize| cells[BEFORE + i] - (off + (on - off) * pulse[i]);
        let misfit = coarse_noise((0..CELLS).map(residual));
        let noise = 2.0 * self.noise.add(misfit).max(0.5 * misfit);

        let runs = |symbol| self.pulses.runs(symbol, self.stretch.most_likely_cells(symbol));
        let template = |symbol: usize| {
            let mut template: Template = [off.into(); CELLS];
            runs(symbol).for_each(|run| template[run].fill(on.into()));
            template
        };
        let templates: Vec<_> = (0..self.alphabet.symbols).map(template).collect();
        let mut alignment =
            alignment(&cells[BEFORE..], &templates, &(0..0), noise + 2.0 * MIN_NOISE);

        // The edge is measured against an ideal step, as far as the shortest pulse reaches.
        let first_runs = (0..self.alphabet.symbols).flat_map(|symbol| runs(symbol).next());
        let reach = first_runs.map(|run| run.end - 1).min().unwrap_or(5).clamp(2, 5);
        let expected: &[Complex32; 2 * BEFORE] =
            &std::array::from_fn(|i| if i < BEFORE { off } else { on }.into());
        let (on_time, floor_s) = (BEFORE, 0.003);
        let edge = Edge { cells, expected, on_time, reach, smoothing: reach, noise, floor_s };
        let mark = edge.mark(clock).filter(|_| pulse[0] > 0.5);

        // The ends of sliced pulses are too ragged to test the smallest shifts, so the edge tests
        // them. A module's edges lag more as its signal fades, so a slightly larger shift is tested.
        let (last, small_s) = (SHIFTS.len() - 1, SHIFTS[0].midpoint(SHIFTS[1]) as f64 * CELL_S);
        for (near, next, shift_s) in [(0, 1, small_s), (last, last - 1, -small_s)] {
            let nats = mark.and_then(|it| clock.lead_over(shift_s, it)).unwrap_or(alignment[next]);
            alignment[near] = nats.clamp(-MAX_EDGE_NATS, MAX_ALIGNMENT_NATS);
        }
        (alignment, mark)
    }
}

impl SymbolDetector for Slicer {
    fn read(&mut self, front: &FrontEnd, clock: &SecondClock, _: Option<States>) -> Detection {
        match front.is_carrier().then(|| self.envelope.check(front, &self.pulses, clock.start_s)) {
            Some(EnvelopeState::Jammed) => return Detection::jammed(self.last_fit),
            Some(EnvelopeState::Unkeyed) => return Detection::absent(),
            Some(EnvelopeState::Keyed) | None => {}
        }
        let mut levels = [0.0; BEFORE + CELLS];
        let step_s = clock.period_s * CELL_S;
        front.levels.resample(clock.start_s - BEFORE as f64 * step_s, step_s, &mut levels);
        let levels = levels.map(|level| if self.pulse_is_zero { 1.0 - level } else { level });
        let is_on = |i: usize| usize::from(levels[i] > 0.5);
        let transitions = std::array::from_fn(|i| 2 * is_on(BEFORE + i - 1) + is_on(BEFORE + i));

        // Score the second under each error model, and mix the scores.
        let scores = self.error_models.models().each_ref().map(|it| self.score(it, &transitions));
        let mix =
            |of: &dyn Fn(&ModelScores) -> f32| self.error_models.mix(scores.each_ref().map(of));
        let logs: Vec<f32> = (0..self.alphabet.symbols).map(|i| mix(&|it| it.symbols[i])).collect();
        let fit = mix(&|it| it.any_symbol);
        let keyed = fit - mix(&|it| it.unkeyed);
        self.last_fit = fit;

        // Train all the models on the best model's view of it.
        self.error_models.update(scores.each_ref().map(|it| it.any_symbol));
        let widths = &scores[self.error_models.best_index()].widths;
        let [on, off] = self.error_models.best().levels();
        let (pulse, counted) = (self.pulse_probabilities(widths), self.counted_cells());
        for model in self.error_models.models_mut() {
            model.learn(&transitions, &pulse, counted.clone());
        }
        self.stretch.learn(widths, &self.priors);

        let cells = levels.map(Complex32::from);
        let (alignment, mark) = self.measure_timing(&cells, &pulse, [on, off], clock);
        let top = greatest(&logs);
        let states: [f32; MAX_STATES] =
            std::array::from_fn(|i| (logs[i % logs.len()] - top).max(-MAX_SYMBOL_NATS));
        Detection {
            likelihoods: Likelihoods::from_logs(&states[..self.alphabet.states()]),
            levels: self.segment_levels(front, clock.start_s, &levels[BEFORE..], &pulse),
            // Pulses with no contrast fit exactly as well as no signal, so the tie is broken.
            keyed: if on - off < MIN_CONTRAST { keyed - 0.2 } else { keyed },
            alignment,
            // An edge at the very start of the input has no level before it to compare with.
            mark: mark.filter(|_| clock.start_s > front.start_s() + 0.2),
            lesson: TimingInput::Mark,
            fit,
            ..Detection::absent()
        }
    }
}
