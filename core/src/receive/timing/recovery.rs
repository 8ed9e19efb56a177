//! Symbol timing recovery: keeping the [`SecondClock`] on a signal of any strength.
//!
//! A strong signal gives a mark each second, which updates the clock's Kalman filter. The marks of
//! a weak signal are mostly noise, and a filter that followed them would wander off. Its seconds
//! are collected as profiles of their likelihood instead, and [`grid::fit`] fits a whole batch.
//! A growing batch is always fitted against the clock as it was before the batch, so that no second
//! counts twice.

use std::ops::Range;

use super::clock::SecondClock;
use super::grid::{self, Profile, SecondProfile};
use crate::receive::front::CELL_S;
use crate::receive::soft::Mark;

// These values are empirical; checked by `cargo bench --bench sensitivity -- table`.

/// The fewest and the most seconds in a batch.
const BATCH_SECONDS: Range<usize> = 16..512;
/// A batch ends early when it fixes the start to this standard deviation.
const SETTLED_DEVIATION_S: f64 = 0.004;

pub struct TimingRecovery {
    pub clock: SecondClock,
    /// The clock as it was before the batch.
    prior: SecondClock,
    batch: Vec<SecondProfile>,
    began_s: f64,
    /// The time of the last profile, if no mark has come since.
    last_profile_s: Option<f64>,
    /// The start of the last second that gave a mark.
    last_mark_s: f64,
}

impl TimingRecovery {
    pub fn new(clock: SecondClock) -> Self {
        let began_s = clock.start_s;
        Self {
            prior: clock.clone(),
            clock,
            batch: Vec::new(),
            began_s,
            last_profile_s: None,
            last_mark_s: f64::MIN,
        }
    }

    /// The clock's uncertainty, together with what profiles cannot resolve: a quarter of a cell,
    /// and the error in rate that such an error at each end of the track would give.
    pub fn uncertainty_s(&self) -> f64 {
        let unresolved_s = self.last_profile_s.map_or(0.0, |last_s| {
            let extrapolation = (self.clock.start_s - last_s) / (last_s - self.began_s).max(60.0);
            CELL_S / 4.0 * (1.0 + 2.0 * extrapolation)
        });
        self.clock.uncertainty_s().hypot(unresolved_s)
    }

    /// Takes a mark of the current second.
    pub fn measure(&mut self, mark: Mark) {
        self.end_batch();
        (self.last_profile_s, self.last_mark_s) = (None, self.clock.start_s);
        self.clock.measure(mark);
    }

    /// Takes in what another clock knows of the same seconds.
    pub fn merge(&mut self, other: &SecondClock) {
        self.end_batch();
        self.clock.merge(other);
    }

    /// Takes the profile of the second before the current one, which was read from `start_s`.
    pub fn gather(&mut self, start_s: f64, profile: Profile) {
        // Near the limit between marks and profiles, one second can give both.
        if start_s < self.last_mark_s + 0.5 {
            return;
        }
        if self.batch.is_empty() {
            self.prior = self.clock.after(start_s - 0.5);
        }
        self.last_profile_s = Some(start_s);
        self.batch.push(SecondProfile { centre_s: start_s, profile });
        // The batch is fitted four times for each doubling of its length, to bound the cost.
        let count = self.batch.len();
        if count.is_multiple_of((count.next_power_of_two() / 8).max(4)) {
            let is_settled = self.fit_batch() < SETTLED_DEVIATION_S && count >= BATCH_SECONDS.start;
            if is_settled || count >= BATCH_SECONDS.end {
                self.batch.clear();
            }
        }
    }

    fn end_batch(&mut self) {
        if !self.batch.is_empty() {
            self.fit_batch();
            self.batch.clear();
        }
    }

    /// Sets the clock to the posterior, and returns its deviation in the middle of the batch.
    fn fit_batch(&mut self) -> f64 {
        let before_middle_s = self.batch[self.batch.len() / 2].centre_s - 0.5;
        let mut fitted = self.prior.after(before_middle_s);
        let centre = self.clock.after(before_middle_s).state();
        fitted.set_state(grid::fit(&self.batch, fitted.state(), centre));
        self.clock = fitted.after(self.clock.start_s - 0.5);
        fitted.uncertainty_s()
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;
    use crate::dsp::narrow::Ridge;
    use crate::receive::timing::grid::PROFILE_REACH;

    /// One edge a second at 0 dB-Hz. Its log-likelihood is a random walk that falls away from it.
    #[test]
    fn holds_a_signal_whose_single_seconds_say_nothing() {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let ridge = Ridge {
            phase: 0.03,
            phase_variance: 4e-4,
            drift: 0.0,
            drift_variance: 1e-8,
            score: 0.0,
        };
        let mut timing = TimingRecovery::new(SecondClock::from_ridge(&ridge, 0.0, 1));
        for second in 0..3000 {
            let (true_s, read_s) = (f64::from(second) * 1.00004, timing.clock.start_s);
            let mut sum = 0.0;
            let logs = std::array::from_fn(|i| {
                let early = read_s + (i as f64 - PROFILE_REACH as f64 - 0.5) * CELL_S < true_s;
                sum += if early { 0.01 } else { -0.01 }
                    + 0.02_f32.sqrt() * random.sample::<f32, _>(StandardNormal);
                sum
            });
            timing.clock.advance(1);
            timing.gather(read_s, Profile { logs, nats_per_cell: 0.01, bias_nats_per_cell: 0.0 });
            let error_s = (timing.clock.start_s - true_s - 1.0).abs();
            assert!(
                second < 1000 || error_s < 0.025 && timing.clock.uncertainty_s() < 0.015,
                "{second}"
            );
        }
    }
}
