//! Whether a second is jammed: an energy detector with a limit on its hold-off.
//!
//! A jammed second is an erasure. It is no evidence for a symbol, or for or against the station's
//! presence, and no tracking loop learns from it. [`JammingDetector::is_jammed`] decides this for
//! both detectors:
//!
//! ```text
//! jammed   if the excisor saw a line on the carrier during the second
//!          or if C + I > 2 C, in at most 30 seconds in a row
//! ```
//!
//! C is the carrier's usual power, and I is the interference in this second. The detectors differ
//! only in how they measure I: see [`PowerMeasurement`].
//!
//! Acquisition does not know the seconds or C yet. It blanks the same [`Coverage`], and
//! [`limit_power`] applies the same ratio to the median power.

use std::collections::VecDeque;
use std::ops::Range;

use num_complex::Complex32;

use super::moving_mean::{TENTH, moving_mean};
use crate::dsp::narrow::quantile;

/// The total power over the usual power above which a second is jammed. Derived: the interferer is
/// then stronger than the carrier, and no keying of the station can explain it.
const MAX_POWER_RATIO: f32 = 2.0;
/// An interferer that stays for longer is the new normal, and the detector adapts to it. Empirical;
/// checked by `cargo bench --bench air -- hazards`.
const MAX_HOLD_OFF_S: u32 = 30;
/// How much of the signal one report of the excisor describes, from its time on.
const SIGHTING_S: f64 = 0.25;

/// A detector's measurement of one second, in the same unit as the carrier's `usual` power.
pub enum PowerMeasurement {
    /// From the matched detector: the power of a narrowband burst in what the best template leaves
    /// unexplained, or zero if there is no such burst.
    Residual { burst: f32, usual: f32 },
    /// From the slicer: the power where every symbol has the carrier reduced, and where none has.
    /// `usual` is zero until it is known.
    Envelope { reduced: f32, full: f32, usual: f32 },
}

impl PowerMeasurement {
    /// (C + I) / C.
    fn power_ratio(&self) -> f32 {
        match *self {
            Self::Residual { burst, usual } => 1.0 + burst / usual,
            // An interferer fills the gaps of the keying, but a step of gain leaves them as deep.
            Self::Envelope { reduced, full, usual } if usual > 0.0 && reduced > 0.2 * full => {
                reduced.max(full) / usual
            }
            Self::Envelope { .. } => 1.0,
        }
    }
}

/// The decision for one detector, with its hold-off count.
#[derive(Default)]
pub struct JammingDetector {
    /// How many seconds in a row have had interference.
    run_s: u32,
}

impl JammingDetector {
    /// Judges the next second, which lies at `span_s` in the input. `measure` is not called for a
    /// covered second, so that the detector's estimates do not learn from it.
    pub fn is_jammed(
        &mut self,
        coverage: &Coverage,
        span_s: Range<f64>,
        measure: impl FnOnce() -> PowerMeasurement,
    ) -> bool {
        if coverage.parts(span_s).any(|part| !part.is_empty()) {
            self.run_s = self.run_s.max(1);
            return true;
        }
        let is_overpowered = measure().power_ratio() > MAX_POWER_RATIO;
        self.run_s = if is_overpowered { self.run_s.saturating_add(1) } else { 0 };
        is_overpowered && self.run_s <= MAX_HOLD_OFF_S
    }

    /// Whether the last second had no interference.
    pub fn was_clear(&self) -> bool {
        self.run_s == 0
    }
}

/// The times at which a line lay on the carrier, where the excisor cannot cut it out. In order.
#[derive(Default)]
pub struct Coverage(VecDeque<Range<f64>>);

impl Coverage {
    pub(super) fn add_sighting(&mut self, now_s: f64) {
        match self.0.back_mut() {
            Some(last) if last.end >= now_s => last.end = now_s + SIGHTING_S,
            _ => self.0.push_back(now_s..now_s + SIGHTING_S),
        }
    }

    /// The covered parts of a span.
    pub(super) fn parts(&self, span_s: Range<f64>) -> impl Iterator<Item = Range<f64>> {
        let later = self.0.range(self.0.partition_point(|part| part.end <= span_s.start)..);
        later
            .take_while(move |part| part.start < span_s.end)
            .map(move |part| part.start.max(span_s.start)..part.end.min(span_s.end))
    }

    pub(super) fn forget_before(&mut self, time_s: f64) {
        self.0.drain(..self.0.partition_point(|part| part.end < time_s));
    }
}

/// Attenuates the cells wherever the power would count as jammed, so that a passing interferer
/// weighs in an acquisition by its duration and not by its strength.
pub fn limit_power(cells: &mut [Complex32]) {
    let energy = |tenth: &[Complex32]| tenth.iter().map(Complex32::norm_sqr).sum::<f32>().into();
    let energies: Vec<Complex32> = cells.chunks(TENTH).map(energy).collect();
    // A mean over a whole second has no keying in it.
    let powers = moving_mean(&energies, TENTH / 2);
    let mut nonzero: Vec<f32> = powers.iter().map(|it| it.re).filter(|&it| it > 0.0).collect();
    let limit = MAX_POWER_RATIO * quantile(&mut nonzero, 0.5);
    for (tenth, power) in cells.chunks_mut(TENTH).zip(powers).filter(|(_, it)| it.re > limit) {
        tenth.iter_mut().for_each(|cell| *cell *= (limit / power.re).sqrt());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge(detector: &mut JammingDetector, measurement: PowerMeasurement) -> bool {
        detector.is_jammed(&Coverage::default(), 0.0..1.0, || measurement)
    }

    #[test]
    fn both_measurements_jam_when_the_interferer_outweighs_the_carrier() {
        for (power, expected) in [(0.9, false), (1.1, true)] {
            let residual = PowerMeasurement::Residual { burst: power, usual: 1.0 };
            let envelope =
                PowerMeasurement::Envelope { reduced: power, full: 1.0 + power, usual: 1.0 };
            for measurement in [residual, envelope] {
                assert_eq!(judge(&mut JammingDetector::default(), measurement), expected);
            }
        }
    }

    #[test]
    fn a_step_of_gain_is_not_jamming() {
        let louder = PowerMeasurement::Envelope { reduced: 0.2, full: 10.0, usual: 1.0 };
        assert!(!judge(&mut JammingDetector::default(), louder));
    }

    #[test]
    fn the_hold_off_ends_after_30_seconds_and_a_clear_second_renews_it() {
        let mut detector = JammingDetector::default();
        let mut next =
            |burst| judge(&mut detector, PowerMeasurement::Residual { burst, usual: 1.0 });
        assert_eq!((0..100).filter(|_| next(5.0)).count(), 30);
        assert!(!next(0.0));
        assert!(next(5.0));
    }

    #[test]
    fn a_covered_second_is_jammed_without_being_measured() {
        let (mut coverage, mut detector) = (Coverage::default(), JammingDetector::default());
        coverage.add_sighting(10.5);
        assert!(detector.is_jammed(&coverage, 10.0..11.0, || panic!("measured")));
        let clear = || PowerMeasurement::Residual { burst: 0.0, usual: 1.0 };
        assert!(!detector.is_jammed(&coverage, 11.0..12.0, clear));
    }
}
