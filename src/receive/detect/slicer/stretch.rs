//! Learning how much a receiver stretches pulses, and how evenly.

use std::sync::LazyLock;

use crate::receive::evidence::MOST_STATES;

/// How many stretches are told apart.
pub(super) const STRETCHES: usize = 33;

/// The stretch with this index, in cells: from 140 ms short to 180 ms long.
pub(super) fn stretch_cells(index: usize) -> i32 {
    index as i32 - 14
}

/// The mean stretches that a receiver may have, in cells.
const MEANS: std::ops::RangeInclusive<i32> = -7..=11;
/// How far, in cells, single pulses may typically stray from the mean.
const SPREADS: [f32; 3] = [0.8, 1.6, 3.2];
/// The share of what has been learnt that is kept from one second to the next.
const MEMORY: f32 = 0.99;

/// For each kind of receiver: its log-probability beforehand, and the chance of each stretch.
static RECEIVERS: LazyLock<Vec<(f32, [f32; STRETCHES])>> = LazyLock::new(|| {
    let receiver = |mean: i32, spread: f32| {
        let shape: [f32; STRETCHES] =
            std::array::from_fn(|i| (-(stretch_cells(i) - mean).abs() as f32 / spread).exp());
        let total: f32 = shape.iter().sum();
        (-0.3 * mean.abs() as f32, shape.map(|chance| chance / total))
    };
    MEANS.flat_map(|mean| SPREADS.map(|spread| receiver(mean, spread))).collect()
});

/// How well each kind of receiver explains the recent pulses.
pub(super) struct Stretch {
    scores: Vec<f32>,
    chances: [f32; STRETCHES],
}

impl Stretch {
    pub fn new() -> Self {
        let mut stretch = Self { scores: vec![0.0; RECEIVERS.len()], chances: [0.0; STRETCHES] };
        stretch.mix();
        stretch
    }

    pub fn log_prior(&self) -> [f32; STRETCHES] {
        self.chances.map(f32::ln)
    }

    /// Turns each symbol's gains at each stretch into its log-likelihood, and learns from them.
    pub fn weigh(&mut self, gains: &[[f32; STRETCHES]], noise: f32) -> [f32; MOST_STATES] {
        let top = gains.as_flattened().iter().copied().fold(f32::MIN, f32::max);
        let (mut logs, mut overall) = ([0.0; MOST_STATES], [0.0; STRETCHES]);
        for (symbol, gains) in gains.iter().enumerate() {
            let likelihoods = gains.map(|gain| ((gain - top) / noise).max(-50.0).exp());
            logs[symbol] = dot(&likelihoods, &self.chances).ln() + top / noise;
            // Every station sends its first two symbols most.
            let share = if symbol < 2 { 1.0 } else { 0.2 };
            overall.iter_mut().zip(likelihoods).for_each(|(sum, one)| *sum += share * one);
        }
        for (score, (_, chances)) in self.scores.iter_mut().zip(RECEIVERS.iter()) {
            *score = MEMORY * *score + (dot(&overall, chances) + 1e-5).ln();
        }
        self.mix();
        logs
    }

    fn mix(&mut self) {
        let logs = || self.scores.iter().zip(RECEIVERS.iter()).map(|(score, kind)| score + kind.0);
        let top = logs().fold(f32::MIN, f32::max);
        let mut chances = [0.0; STRETCHES];
        for (log, (_, own)) in logs().zip(RECEIVERS.iter()).filter(|(log, _)| log - top > -20.0) {
            let weight = (log - top).exp();
            chances.iter_mut().zip(own).for_each(|(sum, chance)| *sum += weight * chance);
        }
        let total: f32 = chances.iter().sum();
        self.chances = chances.map(|chance| chance / total + 1e-12);
    }
}

fn dot(a: &[f32; STRETCHES], b: &[f32; STRETCHES]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
