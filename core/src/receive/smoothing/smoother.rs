//! Carrier smoothing of the second marks, as a GNSS receiver smooths its code with its carrier.
//!
//! A mark is unambiguous but noisy. The carrier's phase is precise, but has an unknown offset.
//! There are two estimates of the start of a second:
//!
//! ```text
//! from the marks     an adaptive Kalman filter on their time and rate
//! from the carrier   the carrier's time error + the filtered mean of (mark − time error)
//! ```
//!
//! The second one is used while the [`OneClockTest`] allows it. Both start again after a step in
//! the seconds, which a [`Cusum`] on the marks or a jump of the phase reveals.
//!
//! The filters hold the start of second number n as its time in the input less n seconds. Their
//! slope is therefore the fractional frequency error of the sample clock.

use super::adaptive::{AdaptiveKalman, NoiseModel};
use super::cusum::Cusum;
use super::cycles::{CycleCounter, PhaseBreak, TimeError};
use super::marks::MarkTimer;
use super::one_clock::OneClockTest;
use crate::dsp::Estimate;
use crate::receive::detect::{Coherent, Phasor};
use crate::receive::event::{Summary, Timebase};
use crate::receive::front::FrontEnd;
use crate::receive::soft::SmoothedTiming;
use crate::receive::timing::SecondClock;
use crate::station::Station;

// These values are empirical; checked by `cargo bench --bench clock`.

/// How the time (s) and the rate of the marks may walk: with an oven-controlled oscillator, a
/// crystal in still air, a crystal in moving air, an unsteady path, and small steps.
const MARK_MODELS: [NoiseModel; 5] = [
    NoiseModel::new(3e-8, 1e-10, 1.0),
    NoiseModel::new(3e-7, 2e-9, 1.0),
    NoiseModel::new(3e-6, 2e-8, 0.3),
    NoiseModel::new(3e-5, 1e-7, 0.1),
    NoiseModel::new(4e-4, 1e-9, 1e-3),
];
/// The usual size of a small step, such as when another feature begins to time the seconds.
const SMALL_STEP_S: f64 = 1e-3;
/// The usual size of a step where samples are lost.
const LOST_SAMPLES_STEP_S: f64 = 8e-3;
/// Symbol timing may take this long to follow a step.
const STEP_SETTLING_S: f64 = 60.0;
/// Further than this from the symbol timing, the marks cannot pull the filter back.
const PULL_IN_RANGE_S: f64 = 0.025;
/// A refinement is reported only if its size and its standard deviation are below these limits.
const MAX_REFINEMENT_S: f64 = 0.01;
const MAX_DEVIATION_S: f64 = 2.5e-3;
/// How long after the last mark the estimate from the carrier is used, and that from the marks.
const MAX_CARRIER_COAST_S: f64 = 15.0;
const MAX_COAST_S: f64 = 3600.0;
/// How much later than the ground wave a sky wave may arrive. Fading is the sign of a sky wave.
const SKY_WAVE_DELAY_S: f64 = 5e-4;

pub struct Smoother {
    station: Station,
    marks: MarkTimer,
    mark_filter: AdaptiveKalman<{ MARK_MODELS.len() }>,
    cusum: Cusum,
    cycles: CycleCounter,
    /// Present only if the carrier is said to measure the sample clock.
    one_clock: Option<OneClockTest>,
    /// The numbers of the current second, of the last with a mark, and of the last with a step.
    second: f64,
    last_mark: f64,
    last_step: f64,
}

/// The start of a second according to the symbol timing.
fn coarse_start_s(clock: &SecondClock, second: f64) -> Estimate {
    Estimate::new(clock.start_s - second, clock.uncertainty_s())
}

/// A filter that starts from the symbol timing, with a margin for that stage's bias.
fn mark_filter(clock: &SecondClock, second: f64) -> AdaptiveKalman<{ MARK_MODELS.len() }> {
    let start_s = coarse_start_s(clock, second).widened(3.0 * SMALL_STEP_S);
    let rate = Estimate::new(clock.period_s - 1.0, clock.period_uncertainty_s()).widened(20e-6);
    AdaptiveKalman::new(MARK_MODELS, start_s, rate)
}

/// The part of a difference that exceeds a variance which chance explains, as a deviation.
fn unexplained(difference: f64, variance: f64) -> f64 {
    (difference * difference - variance).max(0.0).sqrt()
}

impl Smoother {
    /// Begins before the second that the clock points at.
    pub fn new(station: Station, front: &FrontEnd, clock: &SecondClock, first: &Coherent) -> Self {
        let mut mark_filter = mark_filter(clock, 1.0);
        mark_filter.predict(-1.0);
        Self {
            station,
            marks: MarkTimer::new(front),
            mark_filter,
            cusum: Cusum::default(),
            cycles: CycleCounter::new(front.dial.scale(station, first.phasor.speed), &first.phasor),
            one_clock: None,
            second: 0.0,
            last_mark: f64::MIN,
            last_step: f64::MIN,
        }
    }

