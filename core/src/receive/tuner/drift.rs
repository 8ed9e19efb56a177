//! The drift tracker: a Kalman filter for a carrier's frequency and its rate of change.
//!
//! The filter has adaptive process noise and a validation gate on the innovation. Two CUSUM tests
//! compare its predictions with simpler explanations of the measurements:
//!
//! ```text
//! L(e, S)  = ln(W / sqrt(2 pi S)) - e^2 / (2 S)      an error e with variance S, against noise
//!                                                    that is uniform over the search width W
//! carrier += L(innovation)                           is there a carrier?
//! drift   += L(innovation) - max(L(z - mean z), 0)   does it fit better than a fixed frequency?
//! ```
//!
//! Unless another origin is given, the values below are empirical. The warm-up, wander and supply
//! line rows of `cargo bench --bench air -- hazards` exercise them.

use std::f64::consts::TAU;

use super::channel::CAPTURE_RANGE_HZ;
use super::discriminator::{Measurement, SEARCH_WIDTH_HZ};
use crate::dsp::narrow::Average;
use crate::dsp::{Estimate, Kalman, ProcessNoise};

/// The validation gate, as a normalised innovation squared. Derived: four standard deviations.
const GATE_CHI_SQUARED: f64 = 16.0;
/// The number of accepted measurements after which a track is confirmed. An outlier restarts a
/// track that is not confirmed.
const MIN_UPDATES: u32 = 4;
/// A confirmed track restarts after consecutive outliers that number a quarter of its updates, but
/// at least `MIN_UPDATES` and at most this.
const MAX_OUTLIERS: u32 = 12;

/// The threshold of both CUSUM tests, in nats. Their sums are limited to twice this.
const THRESHOLD_NATS: f64 = 11.0;

/// The detectors follow a smaller change of frequency, or a slower one, without help.
const MIN_SHIFT_HZ: f64 = 0.3;
const MIN_DRIFT_HZ_PER_S: f64 = 0.003;

/// How far a drift is extrapolated before and after its measurement.
pub(super) const COAST_S: f64 = 15.0;

/// A frequency that changes at a constant rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Chirp {
    pub at_s: f64,
    pub hz: f64,
    pub hz_per_s: f64,
}

impl Chirp {
    pub fn hz_at(&self, time_s: f64) -> f64 {
        self.hz + self.hz_per_s * (time_s - self.at_s).clamp(-COAST_S, COAST_S)
    }
}

pub(super) struct DriftTracker {
    filter: Kalman,
    /// The time of the last accepted measurement, for which `filter` holds.
    at_s: f64,
    /// The weighted mean of the measurements, which is the frequency if the carrier is steady.
    mean_hz: Estimate,
    first_hz: f64,
    carrier_nats: f64,
    drift_nats: f64,
    /// The running mean of the drift's magnitude, in Hz/s.
    mean_drift: Average,
    /// The ratio of the measurements' true variance to their stated variance.
    overdispersion: Average,
    updates: u32,
    outliers: u32,
}

impl DriftTracker {
    pub fn new(first: Measurement) -> Self {
        Self {
            filter: Kalman::new(first.hz, Estimate::new(0.0, 1.0)),
            at_s: first.at_s,
            mean_hz: first.hz,
            first_hz: first.hz.value,
            carrier_nats: 0.0,
            drift_nats: 0.0,
            mean_drift: Average::new(30.0),
            overdispersion: Average::primed(20.0, 1.0, 4.0),
            updates: 1,
            outliers: 0,
        }
    }

    pub fn chirp(&self) -> Chirp {
        Chirp {
            at_s: self.at_s,
            hz: self.filter.value().value,
            hz_per_s: self.filter.slope().value,
        }
    }

    pub fn update(&mut self, measured: Measurement) {
        let mut filter = self.filter;
        filter.predict(measured.at_s - self.at_s, self.process_noise());
        let overdispersion = self.overdispersion.value.max(1.0);
        let hz = measured.hz.inflated(overdispersion.into());
        let innovation = filter.innovation(hz);
        let clipped = innovation.chi_squared().min(GATE_CHI_SQUARED / 2.0) as f32;
        self.overdispersion.add((clipped * overdispersion).min(25.0));
        if innovation.chi_squared() > GATE_CHI_SQUARED {
            self.outliers += 1;
            let limit = (self.updates / 4).clamp(MIN_UPDATES, MAX_OUTLIERS);
            if self.outliers >= limit || !self.is_confirmed() {
                *self = Self::new(measured);
            }
            return;
        }
        let nats = log_likelihood_ratio(innovation);
        let steady_nats = log_likelihood_ratio(hz.minus(self.mean_hz)).max(0.0);
        self.carrier_nats = (self.carrier_nats + nats).clamp(0.0, 2.0 * THRESHOLD_NATS);
        self.drift_nats = (self.drift_nats + nats - steady_nats).clamp(0.0, 2.0 * THRESHOLD_NATS);

        filter.update(innovation);
        (self.filter, self.at_s, self.mean_hz) = (filter, measured.at_s, self.mean_hz.fused(hz));
        self.mean_drift.add(filter.slope().value.abs() as f32);
        (self.updates, self.outliers) = (self.updates.saturating_add(1), 0);
    }

    /// A carrier that has been steady is likely to stay so, and gets a narrow loop.
    fn process_noise(&self) -> ProcessNoise {
        let mean_drift = f64::from(self.mean_drift.value).min(0.1);
        let slope = 0.001 + 0.2 * mean_drift + 0.005 * self.filter.slope().value.abs();
        ProcessNoise { value: 0.0, slope }
    }

    pub fn is_confirmed(&self) -> bool {
        self.updates >= MIN_UPDATES
    }

    /// Whether it follows a carrier, and not noise.
    pub fn is_locked(&self) -> bool {
        self.carrier_nats > THRESHOLD_NATS
    }

    /// Whether the carrier certainly drifts, and by more than the detectors can follow.
    pub fn is_drifting(&self) -> bool {
        let shift_hz = (self.chirp().hz - self.first_hz).abs();
        let is_fast = self.chirp().hz_per_s.abs() > MIN_DRIFT_HZ_PER_S;
        let min_shift_hz = if is_fast { MIN_SHIFT_HZ } else { CAPTURE_RANGE_HZ / 4.0 };
        self.drift_nats > THRESHOLD_NATS && shift_hz > min_shift_hz
    }
}

/// The function L at the head of this file, in nats.
fn log_likelihood_ratio(error_hz: Estimate) -> f64 {
    (SEARCH_WIDTH_HZ / (TAU * error_hz.variance).sqrt()).ln() - error_hz.chi_squared() / 2.0
}
