//! Timing error detectors, for both detectors. The cells x must be on the scale of the templates s.
//!
//! The coarse test is a log-likelihood ratio against each shift of the second. The fine measurement
//! linearises the expected signal at the on-time edge, with w as its smoothed slope:
//!
//! ```text
//! alignment(shift) = ln p(x | the second is here) − ln p(x | it is shifted)
//! delay            = −Σ Re(w* (x − s)) / Σ Re(w* ds/dt)
//! ```

use std::ops::Range;

use num_complex::Complex32;

use crate::dsp::narrow::{log_mean_exp, sum_of};
use crate::receive::front::{CELL_S, CELLS};
use crate::receive::soft::{MAX_STATES, Mark, SHIFTS};
use crate::receive::timing::SecondClock;

/// The signal that one state gives during a second.
pub(super) type Template = [Complex32; CELLS];

/// How many cells of the previous second are read as well.
pub(super) const BEFORE: usize = 12;

/// The variance that unknown phase data give to a cell, in phase with a carrier of amplitude 1 and in
/// quadrature. Empirical; checked by ALS162's row of `cargo bench --bench air -- weak`.
const FOREIGN_VARIANCE: [f32; 2] = [0.02, 0.25];

/// The most that one second can count for or against an alignment. Empirical; checked by
/// `never-wrong` in `sim/`.
pub(super) const MAX_ALIGNMENT_NATS: f32 = 5.0;

/// How much better the cells fit the templates than they fit them at each of the [`SHIFTS`].
/// `noise` is the variance of a cell, and the `foreign` cells hold unknown phase data.
pub(super) fn alignment(
    cells: &[Complex32],
    templates: &[Template],
    foreign: &Range<usize>,
    noise: f32,
) -> [f32; SHIFTS.len()] {
    let [along, across] = FOREIGN_VARIANCE.map(|it| 1.0 / noise - 1.0 / (noise + 2.0 * it));
    let penalty: f32 = FOREIGN_VARIANCE.iter().map(|it| (2.0 * it / noise).ln_1p() / 2.0).sum();
    let fit = |cells: &[Complex32], from: usize| {
        let mut logs = [0.0; MAX_STATES];
        for (log, template) in logs.iter_mut().zip(templates) {
            *log = explained(cells, &template[from..][..cells.len()]) / noise;
        }
        let keying = log_mean_exp(&logs[..templates.len()]);
        // The foreign cells hold either phase data, which excuse some misfit, or the bare carrier.
        let (mut data, mut bare) = (keying, keying);
        let pairs = cells.iter().zip(&templates[0][from..]).take(foreign.end.saturating_sub(from));
        for (x, s) in pairs.skip(foreign.start.saturating_sub(from)) {
            data += (x.re - s.re).powi(2) * along + x.im * x.im * across - penalty;
            bare += ((x - s).norm_sqr() - (x - 1.0).norm_sqr()) / noise;
        }
        [data, bare]
    };
    let likelier = |[data, bare]: [f32; 2]| data.max(bare);
    let here = likelier(fit(cells, 0));
    // A shifted second holds the end of one symbol and the start of another.
    let shifted = |shift: usize| {
        let (end, start) = (fit(&cells[..shift], CELLS - shift), fit(&cells[shift..], 0));
        likelier([end[0] + start[0], end[1] + start[1]])
    };
    SHIFTS.map(|shift| (here - shifted(shift)).clamp(-MAX_ALIGNMENT_NATS, MAX_ALIGNMENT_NATS))
}

/// |x|² − |x − s|²: how much of the energy of the cells the template explains.
fn explained(cells: &[Complex32], template: &[Complex32]) -> f32 {
    let [(cells, last_cells), (template, last)] =
        [cells, template].map(|it| bytemuck::cast_slice::<_, f32>(it).as_chunks::<8>());
    // Separate sums let the compiler use vector instructions.
    let mut sums = [0.0; 8];
    for (x, s) in cells.iter().zip(template) {
        sums = std::array::from_fn(|i| sums[i] + s[i] * (2.0 * x[i] - s[i]));
    }
    let rest: f32 = last_cells.iter().zip(last).map(|(x, s)| s * (2.0 * x - s)).sum();
    rest + sum_of(&sums, |sum| sum)
}

/// The inputs for timing the on-time edge in `cells`, which should look like `expected`.
pub(super) struct Edge<'a> {
    pub cells: &'a [Complex32],
    pub expected: &'a [Complex32],
    /// The cell that begins at the on-time point.
    pub on_time: usize,
    /// How many cells on either side are looked at, and over how many the slope is taken.
    pub reach: usize,
    pub smoothing: usize,
    pub noise: f32,
    /// The least standard deviation that the mark may claim.
    pub floor_s: f64,
}

impl Edge<'_> {
    /// `None` if the second has no edge.
    pub fn mark(&self, clock: &SecondClock) -> Option<Mark> {
        let slope = |i: usize, half: usize| {
            (self.expected[i + half] - self.expected[i - half]) / (2 * half) as f32
        };
        let (mut error, mut response, mut energy) = (0.0, 0.0, 0.0);
        for i in self.on_time - self.reach..self.on_time + self.reach {
            let weight = slope(i, self.smoothing).conj();
            error -= (weight * (self.cells[i] - self.expected[i])).re;
            response += (weight * slope(i, 1)).re;
            energy += weight.norm_sqr();
        }
        let variance =
            f64::from(self.noise / 2.0 * energy / (response * response)) * CELL_S.powi(2);
        (response > 1e-3 && variance < 1.0).then(|| Mark {
            at_s: clock.start_s + f64::from(error / response) * CELL_S,
            lever_s: 0.0,
            variance: variance + self.floor_s.powi(2),
        })
    }
}

/// The misfit in each tenth of a second, as the cell variance that white noise would need to give
/// it. Bursts and distortion show here in full, where the variance of single cells hides them.
pub(super) fn coarse_noise(residuals: impl Iterator<Item = Complex32>) -> f32 {
    let mut tenths = [Complex32::ZERO; 10];
    residuals.enumerate().for_each(|(i, residual)| tenths[i * 10 / CELLS] += residual);
    tenths.iter().map(Complex32::norm_sqr).sum::<f32>() / CELLS as f32
}
