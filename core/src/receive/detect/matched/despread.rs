//! Despreading of a direct-sequence phase code.
//!
//! A small phase deviation lies in quadrature with the carrier. That component q(t) is integrated
//! once, so that the sum over any chip is a difference of two values:
//!
//! ```text
//! R(τ) = Σᵢ cᵢ (Q(τ + (i + 1) T) − Q(τ + i T))      Q = ∫ q dt, cᵢ = ±1, and T is the chip's length
//! ```

use num_complex::Complex32;

use crate::dsp::narrow::{Series, derotate, sum_of};
use crate::dsp::widely;
use crate::receive::detect::coherent::Reference;

/// Each second is correlated at this many lags, centred on the clock's prediction.
pub(super) const LAGS: usize = 128;
pub(super) const LAGS_PER_CHIP: usize = 4;
/// The lowest sample rate at which the code is read. Derived: 1.4 samples for each of DCF77's chips.
const MIN_RATE_HZ: f64 = 900.0;

/// Q(t) over the code of one second.
pub(super) struct Despreader {
    start_s: f64,
    step_s: f64,
    sums: Vec<f32>,
}

impl Despreader {
    /// Returns `None` if the baseband is too narrow, or does not hold most of the span.
    pub fn new(
        wide: &Series<Complex32>,
        from_s: f64,
        to_s: f64,
        carrier: &Reference,
    ) -> Option<Self> {
        let ((start_s, samples), step_s) = (wide.between(from_s, to_s), wide.step_s());
        if step_s * MIN_RATE_HZ > 1.0 || (samples.len() as f64) * step_s < 0.9 * (to_s - from_s) {
            return None;
        }
        let mut samples = samples.to_vec();
        derotate(&mut samples, carrier.phase_at(start_s + step_s / 2.0), carrier.speed * step_s);
        let mut sums: Vec<f32> = [0.0].into_iter().chain(samples.iter().map(|x| x.im)).collect();
        let (mean, mut sum) = (sum_of(&sums, |it| it) / samples.len() as f32, 0.0);
        for value in &mut sums[1..] {
            sum += *value - mean;
            *value = sum;
        }
        Some(Self { start_s, step_s, sums })
    }

    /// Returns Q at the start of each chip, where chip 0 starts at `from_s`.
    #[inline(always)]
    pub fn at_chips(&self, from_s: f64, chip_s: f64) -> impl Fn(usize) -> f32 {
        // Positions are in 32.32 fixed point, which is much faster to split than floating point.
        let one = (1_u64 << 32) as f64;
        let first = ((from_s - self.start_s) / self.step_s * one) as i64;
        let (step, sums) = ((chip_s / self.step_s * one) as i64, &self.sums[..]);
        move |chip: usize| {
            let position = first + chip as i64 * step;
            let fraction = position as u32 as f32 / (1_u64 << 32) as f32;
            let pair = sums.get((position >> 32) as usize..).and_then(<[f32]>::first_chunk);
            // The mean has been removed, so Q is zero beyond both ends.
            pair.map_or(0.0, |[below, above]| below + (above - below) * fraction)
        }
    }

    /// The sum over each of `count` chips from `from_s` on.
    pub fn chips(&self, from_s: f64, chip_s: f64, count: usize) -> Vec<f32> {
        let ends: Vec<f32> = (0..count + 1).map(self.at_chips(from_s, chip_s)).collect();
        ends[1..].iter().zip(&ends).map(|(end, start)| end - start).collect()
    }

    /// R at each lag. The code starts at `from_s` for the first of them, and `lag_s` later for each next.
    pub fn correlate(&self, signs: &[f32], from_s: f64, chip_s: f64, lag_s: f64) -> [f32; LAGS] {
        let mut lags = [0.0; LAGS];
        for phase in 0..LAGS_PER_CHIP {
            let count = signs.len() + LAGS / LAGS_PER_CHIP;
            let chips = self.chips(from_s + phase as f64 * lag_s, chip_s, count);
            let sums = widely(
                #[inline(always)]
                || {
                    let mut sums = [0.0; LAGS / LAGS_PER_CHIP];
                    for (sign, chips) in signs.iter().zip(chips.windows(LAGS / LAGS_PER_CHIP)) {
                        sums.iter_mut().zip(chips).for_each(|(sum, chip)| *sum += sign * chip);
                    }
                    sums
                },
            );
            sums.into_iter().enumerate().for_each(|(i, sum)| lags[i * LAGS_PER_CHIP + phase] = sum);
        }
        lags
    }
}