    /// Takes the next second, which the clock points at.
    pub fn read(
        &mut self,
        front: &FrontEnd,
        clock: &SecondClock,
        coherent: Option<&Coherent>,
    ) -> SmoothedTiming {
        self.second += 1.0;
        self.mark_filter.predict(1.0);
        let coarse_s = coarse_start_s(clock, self.second);
        let distance_s = (self.mark_filter.value().value - coarse_s.value).abs();
        let is_lost = distance_s > PULL_IN_RANGE_S + 3.0 * coarse_s.deviation();
        if is_lost {
            self.mark_filter = mark_filter(clock, self.second);
            self.cycles.interrupt();
        }
        let carrier = self.follow_carrier(front, coherent.map(|it| &it.phasor));
        if is_lost {
            self.allow_step(&carrier, 0.0);
        }
        let mark_s = coherent.and_then(|coherent| self.measure_mark(front, coherent, &carrier));
        if let Some(mark_s) = mark_s {
            self.follow_mark(mark_s, &carrier);
        }
        self.report(coarse_s, mark_s, &carrier)
    }

    fn follow_carrier(&mut self, front: &FrontEnd, phasor: Option<&Phasor>) -> TimeError {
        if let Some(phasor) = phasor {
            self.correct_false_lock(front, phasor);
        }
        let middle_s = self.second + self.mark_filter.value().value + 0.5;
        let carrier = self.cycles.update(self.second, middle_s, phasor);
        if self.cycles.scale.is_claimed && self.cycles.scale.is_absolute {
            let offset_s = self.mark_filter.value().minus(carrier.filtered_s);
            let test = self.one_clock.get_or_insert_with(|| OneClockTest::new(offset_s));
            test.predict(match carrier.phase_break {
                Some(PhaseBreak::Slip { deviation_s }) => deviation_s,
                _ => 0.0,
            });
        }
        if let Some(PhaseBreak::Jump) = carrier.phase_break {
            self.allow_step(&carrier, LOST_SAMPLES_STEP_S);
        }
        carrier
    }

    /// Starts the count of cycles again if it began at the wrong frequency. A track can begin on a
    /// sideband, or before the tuner has caught a drift.
    fn correct_false_lock(&mut self, front: &FrontEnd, phasor: &Phasor) {
        if !self.cycles.scale.is_absolute {
            let scale = front.dial.scale(self.station, phasor.speed);
            if scale.is_absolute {
                self.cycles = CycleCounter::new(scale, phasor);
            }
        }
        if self.cycles.is_aliased(phasor) {
            (self.cycles, self.one_clock) = (CycleCounter::new(self.cycles.scale, phasor), None);
        }
    }

    /// Allows for a step in the seconds, with this standard deviation.
    fn allow_step(&mut self, carrier: &TimeError, deviation_s: f64) {
        self.mark_filter.allow_step(deviation_s);
        (self.cusum, self.last_step) = (Cusum::default(), self.second);
        if let Some(test) = &mut self.one_clock {
            test.restart(self.mark_filter.value().minus(carrier.filtered_s));
        }
    }

    /// The start of the current second according to its own mark.
    fn measure_mark(
        &mut self,
        front: &FrontEnd,
        coherent: &Coherent,
        carrier: &TimeError,
    ) -> Option<Estimate> {
        let expected_s = self.carrier_start_s(carrier).unwrap_or_else(|| self.mark_filter.value());
        let (period_s, used_code) = (1.0 + self.mark_filter.slope().value, self.marks.uses_code());
        let delay_s =
            self.marks.delay_s(front, coherent, expected_s.shifted(self.second), period_s);
        if used_code != self.marks.uses_code() {
            self.allow_step(carrier, SMALL_STEP_S);
        }
        Some(delay_s?.shifted(expected_s.value))
    }

    fn follow_mark(&mut self, mark_s: Estimate, carrier: &TimeError) {
        let innovation_s = mark_s.minus(self.mark_filter.value());
        if self.cusum.detects_step(innovation_s) {
            self.allow_step(carrier, SMALL_STEP_S.hypot(innovation_s.value));
            self.cycles.interrupt();
        }
        let (log_likelihood, bias_s) = (self.mark_filter.update(mark_s), self.bias_s());
        if let Some(test) = &mut self.one_clock {
            test.update(self.second, mark_s.minus(carrier.filtered_s), log_likelihood, bias_s);
        }
        self.last_mark = self.second;
    }

