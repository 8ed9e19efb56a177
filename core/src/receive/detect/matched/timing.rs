//! The matched detector's timing measurements.
//!
//! A strong second gives a mark from its on-time edge. In a weak second the edge is mostly noise, so
//! it gives a profile, and timing recovery adds up the profiles of many seconds:
//!
//! ```text
//! profile(τ) = ln mean p(x(t + τ) | state) − the same at τ = 0       the mean is over the states
//! ```

use std::f32::consts::LN_2;

use num_complex::Complex32;

use super::correlator::Equalised;
use super::templates::{Correlation, Templates};
use crate::receive::detect::alignment::{BEFORE, Edge, MAX_ALIGNMENT_NATS, Template, alignment};
use crate::receive::detect::detection::TimingInput;
use crate::receive::front::{CELL_S, CELLS, FrontEnd};
use crate::receive::soft::{Mark, SHIFTS, States};
use crate::receive::timing::{PROFILE_REACH, Profile, SecondClock};

/// The cell noise over the carrier power above which a single mark is of no use: 20 dB-Hz.
/// Empirical; checked by `cargo bench --bench air -- weak`.
const MAX_MARK_NOISE: f32 = 1.0;
/// The bound on the log odds for the sign of the predictions. Derived: a slip is noticed within
/// about 10 s at -4 dB-Hz, where a second gives 1 nat.
const MAX_PREDICTION_NATS: f32 = 8.0;

/// Times the on-time edge, over as many cells as the clock's uncertainty calls for.
pub(super) fn edge_mark(
    second: &Equalised,
    templates: &Templates,
    clock: &SecondClock,
) -> Option<Mark> {
    let reach = (2.5 * clock.uncertainty_s() / CELL_S).clamp(2.0, 5.0) as usize;
    let is_step = templates.station.keys_amplitude();
    let (reach, smoothing) = if is_step { (reach, reach) } else { (5, 2) };
    let Equalised { ref cells, ref expected, noise, .. } = *second;
    let on_time = BEFORE + templates.on_time;
    Edge { cells, expected, on_time, reach, smoothing, noise, floor_s: 3e-4 }.mark(clock)
}

/// What a profile needs to know of its second.
struct Pending {
    start_s: f64,
    cell_snr: f32,
    predicted: States,
    nats_per_cell: f32,
    bias_nats_per_cell: f32,
}

impl Pending {
    fn new(front: &FrontEnd, second: &Equalised, templates: &Templates, predicted: States) -> Self {
        let (start_s, cell_snr) = (second.start_s, second.noise.recip());
        let edge_nats = cell_snr * edge_energy(second, templates, predicted);
        // Resampling blunts each edge by the same factor by which it lowers the noise.
        let nats_per_cell = edge_nats * front.cells.noise_kept(start_s);
        // The gain was fitted to this second where the clock has it. The noise that it took up looks
        // like a signal in that place, whose relative power is the gain's variance.
        let bias_nats_per_cell = edge_nats * second.gain_variance.min(1.0);
        Self { start_s, cell_snr, predicted, nats_per_cell, bias_nats_per_cell }
    }
}

/// |s₁ − s₀|²: the energy of the difference between a second's signal and the same a cell later.
/// Only edges that are known count: those that the second shows, or those that were predicted.
fn edge_energy(second: &Equalised, templates: &Templates, predicted: States) -> f32 {
    let energy = |cell: &dyn Fn(usize) -> Complex32| {
        let first = (cell(0) - second.expected[BEFORE - 1]).norm_sqr();
        first + (1..CELLS).map(|i| (cell(i) - cell(i - 1)).norm_sqr()).sum::<f32>()
    };
    let mean = mean_template(templates, predicted);
    energy(&|i| second.expected[BEFORE + i]).max(energy(&|i| mean[i]))
}

/// The mean of the templates of some states.
fn mean_template(templates: &Templates, states: States) -> Template {
    let chosen = (0..templates.all.len()).filter(|state| (states >> state) & 1 == 1);
    let count = chosen.clone().count().max(1) as f32;
    std::array::from_fn(|i| {
        chosen.clone().map(|it| templates.all[it][i]).sum::<Complex32>() / count
    })
}

