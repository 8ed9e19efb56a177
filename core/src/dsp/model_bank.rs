//! A bank of models: multiple-model adaptive estimation (Magill, 1965).
//!
//! When a parameter such as the process noise is not known, one model runs for each of several
//! values of it. Bayes' rule weights each model by how well it has predicted the measurements.
//!
//! ```text
//! mixture  p(z) = Σ wᵢ pᵢ(z) / Σ wᵢ     pᵢ(z) is the likelihood of a measurement under model i
//! update   wᵢ ← wᵢ pᵢ(z)
//! floor    wᵢ ← max(wᵢ, e⁻ᴰ max wⱼ)     D is the greatest deficit, in nats
//! ```
//!
//! Without the floor, a model that had been wrong for an hour would need as long to recover when
//! conditions change. The bank keeps only the weights: the caller runs the models.

use super::narrow::{argmax, log_mean_exp};

/// `N` models of type `M`, and their posterior weights.
#[derive(Debug, Clone)]
pub struct ModelBank<M, const N: usize> {
    models: [M; N],
    log_weights: [f32; N],
    /// The logarithm of the mean weight, which normalises a mixture.
    log_mean_weight: f32,
    best: usize,
    max_deficit_nats: f32,
}

impl<M, const N: usize> ModelBank<M, N> {
    /// The priors need not be normalised. No model falls more than `max_deficit_nats` behind.
    pub fn new(models: [M; N], log_priors: [f32; N], max_deficit_nats: f32) -> Self {
        let (log_mean_weight, best) = (log_mean_exp(&log_priors), argmax(log_priors));
        Self { models, log_weights: log_priors, log_mean_weight, best, max_deficit_nats }
    }

    pub fn models(&self) -> &[M; N] {
        &self.models
    }

    pub fn models_mut(&mut self) -> &mut [M; N] {
        &mut self.models
    }

    /// The index of the most probable model.
    pub fn best_index(&self) -> usize {
        self.best
    }

    /// The most probable model.
    pub fn best(&self) -> &M {
        &self.models[self.best]
    }

    /// The posterior probability of each model. They add up to 1.
    pub fn probabilities(&self) -> [f64; N] {
        let weights = self.log_weights.map(|log_weight| f64::from(log_weight.exp()));
        let total: f64 = weights.iter().sum();
        weights.map(|weight| weight / total)
    }

    /// The log-likelihood of a measurement under the mixture, from that under each model.
    /// Call it before the update with the same measurement.
    pub fn mix(&self, log_likelihoods: [f32; N]) -> f32 {
        log_mean_exp(&self.log_posteriors(log_likelihoods)) - self.log_mean_weight
    }

    /// Updates the weights with each model's log-likelihood of a measurement.
    pub fn update(&mut self, log_likelihoods: [f32; N]) {
        let posteriors = self.log_posteriors(log_likelihoods);
        self.best = argmax(posteriors);
        let top = posteriors[self.best];
        self.log_weights = posteriors.map(|log| (log - top).max(-self.max_deficit_nats));
        self.log_mean_weight = log_mean_exp(&self.log_weights);
    }

    /// As [`Self::update`], and each model at the floor restarts from a copy of the best one, so
    /// that it is on track when its turn comes. For this, `M` must hold only a model's state, and
    /// the caller keeps the parameters that tell the models apart.
    pub fn update_and_reseed(&mut self, log_likelihoods: [f32; N])
    where
        M: Copy,
    {
        self.update(log_likelihoods);
        let best = *self.best();
        for (model, log_weight) in self.models.iter_mut().zip(self.log_weights) {
            if log_weight <= -self.max_deficit_nats {
                *model = best;
            }
        }
    }

    fn log_posteriors(&self, log_likelihoods: [f32; N]) -> [f32; N] {
        std::array::from_fn(|i| self.log_weights[i] + log_likelihoods[i])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two coins, each given by its probability of heads. The fair one is three times as likely.
    fn coins(max_deficit_nats: f32) -> ModelBank<f32, 2> {
        ModelBank::new([0.5, 0.9], [3_f32.ln(), 0.0], max_deficit_nats)
    }

    fn heads() -> [f32; 2] {
        [0.5, 0.9].map(f32::ln)
    }

    fn tails() -> [f32; 2] {
        [0.5, 0.1].map(f32::ln)
    }

    #[test]
    fn weights_and_mixture_follow_bayes_rule() {
        let mut bank = coins(30.0);
        assert!((bank.mix(heads()).exp() - 0.6).abs() < 1e-6);
        (0..3).for_each(|_| bank.update(heads()));
        let biased = 0.729 / (0.729 + 3.0 * 0.125);
        assert!((bank.probabilities()[1] - biased).abs() < 1e-6);
        assert!((f64::from(bank.mix(heads()).exp()) - (0.5 + 0.4 * biased)).abs() < 1e-6);
        assert_eq!(*bank.best(), 0.9);
    }

    #[test]
    fn the_floor_bounds_the_time_to_recover() {
        let mut bank = coins(8.0);
        (0..1000).for_each(|_| bank.update(tails()));
        // Each head gains ln 1.8 = 0.588 nats, so 8 nats take 14 of them.
        (0..13).for_each(|_| bank.update(heads()));
        assert_eq!(bank.best_index(), 0);
        bank.update(heads());
        assert_eq!(bank.best_index(), 1);
    }

    #[test]
    fn only_a_model_at_the_floor_is_reseeded() {
        let mut bank = ModelBank::new(['a', 'b', 'c'], [0.0; 3], 8.0);
        bank.update_and_reseed([-9.0, 0.0, -7.0]);
        assert_eq!(bank.models(), &['b', 'b', 'c']);
    }
}
