//! The equaliser for a radio's narrow filter, such as one crystal. It restores the keying's edges
//! and takes out the filter's delay.
//!
//! ```text
//! v[k] = (x[k] − p x[k − 1]) / (1 − p)       the inverse of the pole p, with the carrier at 0 Hz
//! y[k] = Σ G(j − 1/2) v[k + j]               G is a Gaussian of standard deviation σ and area 1
//! ```
//!
//! Noise that entered before the filter is white again in v. Noise that entered after it grows
//! with frequency, and G limits that. G is symmetric, so it widens the edges but does not move them.
//! For a time constant τ, such noise of density N0 leaves a variance of N0 τ² / (4 √π σ³) in y.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};

/// The variance that noise from after the filter may have in y, over the carrier's power. It trades
/// noise against blurred edges. Empirical; checked by `tests/receive/interference.rs`.
const OUTPUT_NOISE: f64 = 0.05;
/// The limits of σ. Derived: below the first, G is the mean of two cells of 10 ms. Above the
/// second, a pulse of 200 ms is lost.
const MIN_SMOOTHING_S: f64 = 0.003;
const MAX_SMOOTHING_S: f64 = 0.08;
/// The error of a restored edge that averaging does not remove: a fixed part, and a share of σ.
/// Empirical; checked by `tests/receive/interference.rs`.
const DELAY_ERROR_S: f64 = 0.003;
const DELAY_ERROR_PER_SMOOTHING: f64 = 0.15;

/// A filter with one pole, as it appears in a channel.
#[derive(Debug, Clone, Copy)]
pub struct Pole {
    pub time_constant_s: f64,
    /// Where the middle of the filter and the carrier lie in the channel.
    pub centre_hz: f64,
    pub carrier_hz: f64,
    /// N0/C of the noise that entered after the filter, in seconds.
    pub noise_density: f64,
}

impl Pole {
    /// The width between the half-power points.
    pub fn width_hz(&self) -> f64 {
        1.0 / (PI * self.time_constant_s)
    }

    /// σ.
    fn smoothing_s(&self) -> f64 {
        let cube = self.noise_density * self.time_constant_s.powi(2) / (4.0 * PI.sqrt());
        (cube / OUTPUT_NOISE).cbrt().clamp(MIN_SMOOTHING_S, MAX_SMOOTHING_S)
    }

    /// Widens the edges of an expected signal as the equaliser widens the received ones. Beyond
    /// either end, the nearest cell stands in.
    pub fn blur<const N: usize>(&self, cells: &[Complex32; N], cell_s: f64) -> [Complex32; N] {
        let width = self.smoothing_s() / cell_s;
        let reach = (3.5 * width).ceil() as isize;
        let taps: Vec<f32> =
            (-reach..=reach).map(|j| (-0.5 * (j as f64 / width).powi(2)).exp() as f32).collect();
        let area: f32 = taps.iter().sum();
        std::array::from_fn(|i| {
            let near = (-reach..).map(|j| cells[i.saturating_add_signed(j).min(N - 1)]);
            taps.iter().zip(near).map(|(tap, cell)| cell * tap).sum::<Complex32>() / area
        })
    }

    /// The standard deviation of the delay that is left after equalisation.
    pub fn delay_deviation_s(&self) -> f64 {
        DELAY_ERROR_S.hypot(DELAY_ERROR_PER_SMOOTHING * self.smoothing_s())
    }
}

/// Gives one output for each input, for the same instant, and so some cells later.
pub(super) struct Equaliser {
    pub pole: Pole,
    /// p in the channel, the factor 1 / (1 − p), and the carrier's rotation in one cell.
    decay: Complex32,
    gain: Complex32,
    rotation: Complex32,
    /// G, shifted to the carrier, and the values of v under it.
    taps: Vec<Complex32>,
    inverted: VecDeque<Complex32>,
    previous: Option<Complex32>,
}

impl Equaliser {
    pub fn new(pole: Pole, cell_s: f64) -> Self {
        let narrow = |z: Complex64| Complex32::new(z.re as f32, z.im as f32);
        let exponent = Complex64::new(-1.0 / pole.time_constant_s, TAU * pole.centre_hz);
        let (decay, step_rad) = ((exponent * cell_s).exp(), TAU * pole.carrier_hz * cell_s);
        let width = pole.smoothing_s() / cell_s;
        let reach = (3.5 * width).ceil() as i32;
        let offsets = || (1 - reach..=reach).map(f64::from);
        let gaussian = |j: f64| (-0.5 * ((j - 0.5) / width).powi(2)).exp();
        let area: f64 = offsets().map(gaussian).sum();
        let tap = |j: f64| narrow(Complex64::from_polar(gaussian(j) / area, -step_rad * j));
        Self {
            pole,
            decay: narrow(decay),
            gain: narrow((1.0 - decay * Complex64::cis(-step_rad)).inv()),
            rotation: Complex32::cis(step_rad as f32),
            taps: offsets().map(tap).collect(),
            inverted: vec![Complex32::ZERO; reach as usize - 1].into(),
            previous: None,
        }
    }

    pub fn next(&mut self, cell: Complex32) -> Option<Complex32> {
        let previous = self.previous.replace(cell).unwrap_or(cell * self.rotation.conj());
        self.inverted.push_back((cell - self.decay * previous) * self.gain);
        if self.inverted.len() < self.taps.len() {
            return None;
        }
        let output = self.inverted.iter().zip(&self.taps).map(|(v, tap)| v * tap).sum();
        self.inverted.pop_front();
        Some(output)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_through_a_detuned_filter_returns_to_its_place() {
        for noise_density in [0.0, 1e-4] {
            let pole =
                Pole { time_constant_s: 0.4, centre_hz: 3.2, carrier_hz: 3.0, noise_density };
            // The carrier begins at 1 s. The filter runs at 100 samples to a cell.
            let (exponent, mut held) = (Complex64::new(-2.5, TAU * 0.2), Complex64::ZERO);
            let filtered: Vec<Complex32> = (0..30_000)
                .map(|i| {
                    let level = f64::from(i >= 10_000);
                    held = level + (held - level) * (exponent * 1e-4).exp();
                    let sample = held * Complex64::cis(TAU * 3.0 * f64::from(i) * 1e-4);
                    Complex32::new(sample.re as f32, sample.im as f32)
                })
                .collect();
            let mut equaliser = Equaliser::new(pole, 0.01);
            let cells = filtered.chunks(100).map(|cell| cell.iter().sum::<Complex32>() / 100.0);
            let levels: Vec<f32> =
                cells.filter_map(|x| equaliser.next(x)).map(|y| y.norm()).collect();
            let start_s = 2.0 - levels[..200].iter().sum::<f32>() / levels[200] * 0.01;
            assert!((start_s - 1.0).abs() < 1e-3, "{start_s}");
            assert!(levels[85] < 0.01 && (levels[115] - 1.0).abs() < 0.01);
        }
    }
}
