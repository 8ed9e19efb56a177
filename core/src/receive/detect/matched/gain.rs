//! Tracking of the carrier's complex gain g with a bank of Kalman filters.
//!
//! The filters differ in their process noise q: the first averages for minutes, and the last starts
//! anew in each second. So a steady path gets a narrow loop, and a fade or a phase jump gets a wide
//! one at once. For a template with correlation r and energy E, in noise σ²:
//!
//! ```text
//! predict      g ← g exp(j Δω),   P ← P + q C                    C is the carrier's usual power
//! innovation   ν = r − g E,       S = 1 + P E / σ²
//! likelihood   ln L = (2 Re(g* r) − |g|² E + P |ν|² / (σ² S)) / σ² − ln S
//! update       g ← g + P ν / (σ² S)
//! ```
//!
//! The state is not known, so the updates of all states are merged by their posterior probabilities,
//! as in probabilistic data association. A second-order loop on arg g tracks the frequency.

use num_complex::Complex32;

use super::templates::Correlation;
use crate::dsp::ModelBank;
use crate::dsp::narrow::{Average, argmax, log_mean_exp};
use crate::receive::front::CELLS;
use crate::receive::soft::MAX_STATES;

// Tunables. Empirical; checked by `cargo bench --bench air`.
/// q for each filter: the variance of the gain's change in one second, over the carrier's power.
const PROCESS_NOISE: [f32; 5] = [2e-5, 4e-4, 6e-3, 0.08, 1.0];
/// A filter that falls this far behind the best one restarts from that one's state.
const MAX_DEFICIT_NATS: f32 = 9.0;

#[derive(Debug, Clone, Copy, Default)]
struct GainFilter {
    gain: Complex32,
    variance: f32,
    /// The gain under the hypothesis that the carrier is not keyed.
    unkeyed_gain: Complex32,
    /// The carrier's angular frequency in the channel, in rad/s.
    speed: f64,
}

impl GainFilter {
    /// Advances by one second, which is mixed down at `mixer_speed`.
    fn predict(&mut self, mixer_speed: f64, process_noise: f32) {
        let rotation = Complex32::cis((self.speed - mixer_speed) as f32);
        (self.gain, self.unkeyed_gain) = (self.gain * rotation, self.unkeyed_gain * rotation);
        self.variance += process_noise;
    }

    /// ln L against noise alone, and the updated gain if this template was sent.
    fn evaluate(&self, gain: Complex32, correlation: Correlation, noise: f32) -> (f32, Complex32) {
        let Correlation { sum, energy } = correlation;
        let (ratio, innovation) = (self.variance / noise, sum - gain * energy);
        let spread = 1.0 + ratio * energy;
        let coherent = 2.0 * (gain.conj() * sum).re - gain.norm_sqr() * energy;
        let log = (coherent + ratio * innovation.norm_sqr() / spread) / noise - spread.ln();
        (log, gain + innovation * (ratio / spread))
    }

    /// Moves to the posterior mean and variance of the states' `gains`. Returns the mean energy.
    fn merge(&mut self, logs: &[f32], gains: &[Complex32], all: &[Correlation], noise: f32) -> f32 {
        let best = argmax(logs.iter().copied());
        // While the sign is unknown, opposite gains would cancel for ever, so one sign is chosen.
        let is_opposed = |state: usize| (gains[state].conj() * gains[best]).re < 0.0;
        let is_unsure = self.gain.norm_sqr() < self.variance;
        let (mut total, mut mean, mut spread, mut energy) = (0.0, Complex32::ZERO, 0.0, 0.0);
        for state in (0..logs.len()).filter(|&state| !(is_unsure && is_opposed(state))) {
            let (weight, offset) = ((logs[state] - logs[best]).exp(), gains[state] - gains[best]);
            total += weight;
            mean += offset * weight;
            spread += offset.norm_sqr() * weight;
            energy += all[state].energy * weight;
        }
        let (mean, energy) = (mean / total, energy / total);
        self.variance *= 1.0 - self.kalman_gain(energy, noise);
        self.variance += (spread / total - mean.norm_sqr()).max(0.0);
        self.gain = gains[best] + mean;
        energy
    }

    fn kalman_gain(&self, energy: f32, noise: f32) -> f32 {
        self.variance * energy / (noise + self.variance * energy)
    }
}

