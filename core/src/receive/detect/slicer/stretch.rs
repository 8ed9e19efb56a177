//! The pulse widths that a receiver gives, tracked by the forward algorithm of a hidden Markov model.
//!
//! A receiver stretches each pulse. Each width that the station sends comes out as a cluster, and
//! the first three clusters may move separately. The hidden state r is the receiver: the means of
//! the clusters and their spread. It may drift by a cell or change to any other, so a state that the
//! present pulses contradict is forgotten within seconds.
//!
//! ```text
//! cluster   P(d | symbol, r) ∝ exp(−|d − mean(symbol, r)| / spread(r))
//! update    P(r) ← P(r) Σ_symbol P(symbol) Σ_d P(d | symbol, r) p(level | symbol, d)
//! predict   P(r) ← P(r) + drift · (P(r − 1) + P(r + 1) − 2 P(r)) + change · prior(r)
//! ```

use std::sync::LazyLock;

use super::pulses::Pulses;
use crate::dsp::narrow::argmax;
use crate::dsp::widely;

/// How many stretches are told apart.
const STRETCHES: usize = 41;
/// The mean stretch of the shortest pulse has `MEANS` values, from index `FIRST_MEAN` on: -80 to 150 ms.
const MEANS: usize = 24;
const FIRST_MEAN: usize = 10;

// Tunables. Empirical; checked by the test `modules_that_distort_their_pulses`.
/// By how many cells the gap between two clusters may differ from the station's, each with its
/// prior cost in nats.
const GAP_ERRORS: [(isize, f32); 7] =
    [(0, 0.0), (-2, 2.0), (2, 2.0), (-3, 3.5), (3, 3.5), (-5, 6.0), (5, 6.0)];
/// The prior cost of each cell of mean stretch.
const STRETCH_NATS: f32 = 0.3;
/// The mean distance of single pulses from the mean of their cluster.
const SPREADS_CELLS: [f32; 3] = [0.8, 1.6, 3.2];
/// The probabilities in each second of a drift by one cell in each direction, and of a new receiver.
const DRIFT_PROBABILITY: f32 = 0.003;
const CHANGE_PROBABILITY: f32 = 1e-4;
/// The least relative likelihood that one second can give to a receiver.
const MIN_LIKELIHOOD: f32 = 1e-4;

/// The stretch with this index, in cells: from 180 ms short to 220 ms long.
pub(super) fn stretch_cells(index: usize) -> isize {
    index as isize - 18
}

/// A value at each stretch.
pub(super) type ByStretch = [f32; STRETCHES];

/// For each spread and mean, the probability of each stretch.
static CLUSTERS: LazyLock<[[ByStretch; STRETCHES]; SPREADS_CELLS.len()]> = LazyLock::new(|| {
    let cluster = |mean: usize, spread: f32| {
        let shape: ByStretch = std::array::from_fn(|i| (-(i.abs_diff(mean) as f32) / spread).exp());
        let total: f32 = shape.iter().sum();
        shape.map(|probability| probability / total + 1e-12)
    };
    SPREADS_CELLS.map(|spread| std::array::from_fn(|mean| cluster(mean, spread)))
});

/// Receivers that differ only in the mean stretch of the shortest pulse.
struct Family {
    spread: usize,
    /// For each symbol, the index of its mean stretch in the first of them.
    firsts: Vec<usize>,
    prior: [f32; MEANS],
    probabilities: [f32; MEANS],
}

/// How likely each receiver is, by the recent pulses.
pub(super) struct StretchModel {
    families: Vec<Family>,
    /// For each symbol.
    probabilities: Vec<ByStretch>,
}

impl StretchModel {
    pub fn new(pulses: &Pulses) -> Self {
        let widths: Vec<Option<usize>> = pulses.widths().collect();
        let mut sent: Vec<usize> = widths.iter().flatten().copied().collect();
        sent.sort_unstable();
        sent.dedup();
        let choices = |gap: usize| if sent.len() > gap + 1 { &GAP_ERRORS[..] } else { &[(0, 0.0)] };
        let mut families = Vec::new();
        for gaps in choices(0).iter().flat_map(|&a| choices(1).iter().map(move |&b| [a, b])) {
            let first = |width: &Option<usize>| {
                let rank = sent.iter().filter(|&&other| Some(other) < *width).count();
                let error = gaps.iter().take(rank).map(|(cells, _)| cells).sum();
                FIRST_MEAN.saturating_add_signed(error).min(STRETCHES - MEANS)
            };
            let gap_nats: f32 = gaps.iter().map(|(_, nats)| nats).sum();
            let prior = std::array::from_fn(|i| {
                (-STRETCH_NATS * stretch_cells(FIRST_MEAN + i).abs() as f32 - gap_nats).exp()
            });
            families.extend((0..SPREADS_CELLS.len()).map(|spread| {
                let firsts = widths.iter().map(first).collect();
                Family { spread, firsts, prior, probabilities: prior }
            }));
        }
        let total: f32 = families.iter().flat_map(|family| family.prior).sum();
        families.iter_mut().flat_map(|family| &mut family.prior).for_each(|it| *it /= total);
        let mut model = Self { families, probabilities: vec![[0.0; STRETCHES]; widths.len()] };
        model.predict();
        model
    }

