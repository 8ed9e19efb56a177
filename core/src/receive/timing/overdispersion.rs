//! Overdispersion: the factor by which marks scatter more than their stated variance.
//!
//! It is estimated by covariance matching. Each stated variance is multiplied by the factor
//! f, and f moves until the normalised innovations squared χ² have a mean of 1.
//!
//! ```text
//! f = max(1, running mean of f · min(χ², 9))
//! ```

use crate::dsp::Estimate;
use crate::dsp::narrow::Average;

/// A mark with a larger normalised innovation squared is an outlier.
/// Derived: Gaussian noise exceeds this once in about 1,900 marks.
pub const OUTLIER_CHI_SQUARED: f64 = 12.0;

#[derive(Debug, Clone, Copy)]
pub struct Overdispersion(Average);

impl Overdispersion {
    /// Averages over about this many marks. The initial factor of 1 counts as a few of them.
    pub fn new(memory: f32) -> Self {
        Self(Average::primed(memory, 1.0, memory / 15.0))
    }

    pub fn factor(&self) -> f64 {
        self.0.value.max(1.0).into()
    }

    /// Multiplies a measured error's variance by the factor, and learns from that error. The error
    /// counts from a prediction, whose own variance is `prediction_variance`.
    pub fn calibrate(&mut self, error: Estimate, prediction_variance: f64) -> Estimate {
        let error = error.inflated(self.factor());
        let chi_squared = error.value.powi(2) / (error.variance + prediction_variance);
        // One mark counts as at most 3 standard deviations, and the factor stays finite.
        self.0.add((chi_squared.min(9.0) * self.factor()).min(1e12) as f32);
        error
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factor_settles_at_the_ratio_of_the_variances_but_not_below_one() {
        for (ratio, expected) in [(100.0, 100.0), (0.25, 1.0)] {
            let mut overdispersion = Overdispersion::new(30.0);
            for _ in 0..300 {
                overdispersion.calibrate(Estimate::new(f64::sqrt(ratio), 1.0), 0.0);
            }
            assert!((overdispersion.factor() / expected - 1.0).abs() < 0.01, "{ratio}");
        }
    }
}
