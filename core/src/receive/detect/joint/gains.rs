//! A Kalman filter on the complex gains g of two waveforms, with a frequency-locked loop for each.
//!
//! For one pair of states, H is the 10 × 2 matrix of their levels, x the slots and σ² their noise:
//!
//! ```text
//! G  = HᵀH / σ²         r = Hᵀ(x − H g) / σ²
//! P' = (P⁻¹ + G)⁻¹      g' = g + P' r
//! q  = |x − H g|² / σ² − rᴴ P' r            the misfit, whose mean is N = 10 for the true states
//! ln p(x | states) = −ρ(q) − ln det(I + P G)
//! ρ(q) = q up to N, and N + N ln(q / N) above it
//! ```
//!
//! ρ is what remains when σ² may be raised to fit the second. It limits what a second that fits no
//! state can say. The filter's update uses that raised σ² too.

use num_complex::Complex64;

use super::baseband::Slots;
use super::waveform::SLOTS;

/// The change of a gain in one second, relative to its size. Empirical; checked by
/// `core/tests/shared_carrier.rs`, as are the two below.
const PROCESS_NOISE: f64 = 0.08;
/// The variance that a gain gets in each second at any size, relative to a slot's noise. It lets a
/// gain grow again after a fade.
const MIN_PROCESS_VARIANCE: f64 = 0.02;
/// The share of a second's change of phase that is added to the frequency.
const FREQUENCY_LOOP_GAIN: f64 = 0.15;

/// The statistics of a second under one pair of states. All are divided by σ².
#[derive(Clone, Copy)]
pub(super) struct Projection {
    /// The diagonal of G, and its other element.
    gram: [f64; 2],
    cross: f64,
    /// Hᵀx and |x|².
    correlation: [Complex64; 2],
    energy: f64,
}

impl Projection {
    pub fn new(slots: &Slots, levels: [&[f64; SLOTS]; 2]) -> Self {
        let weight = slots.noise.recip();
        let dot = |a: usize, b: usize| -> f64 {
            levels[a].iter().zip(levels[b]).map(|(a, b)| a * b).sum::<f64>() * weight
        };
        let correlate = |levels: &[f64; SLOTS]| {
            slots.values.iter().zip(levels).map(|(x, s)| x * s).sum::<Complex64>() * weight
        };
        Self {
            gram: [dot(0, 0), dot(1, 1)],
            cross: dot(0, 1),
            correlation: levels.map(correlate),
            energy: slots.values.iter().map(Complex64::norm_sqr).sum::<f64>() * weight,
        }
    }

    /// The same with σ² multiplied by a factor.
    fn with_more_noise(&self, factor: f64) -> Self {
        Self {
            gram: self.gram.map(|it| it / factor),
            cross: self.cross / factor,
            correlation: self.correlation.map(|it| it / factor),
            energy: self.energy / factor,
        }
    }
}

/// How well a pair of states explains a second.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub nats: f64,
    /// q / N: about 1 for the true states in white noise.
    pub misfit: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Gains {
    /// Each unreduced carrier at `time_s`, and its angular frequency in the channel.
    pub value: [Complex64; 2],
    pub rad_per_s: [f64; 2],
    time_s: f64,
    /// The diagonal of P, and its upper element.
    variance: [f64; 2],
    covariance: Complex64,
    updates: u32,
}

impl Gains {
    /// Gains of which only the frequency and the rough power are known.
    pub fn unknown(time_s: f64, rad_per_s: f64, power: f64) -> Self {
        Self {
            value: [Complex64::ZERO; 2],
            rad_per_s: [rad_per_s; 2],
            time_s,
            variance: [2.0 * power; 2],
            covariance: Complex64::ZERO,
            updates: 0,
        }
    }

    /// The same with the two waveforms exchanged.
    pub fn swapped(mut self) -> Self {
        self.value.reverse();
        self.rad_per_s.reverse();
        self.variance.reverse();
        Self { covariance: self.covariance.conj(), ..self }
    }

    pub fn power(&self, term: usize) -> f64 {
        self.value[term].norm_sqr()
    }

