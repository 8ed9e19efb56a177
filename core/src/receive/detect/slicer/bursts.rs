//! The errors of a sliced level, as a two-state Markov chain (a burst-error model).
//!
//! Errors come as spikes and dropouts, and more often in one direction than in the other. The level
//! b flips at one pair of rates while a pulse is on, and at another while it is off. A spike then
//! costs its start and a little for its length, and not a full error for every cell.
//!
//! ```text
//! ln p(b | pulse) = Σ ln P(b[k] | b[k−1], pulse on or off in cell k)
//! ```
//!
//! The transition probabilities come from counts with exponential forgetting.

use std::ops::Range;

use crate::receive::front::CELLS;

// Tunables. Empirical; checked by `cargo bench --bench sensitivity`.
/// The cells on each side of the on-time edge that are not counted, because its jitter would look
/// like spikes.
const GUARD_CELLS: usize = 4;
/// The most cells after the edge that are left out of a score, since a module may send 40 ms pulses.
const MAX_UNSCORED_CELLS: usize = 2;
/// The prior count of each [`Transition`] between pulses: spikes are rare and short.
const PRIOR_COUNTS: [f32; 4] = [0.3, 0.1, 0.6, 0.3];
/// The greatest probability of a flip. It limits how much one cell can count.
const MAX_FLIP_PROBABILITY: f32 = 0.8;

/// The cells that are counted if the shortest pulse is so many cells long. They cover most of it.
pub(super) fn counted_cells(shortest: usize) -> Range<usize> {
    (shortest / 2).saturating_sub(1).clamp(1, GUARD_CELLS)..CELLS - GUARD_CELLS
}

/// The level in the previous cell and in this one, as a binary index: 00, 01, 10 or 11.
pub(super) type Transition = usize;

/// How often each [`Transition`] has been seen.
type Counts = [f32; 4];

fn add(a: Counts, b: Counts) -> Counts {
    std::array::from_fn(|i| a[i] + b[i])
}

fn mean_level(counts: Counts) -> f32 {
    (counts[0b01] + counts[0b11]) / counts.iter().sum::<f32>()
}

fn transition_logs([stays_low, rises, falls, stays_high]: Counts) -> [f32; 4] {
    let rise = (rises / (rises + stays_low)).min(MAX_FLIP_PROBABILITY);
    let fall = (falls / (falls + stays_high)).min(MAX_FLIP_PROBABILITY);
    [1.0 - rise, rise, fall, 1.0 - fall].map(f32::ln)
}

/// The log-probabilities for the first cell, whose previous level is not counted.
fn initial_logs(counts: Counts) -> [f32; 4] {
    let [low, high] = [1.0 - mean_level(counts), mean_level(counts)].map(f32::ln);
    [low, high, low, high]
}

/// The log-likelihoods of one second.
pub(super) struct CellScores {
    /// If the pulse were off throughout.
    pub all_off: f32,
    /// Running sums of what each cell adds if the pulse is on in it.
    pub sums: [f32; CELLS + 1],
    /// If the level did not depend on any pulse.
    pub unkeyed: f32,
}

#[derive(Debug, Clone)]
pub(super) struct BurstModel {
    /// The share of the counts that is kept from one second to the next.
    forgetting_factor: f32,
    on: Counts,
    off: Counts,
}

impl BurstModel {
    /// It starts as if it had seen one second of a fair signal.
    pub fn new(memory_s: f32) -> Self {
        let (on, off) = ([0.3, 0.3, 0.3, 15.0], [40.0, 0.3, 0.3, 0.3]);
        Self { forgetting_factor: 1.0 - 1.0 / memory_s, on, off }
    }

    /// The mean level with the pulse on, and with it off.
    pub fn levels(&self) -> [f32; 2] {
        self.posterior_counts().map(mean_level)
    }

    /// With the pulse on, and with it off. Dropouts have the mirror image of the spikes' prior.
    fn posterior_counts(&self) -> [Counts; 2] {
        let mut dropouts = PRIOR_COUNTS;
        dropouts.reverse();
        [add(self.on, dropouts), add(self.off, PRIOR_COUNTS)]
    }

    pub fn score(&self, transitions: &[Transition; CELLS], counted: Range<usize>) -> CellScores {
        let scored = counted.start.min(MAX_UNSCORED_CELLS)..counted.end;
        let [on, off] = self.posterior_counts();
        let pooled = add(on, off);
        // Pulses that lower the level belong to the other polarity, and earn nothing here.
        let chains = if mean_level(on) > mean_level(off) { [on, off, pooled] } else { [pooled; 3] };
        let (first, later) = (chains.map(initial_logs), chains.map(transition_logs));
        let mut scores = CellScores { all_off: 0.0, sums: [0.0; CELLS + 1], unkeyed: 0.0 };
        for i in scored.clone() {
            let [on, off, pooled] = if i == scored.start { &first } else { &later };
            let transition = transitions[i] % 4;
            scores.sums[i + 1] = scores.sums[i] + on[transition] - off[transition];
            scores.all_off += off[transition];
            scores.unkeyed += pooled[transition];
        }
        let total = scores.sums[scored.end];
        scores.sums[scored.end..].fill(total);
        scores
    }

    /// Counts a second. `on` is the probability in each cell that the pulse was on.
    pub fn learn(&mut self, transitions: &[Transition], on: &[f32], counted: Range<usize>) {
        self.on.iter_mut().chain(&mut self.off).for_each(|count| *count *= self.forgetting_factor);
        for i in counted {
            self.on[transitions[i]] += on[i];
            self.off[transitions[i]] += 1.0 - on[i];
        }
    }
}
