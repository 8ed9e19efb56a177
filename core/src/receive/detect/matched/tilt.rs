//! A linear model of the gain within a second, for fast fading or an unstable oscillator.
//!
//! A falling gain looks like a longer pulse. So each template s is also correlated with the ramp
//! `u[k] = s[k] (k − k₀)`, which is orthogonal to it. The slope has a Gaussian prior, whose variance v
//! is learnt. On a steady path v is zero, and the model costs no sensitivity.
//!
//! ```text
//! r = Σ x u*,   E = Σ |u|²,   K = v E / (v E + σ²)
//! slope = K r / E,   which adds K |r|² / (E σ²) − ln(1 + v E / σ²) to the log-likelihood
//! ```

use num_complex::Complex32;

use crate::dsp::narrow::Average;
use crate::receive::detect::alignment::Template;

/// Slopes are modelled once they explain this many times the power that noise alone would give them.
/// Empirical; checked by `cargo bench --bench air -- hazards`.
const MIN_SLOPE_SNR: f32 = 1.8;

/// r and E, and k₀: the centroid of the template's power.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slope {
    sum: Complex32,
    energy: f32,
    centre: f32,
}

impl Slope {
    pub fn of(cells: &[Complex32], template: &Template) -> Self {
        let indexed = || template.iter().zip(0_u8..).map(|(cell, i)| (cell, f32::from(i)));
        let power: f32 = template.iter().map(Complex32::norm_sqr).sum();
        let centre = indexed().map(|(cell, i)| cell.norm_sqr() * i).sum::<f32>() / power;
        let ramp = || indexed().map(move |(cell, i)| cell * (i - centre));
        let sum = ramp().zip(cells).map(|(ramp, cell)| cell * ramp.conj()).sum();
        Self { sum, energy: ramp().map(|ramp| ramp.norm_sqr()).sum(), centre }
    }
}

#[derive(Clone)]
pub(super) struct Tilt {
    /// The power that slopes have explained, and the energy of their ramps.
    explained: Average,
    energy: Average,
    /// The variance of a slope.
    variance: f32,
}

impl Tilt {
    pub fn new() -> Self {
        let explained = Average::primed(30.0, 0.0, 4.0);
        Self { explained, energy: Average::new(30.0), variance: 0.0 }
    }

    pub fn is_needed(&self) -> bool {
        self.variance > 0.0
    }

    /// K.
    fn wiener_gain(&self, slope: Slope, noise: f32) -> f32 {
        self.variance * slope.energy / (self.variance * slope.energy + noise)
    }

    /// What allowing for a slope adds to a template's log-likelihood.
    pub fn log_likelihood(&self, slope: Slope, noise: f32) -> f32 {
        let explained = self.wiener_gain(slope, noise) * slope.sum.norm_sqr() / slope.energy;
        explained / noise - (self.variance * slope.energy / noise).ln_1p()
    }

    /// Removes a template's slope from the cells, and learns from it. `noise` is the white part's.
    pub fn remove(&mut self, cells: &mut [Complex32], template: &Template, noise: f32) {
        let slope = Slope::of(cells, template);
        let step = slope.sum / slope.energy * self.wiener_gain(slope, noise);
        for ((cell, expected), i) in cells.iter_mut().zip(template).zip(0_u8..) {
            *cell -= step * expected * (f32::from(i) - slope.centre);
        }
        let explained = self.explained.add(slope.sum.norm_sqr() / slope.energy);
        let excess = if explained > MIN_SLOPE_SNR * noise { explained - noise } else { 0.0 };
        self.variance = excess / self.energy.add(slope.energy);
    }
}
