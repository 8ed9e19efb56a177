//! False-lock detection for the carrier loop, with a cross-product frequency discriminator.
//!
//! The loop sees one phase in each second. So it cannot see an error of 1 Hz, or of 0.5 Hz under
//! phase reversals. The correlations r of successive parts of a second, each T long, do show it:
//!
//! ```text
//! Δω = arg(Σ r[i] r*[i − 1]) / T          averaged over the seconds, weighted by 1 / variance
//! ```

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

use super::templates::Correlation;
use crate::receive::front::CELL_S;

/// T, in cells. Derived: a carrier that is two aliases away turns by less than half a cycle in it.
const PART_CELLS: usize = 20;
// Tunables. Empirical; checked by `cargo bench --bench air -- hazards`.
/// The share of the average that is kept from one second to the next.
const FORGETTING_FACTOR: f64 = 0.97;
/// By how many standard deviations Δω must be nearer to an alias than to zero.
const MIN_SIGMAS: f64 = 4.0;
/// The least standard deviation of one second's Δω, since the path's own phase may change within it.
const MIN_DEVIATION_RAD_PER_S: f64 = 0.4;

pub(super) struct AliasDetector {
    /// The distance between aliases, in rad/s.
    spacing: f64,
    /// The weighted sum of Δω, and the sum of the weights.
    sum: f64,
    weight: f64,
}

impl AliasDetector {
    pub fn new(reverses: bool) -> Self {
        Self { spacing: if reverses { PI } else { TAU }, sum: 0.0, weight: 0.0 }
    }

    /// Takes a second's cells, their most likely template and the variance of their white noise.
    /// Returns what must be added to the loop's frequency, in rad/s. That is zero until it is certain.
    pub fn correction(&mut self, cells: &[Complex32], template: &[Complex32], noise: f32) -> f64 {
        let parts = cells.chunks(PART_CELLS).zip(template.chunks(PART_CELLS));
        let parts = parts.map(|(cells, template)| Correlation::of(cells, template));
        let parts: Vec<Correlation> = parts.collect();
        let (mut product, mut variance) = (Complex32::ZERO, 0.0);
        for (a, b) in parts.iter().zip(&parts[1..]) {
            product += b.sum * a.sum.conj();
            variance += (b.sum.norm_sqr() * a.energy + a.sum.norm_sqr() * b.energy) * noise / 2.0;
        }
        let part_s = PART_CELLS as f64 * CELL_S;
        let variance = f64::from(variance / product.norm_sqr()) / part_s.powi(2);
        if !variance.is_finite() {
            return 0.0;
        }
        let weight = (variance + MIN_DEVIATION_RAD_PER_S.powi(2)).recip();
        self.sum = self.sum * FORGETTING_FACTOR + f64::from(product.arg()) / part_s * weight;
        self.weight = self.weight * FORGETTING_FACTOR + weight;
        let error = self.sum / self.weight;
        if (error.abs() - self.spacing / 2.0) * self.weight.sqrt() <= MIN_SIGMAS {
            return 0.0;
        }
        (self.sum, self.weight) = (0.0, 0.0);
        (error / self.spacing).round() * self.spacing
    }
}