    /// The start of the current second according to the carrier. `None` if the carrier may not be
    /// used, or if the marks alone are clearly more precise.
    fn carrier_start_s(&self, carrier: &TimeError) -> Option<Estimate> {
        let start_s = self.one_clock.as_ref()?.offset_s()?.plus(carrier.filtered_s);
        let by_marks_s = self.mark_filter.value();
        // A tuner on another oscillator shows in this difference before the test refuses it.
        let excess_s = unexplained(start_s.value - by_marks_s.value, 3.0 * by_marks_s.variance);
        (start_s.variance < 2.0 * by_marks_s.variance).then(|| start_s.widened(excess_s))
    }

    fn report(
        &self,
        coarse_s: Estimate,
        mark_s: Option<Estimate>,
        carrier: &TimeError,
    ) -> SmoothedTiming {
        let timebase = self.timebase_without_carrier();
        let mut timing = SmoothedTiming { phase: carrier.measured, timebase, ..Default::default() };
        let coast_s = self.second - self.last_mark;
        if coast_s > MAX_COAST_S {
            return timing;
        }
        let by_carrier_s = self.carrier_start_s(carrier).filter(|_| coast_s <= MAX_CARRIER_COAST_S);
        let mut smoothed_s = by_carrier_s.unwrap_or_else(|| self.mark_filter.value());
        // An outlier may be the first mark after a step, which the CUSUM cannot know yet.
        let residual_s = mark_s.map(|mark_s| mark_s.minus(smoothed_s));
        if let Some(outlier_s) = residual_s.filter(|residual_s| residual_s.sigmas().abs() > 4.0) {
            smoothed_s = smoothed_s.widened(outlier_s.value.abs().min(SMALL_STEP_S));
        }
        let is_usable = smoothed_s.deviation() < MAX_DEVIATION_S
            && (smoothed_s.value - coarse_s.value).abs() < MAX_REFINEMENT_S;
        let start_s = if is_usable {
            timing.own_s = mark_s.map(|mark_s| self.second + mark_s.value);
            timing.timebase = by_carrier_s.map_or(timebase, |_| Timebase::Carrier);
            smoothed_s.widened(self.bias_s()).widened(self.marks.filter_delay_s())
        } else {
            self.unrefined_s(coarse_s, smoothed_s)
        };
        SmoothedTiming {
            start_s: Some((self.second + start_s.value, start_s.deviation())),
            ..timing
        }
    }

    /// The symbol timing's estimate, widened by a recent step and by its distance from ours.
    fn unrefined_s(&self, coarse_s: Estimate, smoothed_s: Estimate) -> Estimate {
        let is_settling = self.second - self.last_step < STEP_SETTLING_S;
        let step_s = if is_settling { smoothed_s.deviation() } else { 0.0 };
        let difference_s = smoothed_s.minus(coarse_s);
        coarse_s
            .widened(step_s)
            .widened(unexplained(difference_s.value, 4.0 * difference_s.variance))
    }

    fn timebase_without_carrier(&self) -> Timebase {
        let is_refused = self.one_clock.as_ref().and_then(OneClockTest::offset_s).is_none();
        if self.cycles.scale.is_claimed && is_refused { Timebase::Refused } else { Timebase::Edges }
    }

    /// The error that averaging does not remove from the marks.
    fn bias_s(&self) -> f64 {
        self.marks.bias_s.hypot(SKY_WAVE_DELAY_S * self.cycles.fading.depth())
    }

    /// Puts the error of the sample clock into a summary that holds the symbol timing's figure.
    pub fn describe(&self, summary: &mut Summary) {
        let by_marks = self.mark_filter.slope().widened(2.0 * self.bias_s() / self.second);
        let by_carrier = self.cycles.rate().filter(|_| self.cycles.scale.is_absolute);
        let rate_error = self.one_clock.as_ref().and_then(OneClockTest::rate_error);
        let tested = by_carrier.zip(rate_error).map(|(rate, error)| rate.widened(error));
        let (rate, timebase) = match (tested, rate_error) {
            (Some(rate), _) if rate.variance < by_marks.variance => (rate, Timebase::Carrier),
            // The marks and the carrier disagree, but so little that either may be the wrong one.
            (_, Some(error)) if error > 0.0 => (by_marks.widened(error / 2.0), Timebase::Refused),
            _ => (by_marks, self.timebase_without_carrier()),
        };
        // The marks of a weak or a short signal may say less than the symbol timing does.
        if summary.clock_uncertainty_ppm.is_none_or(|ppm| rate.deviation() * 1e6 < ppm) {
            summary.clock_error_ppm = Some(rate.value * 1e6);
            summary.clock_uncertainty_ppm = Some(rate.deviation() * 1e6);
        }
        summary.timebase = timebase;
        summary.carrier_error_ppm = by_carrier.map(|rate| rate.value * 1e6);
    }
}
