//! Whether the `core:datetime` stamps of a recording's segments show a break in time.
//!
//! A jump is the time between two stamps, less the time that the samples between them take.

use chrono::{DateTime, Utc};

/// How far a computer's stamp may be from the sample that it belongs to.
const JITTER_S: f64 = 0.02;
/// The largest relative difference between the rates of a computer's clock and a sample clock.
const DRIFT: f64 = 2e-4;

/// The stretch from the start of one segment to the start of the next.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    /// By the two stamps.
    pub stamped_s: f64,
    /// By the count of samples.
    pub counted_s: f64,
}

impl Interval {
    pub fn jump_s(self) -> f64 {
        self.stamped_s - self.counted_s
    }

    fn clock_tolerance_s(self) -> f64 {
        JITTER_S + DRIFT * self.counted_s
    }
}

/// How exact the stamps of one recording are.
pub(super) struct Precision {
    /// The step to which the stamps were cut or rounded.
    resolution_s: f64,
    /// Whole-second stamps fall so near the turn of a second that jitter moves them across it.
    straddles_seconds: bool,
}

impl Precision {
    /// The resolution is found from the values and not from their digits, since some writers pad
    /// a whole second with zeros and others leave out a fraction that happens to be zero.
    pub fn of(stamps: &[DateTime<Utc>], intervals: &[Interval]) -> Self {
        let is_step = |step_ns: &u32| {
            stamps.iter().all(|stamp| stamp.timestamp_subsec_nanos().is_multiple_of(*step_ns))
        };
        let step_ns = (0..=9).rev().map(|power| 10u32.pow(power)).find(is_step).unwrap_or(1);
        // Lost samples never make the stamps step back.
        let steps_back =
            |it: &Interval| (-1.0 - it.clock_tolerance_s()..=-1.0).contains(&it.jump_s());
        Self {
            resolution_s: f64::from(step_ns) / 1e9,
            straddles_seconds: intervals.iter().any(steps_back),
        }
    }

    /// Whether the jump is more than the stamps' own errors explain.
    pub fn is_break(&self, interval: Interval) -> bool {
        let (jump_s, tolerance_s) = (interval.jump_s(), interval.clock_tolerance_s());
        // Cutting stamps to whole seconds explains only less than one second.
        let lost_a_second = jump_s >= 1.0 && jump_s > tolerance_s && !self.straddles_seconds;
        lost_a_second || jump_s.abs() > self.resolution_s + tolerance_s
    }
}
