//! Keeping the second clock on a signal of any strength.
//!
//! A strong signal gives a mark each second. A weak one's marks are mostly noise, and a loop that
//! followed them would wander off. Its seconds are gathered instead, and every straight line near
//! the clock's is scored on all of them together.

use super::clock::{Estimate, SecondClock};
use crate::dsp::narrow::drift_cost;
use crate::receive::front::{CELL_S, CELLS};
use crate::receive::soft::Mark;

/// A second's log-likelihood at each whole cell from so many early to so many late.
pub type Profile = [f32; 2 * PROFILE_REACH + 1];
pub const PROFILE_REACH: usize = 20;

/// So many lines are tried on either side, in time and in period.
const STEPS: i32 = 10;
/// Gathered seconds become part of the clock when they fix it this well, or are this many.
const SETTLED_S: f64 = 0.004;
const ROWS: std::ops::Range<usize> = 16..512;
/// A period less certain than this still leans towards that of a usual clock.
const UNKNOWN_PERIOD_S: f64 = 40e-6;

pub struct TimingRecovery {
    pub clock: SecondClock,
    /// The clock as it was at the first of the rows, without them.
    before: SecondClock,
    /// Consecutive seconds, each with the start that its profile is centred on.
    rows: Vec<(f64, Profile)>,
    /// When it began, and when it last took a profile if it has had no mark since.
    began_s: f64,
    gathered_s: Option<f64>,
}

impl TimingRecovery {
    pub fn new(clock: SecondClock) -> Self {
        let began_s = clock.start_s;
        Self { before: clock.clone(), clock, rows: Vec::new(), began_s, gathered_s: None }
    }

    /// The clock's uncertainty, and what profiles cannot show: an error of part of a cell, and the
    /// error in rate that would add up to as much.
    pub fn uncertainty_s(&self) -> f64 {
        let hidden_s = self.gathered_s.map_or(0.0, |last_s| {
            let onward = (self.clock.start_s - last_s) / (last_s - self.began_s).max(60.0);
            CELL_S / 4.0 * (1.0 + 2.0 * onward)
        });
        self.clock.uncertainty_s().hypot(hidden_s)
    }

    /// Takes a mark of the second in hand.
    pub fn measure(&mut self, mark: Mark) {
        self.close();
        self.gathered_s = None;
        self.clock.measure(mark);
    }

    /// Takes in what another clock knows of the same seconds.
    pub fn merge(&mut self, other: &SecondClock) {
        self.close();
        self.clock.merge(other);
    }

    /// Takes the profile of the second before the one in hand, which was read from `start_s`.
    pub fn gather(&mut self, start_s: f64, profile: Profile) {
        if self.rows.is_empty() {
            self.before = self.clock.after(start_s - 0.5);
        }
        self.gathered_s = Some(start_s);
        self.rows.push((start_s, profile));
        let count = self.rows.len();
        if count.is_multiple_of((count.next_power_of_two() / 8).max(4)) {
            let settled = self.fit() < SETTLED_S && count >= ROWS.start;
            if settled || count >= ROWS.end {
                self.rows.clear();
            }
        }
    }

    fn close(&mut self) {
        if !self.rows.is_empty() {
            self.fit();
            self.rows.clear();
        }
    }

