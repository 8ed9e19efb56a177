//! The frequency discriminator: it estimates a carrier's frequency from a block of about a second.
//!
//! A coarse estimate comes from the drift tracker, or from the autocorrelation at one lag. The
//! block is mixed down by it and summed in cells `y[k]` of 100 ms. The fine estimate uses the
//! squaring method, which removes reversals of phase. Its variance is the Cramér-Rao bound.
//!
//! ```text
//! f      = argmax |sum y[k]^2 exp(-j 4 pi f t[k])|
//! noise  = (sum |y[k]|^2 - that maximum) / (cells - 2)
//! var(f) = noise / (8 pi^2 sum |y[k]|^2 (t[k] - t0)^2)        t0: the centroid of the power
//! ```
//!
//! Unless another origin is given, the values below are empirical. The warm-up, wander and supply
//! line rows of `cargo bench --bench air -- hazards` exercise them.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::keying::CELLS_PER_S;
use crate::dsp::Estimate;
use crate::dsp::narrow::{Average, argmax, derotate};

/// Cells in a block. Derived: one more than a second has, because corrections that came once a
/// second would look like keying.
const CELLS: usize = CELLS_PER_S + 1;

/// The width of the fine search, and the number of its steps. Derived: the width is less than the
/// 5 Hz ambiguity of squared cells, and a step is about a quarter of the block's resolution.
pub(super) const SEARCH_WIDTH_HZ: f64 = 4.0;
const SEARCH_STEPS: usize = 32;

/// The least ratio of a block's energy to a cell's noise for which the estimate is used.
const MIN_SNR: f32 = 30.0;

/// The ratio of energies by which a distant frequency must beat the predicted one to replace it.
const MIN_JUMP_RATIO: f32 = 2.0;

/// The amplitude gate: a block whose strongest cell exceeds the running geometric mean by this
/// ratio of powers gives no measurement.
const GATE_RATIO: f32 = 2.5;
/// A gated block enters the running mean with this ratio, so that a lasting rise is accepted.
const GATED_RATIO: f32 = 1.5;

/// One estimate of the carrier's frequency, and the instant for which it holds.
#[derive(Clone, Copy)]
pub(super) struct Measurement {
    pub at_s: f64,
    pub hz: Estimate,
}

pub(super) struct Discriminator {
    rate_hz: f64,
    /// The running mean of a cell's noise, as a fraction of the strongest cell's power.
    noise: Average,
    /// The running mean of the logarithm of the strongest cell's power.
    log_peak: Average,
    blocks: u32,
}

impl Discriminator {
    pub fn new(rate_hz: f64) -> Self {
        Self { rate_hz, noise: Average::new(6.0), log_peak: Average::new(8.0), blocks: 0 }
    }

    /// The number of samples in a block.
    pub fn block_len(&self) -> usize {
        CELLS * ((self.rate_hz / CELLS_PER_S as f64).round() as usize).max(1)
    }

    /// Chooses between a doubtful prediction and the autocorrelation estimate, by their energies.
    pub fn acquire(&self, block: &[Complex32], predicted_hz: f64) -> f64 {
        // A lag of 30 ms is unambiguous to 16 Hz, which covers the monitor's passband.
        let lag = ((0.03 * self.rate_hz) as usize).max(1);
        let product: Complex32 = block[lag..].iter().zip(block).map(|(a, b)| a * b.conj()).sum();
        let found_hz = f64::from(product.arg()) / TAU * self.rate_hz / lag as f64;
        let energy = |hz| self.cells(block, hz).iter().map(Complex32::norm_sqr).sum::<f32>();
        // An error within the ambiguity of the squared cells is corrected without a margin.
        let is_near = (found_hz - predicted_hz).abs() < CELLS_PER_S as f64 / 2.0;
        let margin = if is_near { 1.0 } else { MIN_JUMP_RATIO };
        if energy(found_hz) > energy(predicted_hz) * margin { found_hz } else { predicted_hz }
    }

    /// Measures a block that starts at `from_s`, if it shows the carrier clearly.
    pub fn measure(
        &mut self,
        block: &[Complex32],
        from_s: f64,
        near_hz: f64,
    ) -> Option<Measurement> {
        let cells = self.cells(block, near_hz);
        let peak = cells.iter().map(Complex32::norm_sqr).fold(0.0, f32::max);
        if !(1e-30..1e30).contains(&peak) || self.is_outlier(peak) {
            return None;
        }
        let cells = cells.map(|cell| cell / peak.sqrt());
        let cell_s = (block.len() / CELLS) as f64 / self.rate_hz;
        let (fine_hz, coherent_energy) = fit_squares(&cells, cell_s);

        let powers = cells.map(|cell| cell.norm_sqr());
        let indexed = || (0_u8..).map(f32::from).zip(powers);
        let energy: f32 = powers.iter().sum();
        let centroid = indexed().map(|(k, power)| power * k).sum::<f32>() / energy;
        let spread: f32 = indexed().map(|(k, power)| power * (k - centroid).powi(2)).sum();

        // The fit has used two degrees of freedom: the frequency and the phase.
        let block_noise = (energy - coherent_energy).max(0.0) / (CELLS - 2) as f32;
        let noise = block_noise.max(self.noise.add(block_noise.min(1.0)));
        let spread_s2 = (f64::from(spread) * cell_s * cell_s).max(1e-9);
        let variance = f64::from(noise) / (2.0 * TAU * TAU * spread_s2);
        // The interpolation between search steps adds an error of its own.
        let hz = Estimate { value: near_hz + fine_hz, variance }.widened(0.01);
        let at_s = from_s + (f64::from(centroid) + 0.5) * cell_s;
        (energy > MIN_SNR * noise).then_some(Measurement { at_s, hz })
    }

