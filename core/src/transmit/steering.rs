//! Keeps a transmitter's seconds on a clock's seconds, through a device with a clock of its own.
//!
//! A device reports roughly when its samples leave, on a clock that never steps. A two-state
//! [`Kalman`] filter follows the medians of those reports. A proportional loop with feed-forward
//! then makes each sample stand for the time at which it will leave.
//!
//! ```text
//! delay(t)       the time at which the sample at nominal time t leaves, less t; its slope is r
//! error          e = epoch + t + delay(t) + shift − the time being sent
//! keying rate    1 + r + e / τ
//! carrier rate   1 + r, with a limit on how fast it changes
//! ```

use super::Transmitter;
use crate::dsp::{Estimate, Kalman, ProcessNoise};

// These values are empirical; checked on simulated devices by the tests in this file.

/// A window of at least this length and this many reports gives one median, which removes the
/// reports that came late.
const MIN_WINDOW_S: f64 = 0.5;
const MIN_WINDOW_REPORTS: usize = 5;
/// The standard deviation of those medians.
const MEDIAN_DEVIATION_S: f64 = 0.3e-3;
/// A larger innovation means lost samples or a new latency, and not drift.
const MAX_INNOVATION_S: f64 = 3e-3;
/// The standard deviation of a device's rate from its nominal rate, as a ratio.
const PRIOR_RATE_DEVIATION: f64 = 100e-6;
/// The random walk of that rate in one second. The delay has none of its own.
const PROCESS_NOISE: ProcessNoise = ProcessNoise { value: 0.0, slope: 0.028e-6 };
/// The carrier follows the rate once its deviation is below the first ratio, and changes by at most
/// the second in a window. A receiver tracks a steady error better than a noisy correction.
const MAX_CARRIER_RATE_DEVIATION: f64 = 3e-6;
const MAX_CARRIER_RATE_STEP: f64 = 0.1e-6;
/// A larger error is removed by a jump, and a smaller one with the time constant τ.
const MAX_SLEWED_ERROR_S: f64 = 2e-3;
const SLEW_TIME_CONSTANT_S: f64 = 1.0;

/// The time to be sent, given the system's.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Target {
    /// Added to the system clock.
    pub shift_s: f64,
    /// The time sent is not today's, so the system clock will not share its leap seconds.
    pub own_leaps: bool,
}

/// Follows how much later than nominal the samples leave.
struct DelayTracker {
    /// The place in the stream that the filter's state refers to.
    at_s: f64,
    filter: Kalman,
}

impl DelayTracker {
    fn new(at_s: f64, delay_s: f64) -> Self {
        // One report is not a median. With a deviation of a second, the first window replaces it.
        let rate = Estimate::new(0.0, PRIOR_RATE_DEVIATION);
        Self { at_s, filter: Kalman::new(Estimate::new(delay_s, 1.0), rate) }
    }

    fn delay_s(&self, at_s: f64) -> f64 {
        self.filter.value_at(at_s - self.at_s).value
    }

    /// Takes in that the samples around `at_s` left `innovation_s` later than predicted.
    fn update(&mut self, at_s: f64, innovation_s: f64) {
        self.filter.predict(at_s - self.at_s, PROCESS_NOISE);
        self.at_s = at_s;
        let (predicted_s, mut rate) = (self.filter.value().value, self.filter.slope());
        if innovation_s.abs() > MAX_INNOVATION_S {
            // The delay starts again. The rate may be at fault instead, so its variance grows too.
            rate.variance = (2.0 * rate.variance).min(PRIOR_RATE_DEVIATION.powi(2));
            self.filter = Kalman::new(Estimate::new(predicted_s, 1.0), rate);
        }
        let measured_s = Estimate::new(predicted_s + innovation_s, MEDIAN_DEVIATION_S);
        self.filter.update(self.filter.innovation(measured_s));
    }
}

/// Steers a [`Transmitter`]. Places in the stream are sample indices over the nominal rate.
#[derive(Default)]
pub struct Steering {
    target: Target,
    tracker: Option<DelayTracker>,
    /// The place of this window's first report, and the innovation of each report.
    window_start_s: f64,
    innovations_s: Vec<f64>,
    carrier_slope: f64,
}

impl Steering {
    pub fn new(target: Target) -> Self {
        Self { target, ..Self::default() }
    }

    /// Takes in that the sample at `at_s` leaves at `steady_s` on the clock that never steps.
    pub fn observe(&mut self, at_s: f64, steady_s: f64) {
        let tracker = self.tracker.get_or_insert_with(|| DelayTracker::new(at_s, steady_s - at_s));
        if self.innovations_s.is_empty() {
            self.window_start_s = at_s;
        }
        self.innovations_s.push(steady_s - at_s - tracker.delay_s(at_s));
        let reports = self.innovations_s.len();
        if at_s - self.window_start_s < MIN_WINDOW_S || reports < MIN_WINDOW_REPORTS {
            return;
        }
        self.innovations_s.sort_by(f64::total_cmp);
        tracker.update((self.window_start_s + at_s) / 2.0, self.innovations_s[reports / 2]);
        self.innovations_s.clear();
        let rate = tracker.filter.slope();
        if rate.deviation() < MAX_CARRIER_RATE_DEVIATION {
            let step = rate.value - self.carrier_slope;
            self.carrier_slope += step.clamp(-MAX_CARRIER_RATE_STEP, MAX_CARRIER_RATE_STEP);
        }
    }

