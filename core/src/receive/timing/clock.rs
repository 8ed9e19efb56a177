//! The line through the second marks: a Kalman filter on their time and their period.

use crate::dsp::narrow::{Average, Ridge};
use crate::receive::soft::Mark;

/// How far sample clocks are from their nominal rates.
const RATE_SPREAD: f64 = 600e-6;
/// How far a crystal's rate wanders in a second; in an hour it is 60 times as far.
const RATE_WANDER: f64 = 0.07e-6;
/// How far the path from the transmitter does.
const TIME_WANDER_S: f64 = 10e-6;
const PERIODS_S: std::ops::RangeInclusive<f64> = 0.997..=1.003;
/// So many marks in a row, all far off the same way, mean that the seconds have moved.
const JUMP_MARKS: i32 = 3;

#[derive(Debug, Clone)]
pub struct SecondClock {
    /// The on-time point of the second in hand.
    pub start_s: f64,
    /// A second, by the input's clock.
    pub period_s: f64,
    start_variance: f64,
    covariance: f64,
    period_variance: f64,
    /// How much worse marks have been than they claimed.
    excess: Average,
    outliers: i32,
}

/// A clock's line, and how well it is known.
#[derive(Debug, Clone, Copy)]
pub(super) struct Estimate {
    pub start_s: f64,
    pub period_s: f64,
    pub start_variance: f64,
    pub covariance: f64,
    pub period_variance: f64,
}

impl SecondClock {
    /// From the ridge through `rows` seconds, whose first row's first column lies at `origin_s`.
    pub fn from_ridge(ridge: &Ridge, origin_s: f64, rows: usize) -> Self {
        let middle = (rows as f64 - 1.0) / 2.0;
        Self {
            start_s: origin_s + middle.floor() + ridge.phase - middle.fract() * ridge.drift,
            period_s: 1.0 + ridge.drift,
            // The same signal will be measured again, so the ridge must not count in full.
            start_variance: 3.0 * ridge.phase_variance,
            covariance: 0.0,
            period_variance: (3.0 * ridge.drift_variance).min(RATE_SPREAD.powi(2)),
            excess: Average::primed(30.0, 1.0, 2.0),
            outliers: 0,
        }
    }

    pub fn uncertainty_s(&self) -> f64 {
        self.start_variance.sqrt()
    }

    pub fn period_uncertainty_s(&self) -> f64 {
        self.period_variance.sqrt()
    }

    pub(super) fn estimate(&self) -> Estimate {
        let Self { start_s, period_s, start_variance, covariance, period_variance, .. } = *self;
        Estimate { start_s, period_s, start_variance, covariance, period_variance }
    }

    pub(super) fn set(&mut self, estimate: Estimate) {
        let Estimate { start_s, period_s, start_variance, covariance, period_variance } = estimate;
        let period_s = period_s.clamp(*PERIODS_S.start(), *PERIODS_S.end());
        *self = Self { start_s, period_s, start_variance, covariance, period_variance, ..*self };
    }

    /// Moves on by some seconds, or back.
    pub fn advance(&mut self, seconds: i64) {
        let seconds = seconds as f64;
        self.start_s += seconds * self.period_s;
        self.start_variance += seconds * (2.0 * self.covariance + seconds * self.period_variance)
            + seconds.abs() * TIME_WANDER_S.powi(2);
        self.covariance += seconds * self.period_variance;
        self.period_variance += seconds.abs() * RATE_WANDER.powi(2);
    }

    /// The same clock, pointing at the first second that begins after a time.
    pub fn after(&self, time_s: f64) -> Self {
        let mut clock = self.clone();
        clock.advance(((time_s - self.start_s) / self.period_s).ceil() as i64);
        clock
    }

    /// Whether another clock's seconds could be these.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let other = other.after(self.start_s - 0.5);
        let spread = (self.start_variance + other.start_variance).sqrt();
        (other.start_s - self.start_s).abs() < (3.0 * spread).clamp(0.025, 0.2)
    }

    /// Takes in what another clock knows of the same seconds.
    pub fn merge(&mut self, other: &Self) {
        let other = other.after(self.start_s - 0.5);
        self.correct(other.start_s - self.start_s, 0.0, other.start_variance);
    }

    /// How late a mark is, and its variance by what marks have been like.
    fn error(&self, mark: Mark) -> (f64, f64) {
        let late_s = mark.at_s - self.start_s - mark.lever_s * self.period_s;
        (late_s, mark.variance * f64::from(self.excess.value.max(1.0)))
    }

    /// By how many nats a mark fits this clock better than one that is so much later. `None` if
    /// marks scatter by over twice that, since they then measure nothing.
    pub fn lead_over(&self, later_s: f64, mark: Mark) -> Option<f32> {
        let (error, variance) = self.error(mark);
        let variance = variance + self.variance_at(mark.lever_s);
        let lead = later_s * (later_s / 2.0 - error) / variance;
        (variance < (2.0 * later_s).powi(2)).then_some(lead as f32)
    }

    pub fn measure(&mut self, mark: Mark) {
        let (error, variance) = self.error(mark);
        let own = self.variance_at(mark.lever_s);
        let surprise = error * error / (own + variance);
        let way = if error < 0.0 { -1 } else { 1 };
        self.outliers = match surprise > 12.0 {
            true if self.outliers * way > 0 => self.outliers + way,
            true => way,
            false => 0,
        };
        if self.outliers.abs() >= JUMP_MARKS {
            self.start_variance += 4.0 * error * error;
            self.outliers = 0;
            return self.correct(error, mark.lever_s, variance);
        }
        self.excess.add(surprise.min(9.0) as f32 * self.excess.value.max(1.0));
        self.correct(error, mark.lever_s, variance * (surprise / 9.0).max(1.0));
    }

    fn variance_at(&self, lever_s: f64) -> f64 {
        self.start_variance + lever_s * (2.0 * self.covariance + lever_s * self.period_variance)
    }

    fn correct(&mut self, error: f64, lever_s: f64, variance: f64) {
        let start = self.start_variance + lever_s * self.covariance;
        let period = self.covariance + lever_s * self.period_variance;
        let total = self.variance_at(lever_s) + variance;
        self.start_s += error * start / total;
        self.period_s =
            (self.period_s + error * period / total).clamp(*PERIODS_S.start(), *PERIODS_S.end());
        self.start_variance -= start * start / total;
        self.covariance -= start * period / total;
        self.period_variance -= period * period / total;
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
