//! An adaptive Kalman filter, for a value and slope whose process noise is not known.
//!
//! A [`ModelBank`] holds one [`Kalman`] filter for each level of process noise. The result is their
//! Gaussian mixture. An outlier is weakened and not rejected, so the likelihood is Gaussian in the
//! middle and has tails that fall as a power.
//!
//! ```text
//! inflation   f = max(1, ν² / (S c))         ν, S: innovation and its variance; c: outlier limit
//! likelihood  ln p = −(ν² / (S f) + c ln f + ln S) / 2;  the update uses S f in place of S
//! mixture     x = Σ wᵢ xᵢ       P = Σ wᵢ (Pᵢ + (xᵢ − x)²)
//! ```

use crate::dsp::{Estimate, Kalman, ModelBank, ProcessNoise};
use crate::receive::timing::OUTLIER_CHI_SQUARED;

/// A filter this far behind the best restarts from the state of the best.
/// Empirical; checked by `cargo bench --bench clock`.
const MAX_DEFICIT_NATS: f32 = 12.0;

/// One filter's process noise, and its prior weight.
#[derive(Clone, Copy)]
pub struct NoiseModel {
    noise: ProcessNoise,
    prior: f32,
}

impl NoiseModel {
    /// From the random walks of the value and of the slope in one second.
    pub const fn new(value: f64, slope: f64, prior: f32) -> Self {
        Self { noise: ProcessNoise { value, slope }, prior }
    }
}

/// The factor f by which the variance of this innovation is inflated. It is 1 but for an outlier.
pub fn outlier_inflation(innovation: Estimate) -> f64 {
    (innovation.chi_squared() / OUTLIER_CHI_SQUARED).max(1.0)
}

pub struct AdaptiveKalman<const N: usize> {
    models: [NoiseModel; N],
    bank: ModelBank<Kalman, N>,
    /// The bank's probabilities, which are read far more often than they change.
    weights: [f64; N],
}

impl<const N: usize> AdaptiveKalman<N> {
    pub fn new(models: [NoiseModel; N], value: Estimate, slope: Estimate) -> Self {
        let log_priors = models.map(|model| model.prior.ln());
        let bank = ModelBank::new([Kalman::new(value, slope); N], log_priors, MAX_DEFICIT_NATS);
        Self { models, weights: bank.probabilities(), bank }
    }

    pub fn value(&self) -> Estimate {
        self.mixture(Kalman::value)
    }

    pub fn slope(&self) -> Estimate {
        self.mixture(Kalman::slope)
    }

    fn mixture(&self, state: impl Fn(&Kalman) -> Estimate) -> Estimate {
        // The moments are taken about the best filter, because a value can be far larger than the
        // differences between filters.
        let origin = state(self.bank.best()).value;
        let (mut mean, mut mean_square) = (0.0, 0.0);
        for (filter, weight) in self.bank.models().iter().zip(self.weights) {
            let offset = state(filter).shifted(-origin);
            mean += weight * offset.value;
            mean_square += weight * (offset.variance + offset.value.powi(2));
        }
        Estimate { value: origin + mean, variance: mean_square - mean * mean }
    }

    pub fn predict(&mut self, span_s: f64) {
        for (filter, model) in self.bank.models_mut().iter_mut().zip(&self.models) {
            filter.predict(span_s, model.noise);
        }
    }

    /// Allows for a step in the value, with this standard deviation.
    pub fn allow_step(&mut self, deviation: f64) {
        self.bank.models_mut().iter_mut().for_each(|filter| filter.allow_step(deviation));
    }

    /// Takes a measurement of the value, and returns its log-likelihood.
    pub fn update(&mut self, measured: Estimate) -> f32 {
        let log_likelihoods = self.bank.models_mut().each_mut().map(|filter| {
            let innovation = filter.innovation(measured);
            let inflation = outlier_inflation(innovation);
            filter.update(innovation.inflated(inflation));
            let cost = innovation.chi_squared() / inflation + OUTLIER_CHI_SQUARED * inflation.ln();
            (-(cost + innovation.variance.ln()) / 2.0) as f32
        });
        let log_likelihood = self.bank.mix(log_likelihoods);
        self.bank.update_and_reseed(log_likelihoods);
        self.weights = self.bank.probabilities();
        log_likelihood
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    fn follow(truth: impl Fn(f64) -> f64) -> AdaptiveKalman<2> {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let models = [NoiseModel::new(0.0, 0.0, 1.0), NoiseModel::new(0.0, 0.03, 1.0)];
        let unknown = Estimate::new(0.0, 100.0);
        let mut filter = AdaptiveKalman::new(models, unknown, unknown);
        for second in 1..=1000 {
            filter.predict(1.0);
            let noise: f64 = random.sample(StandardNormal);
            filter.update(Estimate::new(truth(second.into()) + noise, 1.0));
        }
        filter
    }

    #[test]
    fn a_straight_line_is_known_as_well_as_by_least_squares() {
        let (value, bound) = (follow(|time_s| 3.0 * time_s).value(), (4.0 / 1000.0_f64).sqrt());
        assert!((value.deviation() / bound - 1.0).abs() < 0.05, "{value:?}");
        assert!((value.value - 3000.0).abs() < 3.0 * bound, "{value:?}");
    }

    #[test]
    fn a_late_bend_is_followed() {
        let filter = follow(|time_s| 0.002 * (time_s - 900.0).max(0.0).powi(2));
        assert!(filter.value().shifted(-20.0).sigmas().abs() < 3.0);
        assert!(filter.slope().shifted(-0.4).sigmas().abs() < 3.0);
    }
}
