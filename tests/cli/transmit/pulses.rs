//! Measures pulses from samples, with nothing of longwave's receiver.

use std::f64::consts::TAU;

/// Raw `s16` samples as numbers.
pub fn from_s16(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&two| f64::from(i16::from_le_bytes(two)) / 32_768.0).collect()
}

/// A real signal's complex amplitude in each millisecond.
pub struct Trace(Vec<(f64, f64)>);

impl Trace {
    /// The rate must be whole kilohertz, and the tone whole half kilohertz.
    pub fn new(samples: &[f64], rate_hz: usize, tone_hz: f64) -> Self {
        let each = rate_hz / 1000;
        let turn = |index| (-TAU * tone_hz * index as f64 / rate_hz as f64).sin_cos();
        let turns: Vec<(f64, f64)> = (0..2 * each).map(turn).collect();
        let measure = |(ms, chunk): (usize, &[f64])| {
            let parts = chunk.iter().zip(&turns[ms % 2 * each..]);
            let sum =
                parts.fold((0.0, 0.0), |sum, (x, turn)| (sum.0 + x * turn.1, sum.1 + x * turn.0));
            (2.0 * sum.0 / each as f64, 2.0 * sum.1 / each as f64)
        };
        Self(samples.chunks_exact(each).enumerate().map(measure).collect())
    }

    pub fn level(&self, ms: usize) -> f64 {
        self.0[ms].0.hypot(self.0[ms].1)
    }

    pub fn phase_rad(&self, ms: usize) -> f64 {
        self.0[ms].1.atan2(self.0[ms].0)
    }

    /// The stretches of a second in which the carrier is reduced, in milliseconds.
    pub fn low_ms(&self, second: usize) -> Vec<(usize, usize)> {
        let low = |ms: usize| ms < 1000 && self.level(1000 * second + ms) < 0.55;
        let changes: Vec<usize> =
            (0..=1000).filter(|&ms| low(ms) != (ms > 0 && low(ms - 1))).collect();
        changes.chunks(2).map(|ends| (ends[0], ends[1])).collect()
    }

    /// A character for each of the first `seconds`, from a table of exact shapes; `?` if none fits.
    pub fn symbols(&self, seconds: usize, shapes: &[(char, &[(usize, usize)])]) -> String {
        let symbol = |second| {
            let low_ms = self.low_ms(second);
            shapes.iter().find(|shape| shape.1 == low_ms).map_or('?', |shape| shape.0)
        };
        (0..seconds).map(symbol).collect()
    }
}
