//! A receiver module: a crystal filter, an envelope detector, a gain control and a comparator.
//!
//! Noise before the filter gives the output its jitter and its glitches, as in a real module.

use std::f64::consts::PI;

use longwave_core::Complex32;

/// The time constants with which the gain control follows the envelope up and down.
const ATTACK_S: f64 = 0.1;
const RELEASE_S: f64 = 5.0;
/// The comparator's hysteresis either side of its threshold, as a share of the full level.
const HYSTERESIS: f32 = 0.05;

/// A module that is tuned to 0 Hz.
#[derive(Debug, Clone, Copy)]
pub struct Module {
    /// The filter's width between its half-power points.
    pub bandwidth_hz: f64,
    /// The comparator's threshold, as a share of the way from the low level to the full one.
    pub threshold: f32,
    /// The output is high while the carrier is reduced.
    pub inverted: bool,
}

impl Module {
    /// The logic output, 0 or 1, for a station whose reduced carrier has this amplitude.
    pub fn levels(&self, samples: &[Complex32], rate_hz: f64, low_level: f32) -> Vec<f32> {
        let [filter, attack, release] = [1.0 / (PI * self.bandwidth_hz), ATTACK_S, RELEASE_S]
            .map(|time_constant_s| 1.0 - (-1.0 / (time_constant_s * rate_hz)).exp() as f32);
        let threshold = low_level + self.threshold * (1.0 - low_level);
        let (mut filtered, mut full, mut is_high) = (Complex32::ZERO, 1.0, true);
        let level = |sample: &Complex32| {
            filtered += (sample - filtered) * filter;
            let envelope = filtered.norm_sqr().sqrt();
            full += (envelope - full) * if envelope > full { attack } else { release };
            is_high =
                envelope > full * (threshold + if is_high { -HYSTERESIS } else { HYSTERESIS });
            f32::from(is_high != self.inverted)
        };
        samples.iter().map(level).collect()
    }
}
