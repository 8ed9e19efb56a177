//! The second clock: a two-state [`Kalman`] filter on the start and the period of the seconds.
//!
//! ```text
//! each second   start ← start + period
//! a mark        z = start + τ · period + noise       it is sent τ after the on-time point
//! ```
//!
//! A mark's stated variance is multiplied by the learnt [`Overdispersion`]. A single outlier is
//! weakened, and a run of outliers on one side is taken as a step in the seconds.

use std::ops::RangeInclusive;

use super::overdispersion::{OUTLIER_CHI_SQUARED, Overdispersion};
use crate::dsp::narrow::Ridge;
use crate::dsp::{Estimate, Kalman, ProcessNoise};
use crate::receive::soft::Mark;

// These values are empirical; checked by `cargo bench --bench air -- hazards`.

/// The random walks in one second of the path's delay (s) and of a crystal's rate (a ratio).
const PROCESS_NOISE: ProcessNoise = ProcessNoise { value: 10e-6, slope: 0.07e-6 };
/// The standard deviation of the period, for a sample clock of which nothing is known.
const PRIOR_PERIOD_DEVIATION_S: f64 = 600e-6;
/// The period stays within five times that deviation.
const PERIODS_S: RangeInclusive<f64> = 0.997..=1.003;
/// This many outliers in a row, all early or all late, are a step.
const OUTLIERS_FOR_STEP: i32 = 3;

#[derive(Debug, Clone)]
pub struct SecondClock {
    /// The on-time point of the current second.
    pub start_s: f64,
    /// The length of a second, by the input's clock.
    pub period_s: f64,
    /// Its value and slope are always equal to the two fields above.
    filter: Kalman,
    overdispersion: Overdispersion,
    /// The length of the current run of outliers. It is negative if they are early.
    outliers: i32,
}

impl SecondClock {
    /// From the ridge through `rows` seconds, whose first row's first column lies at `origin_s`.
    pub fn from_ridge(ridge: &Ridge, origin_s: f64, rows: usize) -> Self {
        let middle = (rows as f64 - 1.0) / 2.0;
        let start_s = origin_s + middle.floor() + ridge.phase - middle.fract() * ridge.drift;
        let period_s = 1.0 + ridge.drift;
        // The same signal will be measured again, so the ridge gets only a third of its weight.
        let period_variance = (3.0 * ridge.drift_variance).min(PRIOR_PERIOD_DEVIATION_S.powi(2));
        let start = Estimate { value: start_s, variance: 3.0 * ridge.phase_variance };
        let filter = Kalman::new(start, Estimate { value: period_s, variance: period_variance });
        Self { start_s, period_s, filter, overdispersion: Overdispersion::new(30.0), outliers: 0 }
    }

    pub fn uncertainty_s(&self) -> f64 {
        self.filter.value().deviation()
    }

    pub fn period_uncertainty_s(&self) -> f64 {
        self.filter.slope().deviation()
    }

    /// The start as the filter's value, and the period as its slope.
    pub(super) fn state(&self) -> Kalman {
        self.filter
    }

    /// Every change of the filter goes through here, which keeps the period within its limits.
    pub(super) fn set_state(&mut self, state: Kalman) {
        self.start_s = state.value().value;
        self.period_s = state.slope().value.clamp(*PERIODS_S.start(), *PERIODS_S.end());
        let period = Estimate { value: self.period_s, ..state.slope() };
        self.filter = Kalman::correlated(state.value(), period, state.covariance());
    }

    /// Moves on by some seconds, or back.
    pub fn advance(&mut self, seconds: i64) {
        self.filter.predict(seconds as f64, PROCESS_NOISE);
        self.set_state(self.filter);
    }

    /// The same clock, pointing at the first second that begins after a time.
    pub fn after(&self, time_s: f64) -> Self {
        let mut clock = self.clone();
        clock.advance(((time_s - self.start_s) / self.period_s).ceil() as i64);
        clock
    }

    /// How much later than the current second the nearest second of another clock begins.
    fn offset_s(&self, other: &Self) -> Estimate {
        self.filter.innovation(other.after(self.start_s - 0.5).filter.value())
    }

    /// Whether another clock's seconds could be these: within 3 standard deviations, but always
    /// within 25 ms and never beyond 200 ms.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let offset_s = self.offset_s(other);
        offset_s.value.abs() < (3.0 * offset_s.deviation()).clamp(0.025, 0.2)
    }

    /// Takes another clock's start of the same second as a measurement.
    pub fn merge(&mut self, other: &Self) {
        self.filter.update(self.offset_s(other));
        self.set_state(self.filter);
    }

    /// A mark's time, with the variance that marks have really shown.
    fn calibrated(&self, mark: Mark) -> Estimate {
        Estimate { value: mark.at_s, variance: mark.variance * self.overdispersion.factor() }
    }

    /// The log-likelihood ratio of a mark under this clock against one that is `later_s` later.
    /// `None` if marks scatter by more than twice that shift, because they then cannot tell.
    pub fn lead_over(&self, later_s: f64, mark: Mark) -> Option<f32> {
        let innovation = self.calibrated(mark).minus(self.filter.value_at(mark.lever_s));
        let nats = later_s * (later_s / 2.0 - innovation.value) / innovation.variance;
        (innovation.variance < (2.0 * later_s).powi(2)).then_some(nats as f32)
    }

    /// Takes a mark of the current second.
    pub fn measure(&mut self, mark: Mark) {
        let (mut measured, predicted) = (self.calibrated(mark), self.filter.value_at(mark.lever_s));
        let innovation = measured.minus(predicted);
        if self.detects_step(innovation) {
            self.filter.allow_step(2.0 * innovation.value);
        } else {
            let stated = Estimate { value: innovation.value, variance: mark.variance };
            self.overdispersion.calibrate(stated, predicted.variance);
            // Beyond 3 standard deviations, a mark's weight falls with the square of its distance.
            measured = measured.inflated((innovation.chi_squared() / 9.0).max(1.0));
        }
        self.filter.update_at(mark.lever_s, measured.minus(self.filter.value_at(mark.lever_s)));
        self.set_state(self.filter);
    }

    fn detects_step(&mut self, innovation: Estimate) -> bool {
        let side = if innovation.value < 0.0 { -1 } else { 1 };
        let run = (self.outliers * side).max(0) + 1;
        let is_outlier = innovation.chi_squared() > OUTLIER_CHI_SQUARED;
        self.outliers = if is_outlier && run < OUTLIERS_FOR_STEP { run * side } else { 0 };
        is_outlier && run >= OUTLIERS_FOR_STEP
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn learns_the_rate_ignores_one_stray_mark_and_follows_a_step() {
        let ridge = Ridge {
            phase: 0.0,
            phase_variance: 1e-4,
            drift: 0.0,
            drift_variance: 1e-6,
            score: 0.0,
        };
        let mut clock = SecondClock::from_ridge(&ridge, 0.0, 1);
        for second in 0..200 {
            let true_s = f64::from(second) * 1.0005 + if second >= 150 { 0.015 } else { 0.0 };
            let at_s = true_s + if second == 100 { 0.03 } else { 0.0 };
            clock.measure(Mark { at_s, lever_s: 0.0, variance: 1e-6 });
            assert!((150..153).contains(&second) || (clock.start_s - true_s).abs() < 1e-3);
            clock.advance(1);
        }
        assert!((clock.period_s - 1.0005).abs() < 3e-6);
    }
}
