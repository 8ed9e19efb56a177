//! The test of the hypothesis that one oscillator drives both the tuner and the sampler.
//!
//! If it does, the time of a mark and the carrier's time error differ by a constant offset, and the
//! carrier can smooth the marks. A tuner on another oscillator makes the offset slope or wander.
//! Either of two tests refuses the hypothesis, and each has hysteresis:
//!
//! ```text
//! offset      d = mark − carrier's time error
//! slope test  the least-squares slope of d, in standard deviations
//! odds test   L ← L + ln p(mark | carrier, earlier marks) − ln p(mark | earlier marks)
//! ```

use super::adaptive::{AdaptiveKalman, NoiseModel, outlier_inflation};
use super::trend::Trend;
use crate::dsp::Estimate;

// These values are empirical; checked by `cargo bench --bench clock`.

/// How the offset may walk, in seconds: with a ground wave, with slipped cycles or a slow sky wave,
/// with a fast sky wave, and with small steps.
const OFFSET_MODELS: [NoiseModel; 4] = [
    NoiseModel::new(3e-8, 0.0, 1.0),
    NoiseModel::new(2e-6, 0.0, 0.1),
    NoiseModel::new(3e-5, 0.0, 0.01),
    NoiseModel::new(4e-4, 0.0, 1e-3),
];
/// A slope of more standard deviations than this refuses the hypothesis.
const REFUSE_SIGMAS: f64 = 4.5;
/// A slope of fewer standard deviations than this counts as none.
const ACCEPT_SIGMAS: f64 = 2.5;
/// Log odds of this much against the hypothesis refuse it, until they are back at zero.
const REFUSE_NATS: f32 = 12.0;
/// The hypothesis counts as tested once the slope's standard deviation is below this ratio.
const MAX_SLOPE_DEVIATION: f64 = 20e-6;

pub struct OneClockTest {
    offset: AdaptiveKalman<{ OFFSET_MODELS.len() }>,
    trend: Trend,
    /// The log odds L for the hypothesis. They are bounded, so recent marks decide.
    log_odds: f32,
    /// The slope of the offset, which is the marks' rate less the carrier's.
    slope: Option<Estimate>,
    is_refused: bool,
}

impl OneClockTest {
    pub fn new(offset_s: Estimate) -> Self {
        let offset = AdaptiveKalman::new(OFFSET_MODELS, offset_s, Estimate::new(0.0, 0.0));
        Self { offset, trend: Trend::default(), log_odds: 0.0, slope: None, is_refused: false }
    }

    /// The offset to add to the carrier's time error, unless the hypothesis is refused.
    pub fn offset_s(&self) -> Option<Estimate> {
        (!self.is_refused).then(|| self.offset.value())
    }

    /// Moves on by one second, in which the carrier may have slipped by about `slip_s`.
    pub fn predict(&mut self, slip_s: f64) {
        self.offset.predict(1.0);
        self.offset.allow_step(slip_s);
    }

    /// Starts again from a new offset, after a step. The evidence of both tests is kept.
    pub fn restart(&mut self, offset_s: Estimate) {
        self.offset = Self::new(offset_s).offset;
        self.trend.split();
    }

    /// Takes one second's offset. `log_by_marks` is the log-likelihood of its mark given the
    /// earlier marks alone, and `bias_s` is the error that neighbouring marks may share.
    pub fn update(&mut self, second: f64, offset_s: Estimate, log_by_marks: f32, bias_s: f64) {
        // The least-squares fit has no protection of its own against outliers, such as lightning.
        let inflation = outlier_inflation(offset_s.minus(self.offset.value()));
        self.trend.add(second, offset_s.inflated(inflation));
        self.slope = self.trend.fit().map(|fit| fit.slope.widened(2.0 * bias_s / fit.span_s));

        let log_ratio = self.offset.update(offset_s) - log_by_marks;
        self.log_odds = (self.log_odds + log_ratio).clamp(-2.0 * REFUSE_NATS, REFUSE_NATS);

        let sigmas = self.slope.map_or(0.0, |slope| slope.sigmas().abs());
        self.is_refused = match self.is_refused {
            true => sigmas > ACCEPT_SIGMAS || self.log_odds < 0.0,
            false => sigmas > REFUSE_SIGMAS || self.log_odds < -REFUSE_NATS,
        };
    }

    /// The error that the carrier's rate may have: zero, or a slope that is significant but too
    /// small to refuse the hypothesis. `None` if the hypothesis is refused or not yet tested.
    pub fn rate_error(&self) -> Option<f64> {
        let slope =
            self.slope.filter(|it| it.deviation() < MAX_SLOPE_DEVIATION && !self.is_refused)?;
        Some(if slope.sigmas().abs() > ACCEPT_SIGMAS { slope.value.abs() } else { 0.0 })
    }
}