    /// The angular frequency of the stronger signal.
    pub fn main_rad_per_s(&self) -> f64 {
        self.rad_per_s[usize::from(self.power(1) > self.power(0))]
    }

    /// Moves to the second around `time_s`, which may be the next or the previous one.
    pub fn predict(&mut self, time_s: f64, slot_noise: f64) {
        let elapsed_s = time_s - self.time_s;
        let turns = self.rad_per_s.map(|it| Complex64::cis(it * elapsed_s));
        for (term, turn) in turns.iter().enumerate() {
            self.value[term] *= turn;
            let growth =
                PROCESS_NOISE.powi(2) * self.power(term) + MIN_PROCESS_VARIANCE * slot_noise;
            self.variance[term] += growth * elapsed_s.abs();
        }
        self.covariance *= turns[0] * turns[1].conj();
        self.time_s = time_s;
    }

    pub fn fit(&self, projection: &Projection) -> Fit {
        let (_, misfit, determinant) = self.posterior(projection);
        let limited = if misfit > 1.0 { 1.0 + misfit.ln() } else { misfit };
        Fit { nats: -(SLOTS as f64) * limited - determinant.ln(), misfit }
    }

    /// Takes a second with its states decided. `step_s` is 1 going forwards, and -1 going back.
    pub fn update(&mut self, projection: &Projection, slot_noise: f64, step_s: f64) {
        let factor = self.posterior(projection).1.max(1.0);
        let (mut next, ..) = self.posterior(&projection.with_more_noise(factor));
        // The loop is wider at first, to pull in.
        let loop_gain = FREQUENCY_LOOP_GAIN.max(1.0 / (f64::from(self.updates) + 2.0));
        for term in 0..2 {
            let power = (self.power(term) + next.power(term)) / 2.0 + slot_noise;
            let turn_rad = (next.value[term] * self.value[term].conj()).im / power;
            next.rad_per_s[term] += loop_gain * turn_rad / step_s;
        }
        *self = Self { updates: self.updates.saturating_add(1), ..next };
    }

    /// The updated gains, q / N, and det(I + P G).
    fn posterior(&self, projection: &Projection) -> (Self, f64, f64) {
        let Projection { gram, cross, correlation, energy } = *projection;
        let (g, p) = (self.value, self.variance);
        let r = [0, 1].map(|i| correlation[i] - g[i] * gram[i] - g[1 - i] * cross);
        let det_p = (p[0] * p[1] - self.covariance.norm_sqr()).max(0.0);
        let det_g = (gram[0] * gram[1] - cross * cross).max(0.0);
        let trace = p[0] * gram[0] + p[1] * gram[1] + 2.0 * self.covariance.re * cross;
        let determinant = 1.0 + trace + det_p * det_g;
        // For 2 × 2 matrices, (P⁻¹ + G)⁻¹ = (P + det(P) adj(G)) / det(I + P G).
        let variance = [0, 1].map(|i| (p[i] + det_p * gram[1 - i]) / determinant);
        let covariance = (self.covariance - det_p * cross) / determinant;
        let change =
            [r[0] * variance[0] + r[1] * covariance, r[1] * variance[1] + r[0] * covariance.conj()];
        let explained =
            |i: usize| (g[i].conj() * (correlation[i] + r[i]) + r[i].conj() * change[i]).re;
        let misfit = (energy - explained(0) - explained(1)).max(0.0) / SLOTS as f64;
        let value = [g[0] + change[0], g[1] + change[1]];
        (Self { value, variance, covariance, ..*self }, misfit, determinant)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_waveforms_do_not_absorb_each_other() {
        let (keyed, steady) = ([0.1, 0.1, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0], [1.0; SLOTS]);
        let truth = [Complex64::new(0.6, -0.8), Complex64::new(-3.0, 9.0)];
        let slots = Slots { values: keyed.map(|it| truth[0] * it + truth[1]), noise: 1e-4 };
        let mut gains = Gains::unknown(0.0, 0.0, 100.0);
        gains.update(&Projection::new(&slots, [&keyed, &steady]), slots.noise, 1.0);
        assert!((0..2).all(|term| (gains.value[term] - truth[term]).norm() < 1e-3), "{gains:?}");
    }
}
