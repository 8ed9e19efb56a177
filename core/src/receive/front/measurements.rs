//! Measurements of a channel that need no detector, for the display and for diagnosis.

use num_complex::Complex32;

use super::front_end::{CELL_S, CELLS, FrontEnd};
use super::moving_mean::TENTH;
use crate::dsp::narrow::{keying_period, quantile};

/// A kurtosis E|x|⁴ / (E|x|²)² below this shows a signal. Derived: complex Gaussian noise has 2, and
/// a constant envelope that is 2 dB below the noise brings it down to 1.85.
const MAX_SIGNAL_KURTOSIS: f64 = 1.85;

impl FrontEnd {
    /// C/N0 in one second, from the cells that are above the threshold. It is valid only for a
    /// signal that the slicer can read.
    pub fn cn0_hz(&self, from_s: f64) -> Option<f32> {
        let (_, cells) = self.cells.between(from_s, from_s + 1.0);
        let (_, levels) = self.levels.between(from_s, from_s + 1.0);
        // The difference of two cells has twice the noise, and the median of its power is ln 2
        // times the mean.
        let mut steps: Vec<f32> = cells.windows(2).map(|it| (it[1] - it[0]).norm_sqr()).collect();
        let noise = quantile(&mut steps, 0.5) / (2.0 * std::f32::consts::LN_2);
        let high = cells.iter().zip(levels).filter(|(_, level)| **level > 0.5);
        let count = high.clone().count() as f32;
        let power = high.map(|(cell, _)| cell.norm_sqr()).sum::<f32>() / count;
        let cn0_hz = (power - noise) / (noise.max(1e-8 * power) * CELL_S as f32);
        (self.is_carrier() && cn0_hz > 0.0).then_some(cn0_hz)
    }

    /// One second of the carrier's phase, relative to its mean. The carrier is within a few hertz
    /// of `near_hz`, or exactly there if it `is_tracked`.
    pub fn phase_rad(&self, from_s: f64, near_hz: f64, is_tracked: bool) -> Vec<f32> {
        let derotated = |cells: &[Complex32], step_rad: f32| -> Vec<Complex32> {
            let rotate = |(n, cell)| cell * Complex32::cis(-step_rad * n as f32);
            cells.iter().enumerate().map(rotate).collect()
        };
        let near_rad = (std::f64::consts::TAU * near_hz * CELL_S) as f32;
        let mut cells = derotated(self.cells.between(from_s, from_s + 1.0).1, near_rad);
        if !is_tracked {
            // Phase keying repeats every tenth of a second, so at this lag it causes no bias.
            let pairs = cells.iter().zip(cells.iter().skip(TENTH));
            let autocorrelation: Complex32 = pairs.map(|(a, b)| b * a.conj()).sum();
            cells = derotated(&cells, autocorrelation.arg() / TENTH as f32);
        }
        let mean: Complex32 = cells.iter().sum();
        cells.iter().map(|cell| (cell * mean.conj()).arg()).collect()
    }

    /// Whether the last 30 s hold a signal about as strong as all their noise, whatever its phase.
    pub fn is_steadier_than_noise(&self) -> bool {
        let (_, samples) = self.wide.between(self.end_s() - 30.0, f64::INFINITY);
        let moment = |n| samples.iter().map(|x| f64::from(x.norm_sqr()).powi(n)).sum::<f64>();
        let kurtosis = moment(2) * samples.len() as f64 / moment(1).powi(2);
        samples.len() > 1000 && kurtosis < MAX_SIGNAL_KURTOSIS
    }

    /// The period with which the last minute's keying repeats, whatever the code is.
    pub fn keying_period_s(&self) -> Option<f64> {
        let from_s = self.end_s() - 60.0;
        let levels: Vec<f32> = match self.is_carrier() {
            true => self.cells.between(from_s, f64::INFINITY).1.iter().map(|x| x.norm()).collect(),
            false => self.levels.between(from_s, f64::INFINITY).1.to_vec(),
        };
        // No time code has a duty cycle of one half, but a tone that leaks into the level has.
        let duty_cycle = levels.iter().sum::<f32>() / levels.len() as f32;
        let is_tone = !self.is_carrier() && (0.45..0.55).contains(&duty_cycle);
        if is_tone || levels.len() < 20 * CELLS {
            return None;
        }
        keying_period(&levels, 16.0, 620.0).map(|cells| cells * CELL_S)
    }
}
