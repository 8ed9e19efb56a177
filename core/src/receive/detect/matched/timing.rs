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
use super::templates::Templates;
use crate::receive::detect::alignment::{BEFORE, Edge, MAX_ALIGNMENT_NATS, alignment};
use crate::receive::detect::detection::TimingInput;
use crate::receive::front::{CELL_S, CELLS};
use crate::receive::soft::{Mark, SHIFTS, States};
use crate::receive::timing::{PROFILE_REACH, Profile, SecondClock};

/// The cell noise over the carrier power above which a single mark is of no use: 20 dB-Hz.
/// Empirical; checked by `cargo bench --bench air -- weak`.
const MAX_MARK_NOISE: f32 = 1.0;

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
}

/// A second can be tried late only once the next has come, so each profile is of the previous second.
pub(super) struct Profiler {
    /// The last three seconds, each divided by its noise.
    cells: [Complex32; 3 * CELLS],
    pending: Option<Pending>,
}

impl Profiler {
    pub fn new() -> Self {
        Self { cells: [Complex32::ZERO; 3 * CELLS], pending: None }
    }

    /// How much better a second fits where it is than at each shift, and its input to timing recovery.
    pub fn align(
        &mut self,
        second: &Equalised,
        templates: &Templates,
        predicted: Option<States>,
    ) -> ([f32; SHIFTS.len()], TimingInput) {
        let (cells, noise) = (&second.cells[BEFORE..], second.noise);
        let predicted = predicted.unwrap_or(States::MAX);
        let next = Pending { start_s: second.start_s, cell_snr: noise.recip(), predicted };
        // A profile needs the previous second, so seconds are kept from a little above the limit.
        let profile = (noise > 0.7 * MAX_MARK_NOISE).then(|| self.profile(next, cells, templates));
        let profile = profile.flatten().filter(|_| noise > MAX_MARK_NOISE);

        // The gain was fitted to this alignment, which favours it by about this much.
        let energy = templates.mean(|cell| cell.norm_sqr()) * CELLS as f32;
        let bias = (second.gain_variance * energy / noise).min(1.0) * LN_2;
        let mut leads = alignment(cells, &templates.all, &templates.foreign, noise);
        for (lead, shift) in leads.iter_mut().zip(SHIFTS) {
            let index = (shift + PROFILE_REACH) % CELLS;
            if let Some(log) = profile.as_ref().and_then(|(_, logs)| logs.get(index)) {
                *lead = (-log).clamp(-MAX_ALIGNMENT_NATS, MAX_ALIGNMENT_NATS);
            }
            *lead -= bias * (shift.min(CELLS - shift) as f32 / 30.0).min(1.0);
        }
        let input = profile.map(|(start_s, logs)| TimingInput::Profile(start_s, Box::new(logs)));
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
        let profile: Profile =
            templates.shapes().scores(&sums, last.cell_snr, templates.reverses(), last.predicted);
        Some((last.start_s, profile.map(|log| log - profile[PROFILE_REACH])))
    }
}