/// A second can be tried late only once the next has come, so each profile is of the previous second.
pub(super) struct Profiler {
    /// The last three seconds, each divided by its noise.
    cells: [Complex32; 3 * CELLS],
    pending: Option<Pending>,
    /// The log odds that the predicted states have the right sign.
    prediction_nats: f32,
}

impl Profiler {
    pub fn new() -> Self {
        Self { cells: [Complex32::ZERO; 3 * CELLS], pending: None, prediction_nats: 0.0 }
    }

    /// The predicted states, or all states while the signal contradicts the predictions.
    ///
    /// After the carrier loop slips by 180°, the predictions have the wrong sign for a minute or
    /// more. A reversed template fits worst where the second truly lies, and would drive the clock
    /// away. So a sequential test compares the predictions with their negatives.
    fn checked(&mut self, predicted: States, second: &Equalised, templates: &Templates) -> States {
        let mean = mean_template(templates, predicted);
        let nats = 4.0 * Correlation::of(&second.cells[BEFORE..], &mean).sum.re / second.noise;
        let is_believed = self.prediction_nats > 0.0;
        self.prediction_nats =
            (self.prediction_nats + nats).clamp(-MAX_PREDICTION_NATS, MAX_PREDICTION_NATS);
        if is_believed { predicted } else { States::MAX }
    }

    /// How much better a second fits where it is than at each shift, and its input to timing recovery.
    pub fn align(
        &mut self,
        front: &FrontEnd,
        second: &Equalised,
        templates: &Templates,
        predicted: Option<States>,
    ) -> ([f32; SHIFTS.len()], TimingInput) {
        let (cells, noise) = (&second.cells[BEFORE..], second.noise);
        let predicted = predicted.map_or(States::MAX, |it| self.checked(it, second, templates));
        // A profile needs the previous second, so seconds are kept from a little above the limit.
        let profile = (noise > 0.7 * MAX_MARK_NOISE).then(|| {
            self.profile(Pending::new(front, second, templates, predicted), cells, templates)
        });
        let profile = profile.flatten().filter(|_| noise > MAX_MARK_NOISE);

        // The gain was fitted to this alignment, which favours it by about this much.
        let energy = templates.mean(|cell| cell.norm_sqr()) * CELLS as f32;
        let bias = (second.gain_variance * energy / noise).min(1.0) * LN_2;
        let mut leads = alignment(cells, &templates.all, &templates.foreign, noise);
        for (lead, shift) in leads.iter_mut().zip(SHIFTS) {
            let index = (shift + PROFILE_REACH) % CELLS;
            if let Some(log) = profile.as_ref().and_then(|(_, profile)| profile.logs.get(index)) {
                *lead = (-log).clamp(-MAX_ALIGNMENT_NATS, MAX_ALIGNMENT_NATS);
            }
            *lead -= bias * (shift.min(CELLS - shift) as f32 / 30.0).min(1.0);
        }
        let input = profile.map(|(start_s, it)| TimingInput::Profile(start_s, Box::new(it)));
        (leads, input.unwrap_or(TimingInput::Mark))
    }

    /// Keeps a second, and returns the start and the profile of the one just before it.
    fn profile(
        &mut self,
        next: Pending,
        cells: &[Complex32],
        templates: &Templates,
    ) -> Option<(f64, Profile)> {
        self.cells.copy_within(CELLS.., 0);
        let Pending { start_s, cell_snr, .. } = next;
        self.cells[2 * CELLS..].iter_mut().zip(cells).for_each(|(kept, x)| *kept = x * cell_snr);
        let Some(last) = self.pending.replace(next).filter(|it| start_s - it.start_s < 1.5) else {
            self.cells.copy_within(2 * CELLS.., CELLS);
            return None;
        };
        let mut sums = [Complex32::ZERO; CELLS + 2 * PROFILE_REACH + 1];
        let around = &self.cells[CELLS - PROFILE_REACH..2 * CELLS + PROFILE_REACH];
        around.iter().enumerate().for_each(|(i, cell)| sums[i + 1] = sums[i] + cell);
        let logs: [f32; 2 * PROFILE_REACH + 1] =
            templates.shapes().scores(&sums, last.cell_snr, templates.reverses(), last.predicted);
        let logs = logs.map(|log| log - logs[PROFILE_REACH]);
        let Pending { nats_per_cell, bias_nats_per_cell, .. } = last;
        Some((last.start_s, Profile { logs, nats_per_cell, bias_nats_per_cell }))
    }
}
