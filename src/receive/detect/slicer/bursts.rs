//! Learning how a sliced level goes wrong.
//!
//! Errors come as spikes and dropouts, and more often one way than the other. So the level is taken
//! as a Markov chain, which flips at one pair of rates during a pulse and at another between pulses.
//! A spike then costs its start and a little for its length, not a full error for every cell.

use std::ops::Range;

use crate::receive::detect::CELLS;

/// The cells that count. Those beside the on-time edge would teach its jitter as spikes.
const READ: Range<usize> = 4..CELLS - 4;
/// How many flips and stays every rate starts with.
const BEFOREHAND: f32 = 0.3;
/// No level is taken to flip more surely than this, or a cell would count for too much.
const MOST_FLIPS: f32 = 0.8;

/// A cell's level and the level before it, as an index: 00, 01, 10 or 11.
pub(super) type Step = usize;

/// How often each [`Step`] has been seen.
#[derive(Debug, Clone, Copy, Default)]
struct Counts([f32; 4]);

impl Counts {
    fn logs(self) -> [f32; 4] {
        let [stays_low, rises, falls, stays_high] = self.0.map(|count| count + BEFOREHAND);
        let rise = (rises / (rises + stays_low)).min(MOST_FLIPS);
        let fall = (falls / (falls + stays_high)).min(MOST_FLIPS);
        [1.0 - rise, rise, fall, 1.0 - fall].map(f32::ln)
    }

    fn level(self) -> f32 {
        (self.0[1] + self.0[3] + BEFOREHAND) / (self.0.iter().sum::<f32>() + 2.0 * BEFOREHAND)
    }
}

/// The log-likelihoods of one second.
pub(super) struct Scored {
    /// If the pulse were off throughout.
    pub all_off: f32,
    /// What it adds if the pulse is on in all the cells before each.
    pub sums: [f32; CELLS + 1],
    /// If the level had nothing to do with any pulse.
    pub unkeyed: f32,
}

#[derive(Debug, Clone)]
pub(super) struct Bursts {
    /// The share of the counts that is kept from one second to the next.
    keep: f32,
    on: Counts,
    off: Counts,
}

impl Bursts {
    /// Remembers about so many seconds, and begins with one of a fair signal.
    pub fn new(memory_s: f32) -> Self {
        let (on, off) = (Counts([1.0, 0.5, 0.5, 15.0]), Counts([40.0, 0.5, 1.0, 2.0]));
        Self { keep: 1.0 - 1.0 / memory_s, on, off }
    }

    /// The mean level with the pulse on, and with it off.
    pub fn levels(&self) -> (f32, f32) {
        (self.on.level(), self.off.level())
    }

    pub fn score(&self, steps: &[Step; CELLS]) -> Scored {
        let pooled = Counts(std::array::from_fn(|step| self.on.0[step] + self.off.0[step])).logs();
        // Pulses that lower the level are not this track's.
        let upright = self.on.level() > self.off.level();
        let (on, off) = if upright { (self.on.logs(), self.off.logs()) } else { (pooled, pooled) };
        let mut scored = Scored { all_off: 0.0, sums: [0.0; CELLS + 1], unkeyed: 0.0 };
        for (i, &step) in steps.iter().enumerate() {
            let counts = f32::from(READ.contains(&i));
            scored.sums[i + 1] = scored.sums[i] + counts * (on[step] - off[step]);
            scored.all_off += counts * off[step];
            scored.unkeyed += counts * pooled[step];
        }
        scored
    }

    /// Takes in a second, with the chance in each cell that the pulse was on.
    pub fn learn(&mut self, steps: &[Step; CELLS], on: &[f32; CELLS]) {
        self.on.0.iter_mut().chain(&mut self.off.0).for_each(|count| *count *= self.keep);
        for i in READ {
            self.on.0[steps[i]] += on[i];
            self.off.0[steps[i]] += 1.0 - on[i];
        }
    }
}
