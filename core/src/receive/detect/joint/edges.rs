//! The timing errors τ of two signals whose edges lie close together, by least squares.
//!
//! An edge that comes τ later changes the mean over a zone of width W round it by τ / W times its
//! step. This holds for any symmetric filter in the receiver. At each boundary e between slots:
//!
//! ```text
//! R[e] = mean(x − fitted signal) = Σ h[k, e] τ[k] + noise       h = g (level before − after) / W
//! ```
//!
//! The two signals have their edges at different boundaries and in different phases, which
//! separates τ[0] from τ[1].

use num_complex::Complex64;

use super::baseband::Baseband;
use super::waveform::{SLOT_S, SLOTS, State};
use crate::receive::front::CELL_S;
use crate::receive::soft::Mark;
use crate::receive::timing::SecondClock;

/// W. Derived: as wide as leaves the neighbouring boundaries out.
const ZONE_S: f64 = 0.09;
/// The least standard deviation of a mark. Derived: a tenth of a cell.
const MIN_DEVIATION_S: f64 = 0.001;

/// A mark for each signal that has a measurable edge. `cell_noise` is the variance of a cell.
pub(super) fn marks(
    baseband: &Baseband,
    clocks: &[SecondClock; 2],
    states: [&State; 2],
    gains: [Complex64; 2],
    cell_noise: f64,
) -> [Option<Mark>; 2] {
    let starts_s = [clocks[0].start_s, clocks[1].start_s];
    // The normal equations: their diagonal, their other element and their right side.
    let (mut diagonal, mut cross, mut right) = ([0.0; 2], 0.0, [0.0; 2]);
    for boundary in 0..SLOTS as isize {
        let from_s = (starts_s[0] + starts_s[1] - ZONE_S) / 2.0 + boundary as f64 * SLOT_S;
        if !baseband.holds(from_s) {
            continue;
        }
        let fitted = |k: usize| {
            gains[k] * states[k].mean_level(from_s - starts_s[k], from_s - starts_s[k] + ZONE_S)
        };
        let residual = baseband.mean(from_s, from_s + ZONE_S) - fitted(0) - fitted(1);
        let step = |k: usize| states[k].level(boundary - 1) - states[k].level(boundary);
        let slopes = [0, 1].map(|k| gains[k] * (step(k) / ZONE_S));
        for k in 0..2 {
            diagonal[k] += slopes[k].norm_sqr();
            right[k] += (slopes[k].conj() * residual).re;
        }
        cross += (slopes[0].conj() * slopes[1]).re;
    }
    let noise = cell_noise * CELL_S / ZONE_S / 2.0;
    [0, 1].map(|own| {
        // The other signal's error is a nuisance parameter, with its clock's variance as the prior.
        let other = 1 - own;
        let prior = noise / clocks[other].uncertainty_s().hypot(MIN_DEVIATION_S).powi(2);
        let coupling = cross / (diagonal[other] + prior);
        let information = diagonal[own] - coupling * cross;
        let error_s = (right[own] - coupling * right[other]) / information;
        (information * ZONE_S.powi(2) > 4.0 * noise).then(|| Mark {
            at_s: starts_s[own] + error_s.clamp(-ZONE_S / 2.0, ZONE_S / 2.0),
            lever_s: 0.0,
            variance: noise / information + MIN_DEVIATION_S.powi(2),
        })
    })
}