    /// Sets the clock to the mean of all lines. Gives their spread in the middle of the rows.
    fn fit(&mut self) -> f64 {
        let (first_s, last_s) = (self.rows[0].0, self.rows[self.rows.len() - 1].0);
        let middle_s = self.rows[self.rows.len() / 2].0;
        let mut fitted = self.before.after(middle_s - 0.5);
        let (prior, centre) = (fitted.estimate(), self.clock.after(middle_s - 0.5).estimate());

        // The grid is sheared, so that the prior is round on it.
        let shear = prior.covariance / prior.start_variance;
        let period_variance = (prior.period_variance - shear * prior.covariance).max(1e-20);
        let start_step = (0.7 * CELL_S).min(prior.start_variance.sqrt() / 2.5);
        let period_step =
            (1.5 * CELL_S / (last_s - first_s + 1.0)).min(period_variance.sqrt() / 2.5);
        let leans = prior.period_variance > UNKNOWN_PERIOD_S.powi(2);
        let line = |(i, j): (i32, i32)| {
            let later_s = f64::from(i) * start_step;
            let longer_s = shear * later_s + f64::from(j) * period_step;
            let (start_s, period_s) = (centre.start_s + later_s, centre.period_s + longer_s);
            let off = start_s - prior.start_s;
            let beforehand = off.powi(2) / prior.start_variance
                + (period_s - prior.period_s - shear * off).powi(2) / period_variance;
            let unusual = if leans { drift_cost(period_s - 1.0) } else { 0.0 };
            let score = self.score(start_s, period_s) - unusual - beforehand as f32 / 2.0;
            ([later_s, longer_s], score)
        };
        let grid = (-STEPS..=STEPS).flat_map(|i| (-STEPS..=STEPS).map(move |j| (i, j)));
        let lines: Vec<([f64; 2], f32)> = grid.map(line).collect();

        let top = lines.iter().map(|line| line.1).fold(f32::MIN, f32::max);
        let weights: Vec<f64> = lines.iter().map(|line| f64::from((line.1 - top).exp())).collect();
        let total: f64 = weights.iter().sum();
        let mean = |of: &dyn Fn([f64; 2]) -> f64| {
            lines.iter().zip(&weights).map(|(line, weight)| weight * of(line.0)).sum::<f64>()
                / total
        };
        let (later_s, longer_s) = (mean(&|x| x[0]), mean(&|x| x[1]));
        let estimate = Estimate {
            start_s: centre.start_s + later_s,
            period_s: centre.period_s + longer_s,
            start_variance: mean(&|x| (x[0] - later_s).powi(2)) + start_step.powi(2) / 12.0,
            covariance: mean(&|x| (x[0] - later_s) * (x[1] - longer_s)),
            period_variance: mean(&|x| (x[1] - longer_s).powi(2)) + period_step.powi(2) / 12.0,
        };
        fitted.set(estimate);
        self.clock = fitted.after(self.clock.start_s - 0.5);
        estimate.start_variance.sqrt()
    }

    /// The log-likelihood of the rows if the middle one begins at `start_s`.
    fn score(&self, start_s: f64, period_s: f64) -> f32 {
        let (middle_s, rate) = (self.rows[self.rows.len() / 2].0, period_s.recip());
        let at = |(read_s, profile): &(f64, Profile)| {
            let seconds = ((read_s - middle_s) * rate + 1e6 + 0.5) as i64 - 1_000_000;
            let late = (start_s + seconds as f64 * period_s - read_s) * CELLS as f64;
            let place =
                (late as f32 + PROFILE_REACH as f32).clamp(0.0, 2.0 * PROFILE_REACH as f32 - 0.01);
            let (below, share) = (usize::from(place as u8), place - f32::from(place as u8));
            profile[below] + (profile[below + 1] - profile[below]) * share
        };
        self.rows.iter().map(at).sum()
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;
    use crate::dsp::narrow::Ridge;

    /// One edge a second at 0 dB-Hz, whose log-likelihood is a random walk that drifts down from it.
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
            let profile = std::array::from_fn(|i| {
                let early = read_s + (i as f64 - PROFILE_REACH as f64 - 0.5) * CELL_S < true_s;
                sum += if early { 0.01 } else { -0.01 }
                    + 0.02_f32.sqrt() * random.sample::<f32, _>(StandardNormal);
                sum
            });
            timing.clock.advance(1);
            timing.gather(read_s, profile);
            let error_s = (timing.clock.start_s - true_s - 1.0).abs();
            assert!(
                second < 1000 || error_s < 0.025 && timing.clock.uncertainty_s() < 0.015,
                "{second}"
            );
        }
    }
}