    /// Steers a transmitter whose next sample is at `at_s`, given the Unix time by the system
    /// clock at which the steady clock read zero. Gives the size of the jump, if it made one.
    pub fn steer(&mut self, transmitter: &mut Transmitter, at_s: f64, epoch_s: f64) -> Option<f64> {
        let tracker = self.tracker.as_ref()?;
        let wanted_s = epoch_s + at_s + tracker.delay_s(at_s) + self.target.shift_s;
        let sent_s = transmitter.unix_s();
        let mut error_s = wanted_s - sent_s;
        // The transmitter runs ahead by the device's latency, so it meets a leap second before the
        // system clock does.
        if (error_s.abs() - 1.0).abs() < 0.1 && (sent_s + 2.0).rem_euclid(60.0) < 4.0 {
            if self.target.own_leaps {
                self.target.shift_s -= error_s.round();
            }
            error_s -= error_s.round();
        }
        let jump = error_s.abs() > MAX_SLEWED_ERROR_S;
        if jump {
            transmitter.jump(wanted_s);
        }
        let slew = if jump { 0.0 } else { error_s / SLEW_TIME_CONSTANT_S };
        transmitter.steer(1.0 + self.carrier_slope, 1.0 + tracker.filter.slope().value + slew);
        jump.then_some(error_s)
    }
}

#[cfg(test)]
mod tests {
    use chrono::DateTime;
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::station::{Leap, LeapSecond, UtcMinute};
    use crate::transmit::{ChannelModel, Signal};

    /// Half a minute before the leap second that ended 2016.
    const START_S: f64 = 1_483_228_770.0;
    const LATENCY_S: f64 = 0.137;

    /// What a run of a device came to.
    struct Run {
        steering: Steering,
        /// When the transmitter jumped.
        jumps: Vec<f64>,
        /// At each moment, the time sent less the true time since the start.
        errors: Vec<(f64, f64)>,
    }

    impl Run {
        fn worst_s(&self, during: std::ops::Range<f64>, expected_s: f64) -> f64 {
            let within = self.errors.iter().filter(|(at_s, _)| during.contains(at_s));
            within.map(|(_, error_s)| (error_s - expected_s).abs()).reduce(f64::max).unwrap()
        }
    }

    /// Runs a device whose reports scatter by a millisecond and are sometimes very late.
    fn run(
        duration_s: f64,
        target: Target,
        leap: bool,
        departure_s: impl Fn(f64) -> f64,
        clock_step_s: impl Fn(f64) -> f64,
    ) -> Run {
        let start = DateTime::from_timestamp(START_S as i64, 0).unwrap();
        let mut signal = Signal::new("msf".parse().unwrap(), start, 100.0, 0.0);
        let before = UtcMinute::containing(start) + 1;
        signal.programme.leaps.extend(leap.then_some(LeapSecond { before, kind: Leap::Insert }));
        let mut transmitter = Transmitter::new(&signal, &ChannelModel::default());
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut run = Run { steering: Steering::new(target), jumps: vec![], errors: vec![] };
        for at_s in (0..(duration_s * 20.0) as u64).map(|chunk| chunk as f64 / 20.0) {
            let late_s = if random.random_bool(0.05) { 0.02 } else { 0.0 };
            run.steering
                .observe(at_s, departure_s(at_s) + random.random_range(-5e-4..5e-4) + late_s);
            let jump = run.steering.steer(&mut transmitter, at_s, START_S + clock_step_s(at_s));
            run.jumps.extend(jump.map(|_| at_s));
            run.errors.push((at_s, transmitter.unix_s() - START_S - departure_s(at_s)));
            transmitter.fill(&mut [0.0; 10]);
        }
        run
    }

    #[test]
    fn a_drifting_card_is_held_for_hours_without_a_jump() {
        let warming = |at_s: f64| LATENCY_S + at_s * (1.0 + 80e-6) + 2e-10 * at_s * at_s;
        let run = run(3.0 * 3600.0, Target::default(), false, warming, |_| 0.0);
        assert!(run.jumps.iter().all(|&at_s| at_s < 1.0), "{:?}", run.jumps);
        assert!(run.worst_s(3.0..1e9, 0.0) < 0.5e-3);
        assert!((run.steering.carrier_slope - 84.3e-6).abs() < 1e-6);
    }

    #[test]
    fn a_card_that_is_far_off_its_rate_is_held_too() {
        let run = run(300.0, Target::default(), false, |at_s| at_s * 1.002, |_| 0.0);
        assert!(run.worst_s(60.0..1e9, 0.0) < 1e-3);
    }

    #[test]
    fn a_step_of_the_system_clock_is_followed_at_once() {
        let step = |at_s: f64| if at_s < 10.0 { 0.0 } else { -3600.25 };
        let run = run(20.0, Target::default(), false, |at_s| at_s + LATENCY_S, step);
        assert!(run.worst_s(10.0..20.0, -3600.25) < 1e-3);
    }

    #[test]
    fn an_underrun_is_made_good_and_leaves_the_carrier_alone() {
        let underrun = |at_s: f64| at_s + if at_s < 60.0 { 0.0 } else { 0.043 };
        let run = run(120.0, Target::default(), false, underrun, |_| 0.0);
        assert!(run.worst_s(62.0..120.0, 0.0) < 1e-3);
        assert!(run.steering.carrier_slope.abs() < 2e-6);
    }

    #[test]
    fn a_leap_second_is_sent_whole_whether_or_not_the_system_clock_has_it() {
        let kernel = |at_s: f64| if at_s < 30.0 { 0.0 } else { -1.0 };
        let shared = run(60.0, Target::default(), true, |at_s| at_s + LATENCY_S, kernel);
        let target = Target { own_leaps: true, ..Target::default() };
        let own = run(60.0, target, true, |at_s| at_s + LATENCY_S, |_| 0.0);
        for run in [shared, own] {
            assert!(run.jumps.iter().all(|&at_s| at_s < 1.0), "{:?}", run.jumps);
            assert!(run.worst_s(31.0..60.0, -1.0) < 1e-3);
        }
    }
}