    /// The probability of each stretch in the next pulse, if that is this symbol's.
    pub fn probabilities(&self, symbol: usize) -> &ByStretch {
        &self.probabilities[symbol]
    }

    /// A symbol's most likely stretch, in cells.
    pub fn most_likely_cells(&self, symbol: usize) -> isize {
        stretch_cells(argmax(self.probabilities[symbol]))
    }

    /// The mean of a symbol's likelihood over the stretches.
    pub fn mean(&self, symbol: usize, likelihoods: &ByStretch) -> f32 {
        likelihoods.iter().zip(&self.probabilities[symbol]).map(|(a, b)| a * b).sum()
    }

    /// Takes each symbol's likelihood at each stretch, and how often that symbol is sent.
    pub fn learn(&mut self, widths: &[ByStretch], priors: &[f32]) {
        widely(
            #[inline(always)]
            || {
                self.update(widths, priors);
                self.predict();
            },
        );
    }

    #[inline(always)]
    fn update(&mut self, widths: &[ByStretch], priors: &[f32]) {
        let mut fits = vec![[[0.0; STRETCHES]; SPREADS_CELLS.len()]; widths.len()];
        for ((fits, likelihoods), prior) in fits.iter_mut().zip(widths).zip(priors) {
            // A cluster is symmetric, so the table's rows serve as its columns.
            for (fit, means) in fits.iter_mut().zip(&*CLUSTERS) {
                add_weighted_rows(fit, means, &likelihoods.map(|it| it * prior));
            }
        }
        for family in &mut self.families {
            let mut fit = [MIN_LIKELIHOOD; MEANS];
            for (fits, &first) in fits.iter().zip(&family.firsts) {
                let means = &fits[family.spread][first..][..MEANS];
                fit.iter_mut().zip(means).for_each(|(sum, one)| *sum += one);
            }
            family.probabilities.iter_mut().zip(fit).for_each(|(p, fit)| *p *= fit);
        }
    }

    /// Moves the chain on by a second.
    #[inline(always)]
    fn predict(&mut self) {
        let mut totals = [0.0; MEANS];
        for family in &self.families {
            totals.iter_mut().zip(&family.probabilities).for_each(|(sum, p)| *sum += p);
        }
        let scale = totals.iter().sum::<f32>().recip();
        let mut means = vec![[[0.0; STRETCHES]; SPREADS_CELLS.len()]; self.probabilities.len()];
        for family in &mut self.families {
            let mut old = [0.0; MEANS + 2];
            old[1..=MEANS].copy_from_slice(&family.probabilities);
            for (i, probability) in family.probabilities.iter_mut().enumerate() {
                let drift = DRIFT_PROBABILITY * (old[i] + old[i + 2] - 2.0 * old[i + 1]);
                *probability = (old[i + 1] + drift) * scale + CHANGE_PROBABILITY * family.prior[i];
            }
            for (means, &first) in means.iter_mut().zip(&family.firsts) {
                let sums = means[family.spread][first..][..MEANS].iter_mut();
                sums.zip(&family.probabilities).for_each(|(sum, p)| *sum += p);
            }
        }
        for (probabilities, means) in self.probabilities.iter_mut().zip(means) {
            *probabilities = [1e-12; STRETCHES];
            for (clusters, means) in CLUSTERS.iter().zip(&means) {
                add_weighted_rows(probabilities, clusters, means);
            }
        }
    }
}

/// Adds the rows, each times its weight.
#[inline(always)]
fn add_weighted_rows(total: &mut ByStretch, rows: &[ByStretch; STRETCHES], weights: &ByStretch) {
    let mut sums = *total;
    for (row, &weight) in rows.iter().zip(weights) {
        if weight > 1e-12 {
            sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
        }
    }
    *total = sums;
}
