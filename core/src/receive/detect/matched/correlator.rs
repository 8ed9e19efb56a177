//! The correlation receiver: a matched filter for each state, with the channel estimated as it goes.
//!
//! ```text
//! x[k] = g s[k] + n[k]              s is the template of a state, and n has the variance σ²
//! r = Σ x[k] s*[k],  E = Σ |s[k]|²
//! ln p(x | state) / p(x | noise) = (2 Re(g* r) − |g|² E) / σ²        if g is known
//! ```
//!
//! `gain.rs` tracks g and allows for its uncertainty, `tilt.rs` allows for its change within the
//! second, and `noise.rs` measures σ². See Proakis, Digital Communications, on optimum receivers.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::alias::AliasDetector;
use super::gain::{GainTracker, StateScores};
use super::lines::Carrier;
use super::noise::NoiseEstimator;
use super::signs::SignModel;
use super::templates::{Cells, Correlation, FOREIGN_NOISE, Templates};
use super::tilt::{Slope, Tilt};
use crate::dsp::narrow::argmax;
use crate::receive::front::{CELLS, FrontEnd, JammingDetector, PowerMeasurement};

/// One second after division by the gain, which puts it on the scale of the templates.
pub(super) struct Equalised {
    /// The on-time point by the clock, and the time from one cell to the next.
    pub start_s: f64,
    pub step_s: f64,
    pub cells: Cells,
    /// The posterior mean of the templates, and the most likely state.
    pub expected: Cells,
    pub state: usize,
    /// The variance of a cell and of the gain, on this scale.
    pub noise: f32,
    pub gain_variance: f32,
    pub cn0_hz: f32,
}

pub(super) struct Correlator {
    gain: GainTracker,
    noise: NoiseEstimator,
    tilt: Tilt,
    jamming: JammingDetector,
    alias: AliasDetector,
    /// What the next second adds to the carrier loop's frequency, in rad/s.
    retune_by: f64,
    signs: Option<SignModel>,
}

impl Correlator {
    pub fn new(carrier: &Carrier, reverses: bool) -> Self {
        Self {
            gain: GainTracker::new(TAU * carrier.frequency_hz),
            noise: NoiseEstimator::new(carrier.cell_noise / carrier.power),
            tilt: Tilt::new(),
            jamming: JammingDetector::default(),
            alias: AliasDetector::new(reverses),
            retune_by: 0.0,
            signs: reverses.then(SignModel::new),
        }
    }

    pub fn gain(&self) -> &GainTracker {
        &self.gain
    }

    pub fn noise(&self) -> &NoiseEstimator {
        &self.noise
    }

    pub fn was_clear(&self) -> bool {
        self.jamming.was_clear()
    }

    /// The angular frequency at which the next second must be mixed down, in rad/s.
    pub fn next_speed(&mut self) -> f64 {
        self.gain.retune(std::mem::take(&mut self.retune_by));
        self.gain.speed()
    }

    /// Scores every state, updates the estimates, and removes the gain's slope from the cells.
    /// Returns `None` if the second, which was read from `span_s`, is jammed.
    pub fn score(
        &mut self,
        front: &FrontEnd,
        span_s: Range<f64>,
        cells: &mut [Complex32],
        templates: &Templates,
    ) -> Option<StateScores> {
        // Correlate with every state, and last with a carrier that is not keyed.
        let (foreign, states) = (templates.foreign.clone(), templates.all.len());
        let (noise, usual) = (self.noise.value(), self.gain.usual_power());
        let foreign_weight = noise / (noise + FOREIGN_NOISE * usual);
        let mut unkeyed = [Complex32::ONE; CELLS];
        unkeyed[foreign.clone()].copy_from_slice(&templates.all[0][foreign.clone()]);
        let all = templates.all.iter().chain([&unkeyed]);
        let correlate = |template| Correlation::weighted(cells, template, &foreign, foreign_weight);
        let correlations: Vec<_> = all.clone().map(correlate).collect();
        let slopes: Vec<_> =
            all.map(|it| self.tilt.is_needed().then(|| Slope::of(cells, it))).collect();

        // The prior of a state's sign, and the allowance for a slope, add to its log-likelihood.
        let sign_priors = self.signs.as_ref().map_or([0.0; 2], SignModel::log_priors);
        let extra_nats = |state: usize, tilt: &Tilt, noise: f32| {
            let prior = if state < states { sign_priors[state / templates.symbols] } else { 0.0 };
            prior + slopes[state].map_or(0.0, |slope| tilt.log_likelihood(slope, noise))
        };
        let fit = |i: usize| correlations[i].explained() / noise + extra_nats(i, &self.tilt, noise);
        let best = argmax((0..states).map(fit));
        let template = &templates.all[best];

        // What the best state leaves unexplained shows the noise, and any interferer.
        let (mut tilt, tilted) = (self.tilt.clone(), cells.to_vec());
        let noise_kept = front.cells.noise_kept(span_s.start);
        let measure = || {
            if foreign.is_empty() {
                tilt.remove(cells, template, self.noise.white());
            }
            self.noise.measure(cells, template, &foreign, correlations[best].gain(), noise_kept);
            PowerMeasurement::Residual { burst: self.noise.burst_power(), usual }
        };
        if self.jamming.is_jammed(&front.coverage, span_s, measure) {
            self.gain.coast();
            return None;
        }
        self.tilt = tilt;
        if foreign.is_empty() {
            self.retune_by = self.alias.correction(&tilted, template, self.noise.white());
        }
        let noise = self.noise.value();
        Some(self.gain.update(&correlations, |state| extra_nats(state, &self.tilt, noise), noise))
    }

    /// Turns the log-likelihoods by the carrier's sign into those by the phase bit, and learns
    /// whether the carrier is reversed at all.
    pub fn by_phase_bit(&mut self, logs: &[f32]) -> Vec<f32> {
        self.signs.as_mut().map_or_else(|| logs.to_vec(), |signs| signs.learn(logs))
    }
}