/// Log-likelihoods of a second against noise alone, mixed over the filters.
pub(super) struct StateScores {
    pub states: [f32; MAX_STATES],
    /// For a carrier that is not keyed.
    pub unkeyed: f32,
}

pub(super) struct GainTracker {
    bank: ModelBank<GainFilter, { PROCESS_NOISE.len() }>,
    power: Average,
}

impl GainTracker {
    /// For a carrier of power 1 and unknown phase. Narrow filters are more likely at first.
    pub fn new(speed: f64) -> Self {
        let filters =
            PROCESS_NOISE.map(|_| GainFilter { variance: 1.0, speed, ..Default::default() });
        let bank = ModelBank::new(filters, std::array::from_fn(|i| -(i as f32)), MAX_DEFICIT_NATS);
        Self { bank, power: Average::primed(60.0, 1.0, 10.0) }
    }

    /// The carrier's amplitude and phase in the latest second.
    pub fn value(&self) -> Complex32 {
        self.bank.best().gain
    }

    pub fn variance(&self) -> f32 {
        self.bank.best().variance
    }

    pub fn speed(&self) -> f64 {
        self.bank.best().speed
    }

    /// The carrier's power over the last minute.
    pub fn usual_power(&self) -> f32 {
        self.power.value
    }

    /// Adds to the angular frequency of every filter.
    pub fn retune(&mut self, speed: f64) {
        self.bank.models_mut().iter_mut().for_each(|filter| filter.speed += speed);
    }

    /// Advances by one second with no measurement.
    pub fn coast(&mut self) {
        let mixer_speed = self.speed();
        for (filter, q) in self.bank.models_mut().iter_mut().zip(PROCESS_NOISE) {
            filter.predict(mixer_speed, q * self.power.value);
        }
    }

    /// Takes a second that was mixed down at [`Self::speed`]. `correlations` has one for each state,
    /// and then one for an unkeyed carrier. `extra_nats` adds to the log-likelihood of each.
    pub fn update(
        &mut self,
        correlations: &[Correlation],
        extra_nats: impl Fn(usize) -> f32,
        noise: f32,
    ) -> StateScores {
        // Through a long fade, the filters stay ready for a signal of -5 dB-Hz.
        let power = self.power.value.max(0.3 * noise / CELLS as f32);
        let (mixer_speed, states) = (self.speed(), correlations.len() - 1);
        let extra_nats: Vec<f32> = (0..=states).map(extra_nats).collect();
        let mut logs = [[0.0; MAX_STATES]; PROCESS_NOISE.len()];
        let mut unkeyed = [0.0; PROCESS_NOISE.len()];
        for (i, filter) in self.bank.models_mut().iter_mut().enumerate() {
            filter.predict(mixer_speed, PROCESS_NOISE[i] * power);
            (unkeyed[i], filter.unkeyed_gain) =
                filter.evaluate(filter.unkeyed_gain, correlations[states], noise);
            let mut gains = [Complex32::ZERO; MAX_STATES];
            for state in 0..states {
                let (log, gain) = filter.evaluate(filter.gain, correlations[state], noise);
                (logs[i][state], gains[state]) = (log + extra_nats[state], gain);
            }
            let predicted = *filter;
            let energy = filter.merge(&logs[i][..states], &gains, correlations, noise);

            // The frequency loop is critically damped. It closes once the Kalman gain has come near
            // its steady-state value.
            let steady_gain = (PROCESS_NOISE[i] * power * energy / noise).sqrt().min(1.0);
            if predicted.kalman_gain(energy, noise) < 3.0 * steady_gain {
                let strength = (filter.gain.norm_sqr() * predicted.gain.norm_sqr()).sqrt() / power;
                let error_rad = (filter.gain * predicted.gain.conj()).arg();
                filter.speed +=
                    f64::from(steady_gain / 4.0 * error_rad * (2.0 * strength).min(1.0));
            }
        }
        let scores = StateScores {
            states: std::array::from_fn(|state| self.bank.mix(logs.map(|logs| logs[state]))),
            unkeyed: self.bank.mix(unkeyed) + extra_nats[states],
        };
        self.bank.update_and_reseed(logs.map(|logs| log_mean_exp(&logs[..states])));
        self.power.add(self.value().norm_sqr() + self.variance());
        scores
    }
}