    /// The amplitude gate, which rejects outliers before they reach the tracker. A tone that sweeps
    /// across the carrier would capture the estimate. It gives precise, consistent measurements
    /// that the innovation gate can accept, but it also raises the power. The gate only withholds
    /// a frequency measurement: the samples go on to the decoder unchanged.
    fn is_outlier(&mut self, peak: f32) -> bool {
        let mean = self.log_peak.value;
        let is_outlier = self.blocks >= 2 && peak.ln() > mean + GATE_RATIO.ln();
        self.blocks = self.blocks.saturating_add(1);
        self.log_peak.add(if is_outlier { mean + GATED_RATIO.ln() } else { peak.ln() });
        is_outlier
    }

    /// The sums of a block's cells, after mixing it down by `hz`.
    fn cells(&self, block: &[Complex32], hz: f64) -> [Complex32; CELLS] {
        let (mut block, length) = (block.to_vec(), block.len() / CELLS);
        derotate(&mut block, 0.0, TAU * (hz / self.rate_hz));
        std::array::from_fn(|cell| block[cell * length..][..length].iter().sum())
    }
}

/// The frequency at which the squared cells add most coherently, and the magnitude of that sum.
fn fit_squares(cells: &[Complex32; CELLS], cell_s: f64) -> (f64, f32) {
    let (squares, step_hz) = (cells.map(|cell| cell * cell), SEARCH_WIDTH_HZ / SEARCH_STEPS as f64);
    let phasor = |hz: f64| Complex32::cis((2.0 * TAU * hz * cell_s) as f32);
    // Horner's rule evaluates the Fourier sum.
    let magnitude = |phasor: Complex32| {
        squares.iter().fold(Complex32::ZERO, |sum, square| sum * phasor + square).norm_sqr().sqrt()
    };
    let (step, mut next) = (phasor(step_hz), phasor(-SEARCH_WIDTH_HZ / 2.0 - step_hz));
    let grid: [f32; SEARCH_STEPS + 1] = std::array::from_fn(|_| {
        next *= step;
        magnitude(next)
    });
    // A parabola through the highest three points locates the peak between steps.
    let top = argmax(grid).clamp(1, SEARCH_STEPS - 1);
    let curvature = (2.0 * grid[top] - grid[top - 1] - grid[top + 1]).max(1e-9);
    let fraction = ((grid[top + 1] - grid[top - 1]) / (2.0 * curvature)).clamp(-1.0, 1.0);
    let hz = (top as f64 + f64::from(fraction)) * step_hz - SEARCH_WIDTH_HZ / 2.0;
    (hz, magnitude(phasor(hz)))
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn the_error_meets_the_cramer_rao_bound_in_spite_of_phase_reversals() {
        let (mut random, true_hz) = (Xoshiro256PlusPlus::seed_from_u64(1), 0.73);
        for cn0_hz in [100.0, 1000.0_f64] {
            let mut discriminator = Discriminator::new(100.0);
            let deviation = (50.0 / cn0_hz).sqrt();
            let mut squared_error = 0.0;
            for _ in 0..400 {
                let mut sample = |n: i32| {
                    let sign = if n < 40 { 1.0 } else { -1.0 };
                    let phase = TAU * true_hz * f64::from(n) / 100.0;
                    let [re, im] = [(); 2].map(|()| random.sample::<f32, _>(StandardNormal));
                    Complex32::from_polar(sign, phase as f32)
                        + Complex32::new(re, im) * deviation as f32
                };
                let block: Vec<Complex32> = (0..110).map(&mut sample).collect();
                let measured = discriminator.measure(&block, 0.0, 0.0).unwrap();
                squared_error += (measured.hz.value - true_hz).powi(2) / 400.0;
            }
            // The bound for a tone that lasts a time T is 6 / ((2 pi)^2 (C/N0) T^3).
            let ratio = squared_error / (6.0 / (TAU * TAU * cn0_hz * 1.1_f64.powi(3)));
            assert!((0.8..1.4).contains(&ratio), "{ratio} at a C/N0 of {cn0_hz} Hz");
        }
    }
}
