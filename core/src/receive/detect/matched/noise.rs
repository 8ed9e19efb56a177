//! Estimation of the noise from the residual e = x − g s of the best template.
//!
//! ```text
//! fine     2 · median(Re(e)²) / 0.455       from single cells: robust, and sees only white noise
//! coarse   Σ_tenths |Σ e|² / cells          from tenths of a second: also sees lines and distortion
//! ```
//!
//! Both are given as the variance of a cell. For white noise they are equal.

use std::ops::Range;

use num_complex::Complex32;

use crate::dsp::narrow::{Average, quantile};
use crate::receive::detect::alignment::{Template, coarse_noise};
use crate::receive::front::{CELLS, TENTH};

// Tunables. Empirical; checked by `cargo bench --bench air -- hazards`.
/// The least cell noise over carrier power that is assumed: 47 dB-Hz.
const MIN_NOISE: f32 = 2e-3;
/// A second's coarse noise is an outlier if it differs from the usual by more than this factor.
const OUTLIER_RATIO: f32 = 5.0;

pub(super) struct NoiseEstimator {
    /// The logarithm of the fine estimate.
    log_fine: Average,
    coarse: Average,
    /// The floor under both, at the last second's gain.
    floor: f32,
    /// The coarse noise of the last second alone.
    pub latest: f32,
    /// Whether that was an outlier which the fine estimate did not show.
    is_narrowband_burst: bool,
}

impl NoiseEstimator {
    /// Starts from a guess, for a carrier of power 1.
    pub fn new(guess: f32) -> Self {
        let latest = guess.max(MIN_NOISE);
        let log_fine = Average::primed(8.0, latest.ln(), 0.0);
        let coarse = Average::primed(24.0, latest, 2.0);
        Self { log_fine, coarse, floor: MIN_NOISE, latest, is_narrowband_burst: false }
    }

    pub fn fine(&self) -> f32 {
        self.log_fine.value.exp()
    }

    /// The fine estimate, but no less than the floor.
    pub fn white(&self) -> f32 {
        self.fine().max(self.floor)
    }

    /// The variance to use in the last second's likelihoods.
    pub fn value(&self) -> f32 {
        let usual = self.coarse.value.max(0.9 * self.fine()).max(self.floor).max(1e-12);
        // As under Student's t, a second that fits no template is believed less. In a burst, only
        // the second's own noise counts.
        usual.max((usual + self.latest) / 2.4).max(self.latest - 2.0 * usual)
    }

    /// The power of a narrowband burst in the last second, or zero. A line adds coherently over a
    /// tenth of a second, so the coarse noise shows ten times its power.
    pub fn burst_power(&self) -> f32 {
        if self.is_narrowband_burst { self.latest / TENTH as f32 } else { 0.0 }
    }

    /// The power of any slow signal, such as another carrier, in the last second's residual.
    pub fn unexplained(&self) -> f32 {
        if self.latest > 3.0 * self.fine() {
            (self.latest - self.fine()) / TENTH as f32
        } else {
            0.0
        }
    }

    /// `kept` is the share of white noise that resampling has left in the cells.
    pub fn measure(
        &mut self,
        cells: &[Complex32],
        template: &Template,
        foreign: &Range<usize>,
        gain: Complex32,
        kept: f32,
    ) {
        let residual = |i: usize| cells[i] - gain * template[i];
        let readable = (0..CELLS).filter(|i| !foreign.contains(i));
        let coarse = if foreign.is_empty() {
            coarse_noise((0..CELLS).map(residual))
        } else {
            // A whole swing of the phase sums to zero in a tenth, so half tenths are summed.
            let residuals: Vec<Complex32> = readable.clone().map(residual).collect();
            let power = |cells: &[Complex32]| cells.iter().sum::<Complex32>().norm_sqr();
            residuals.chunks(TENTH / 2).map(power).sum::<f32>() / residuals.len() as f32
        };
        // The fit has used one of the ten degrees of freedom, and the choice of template a little more.
        self.latest = coarse / 0.85;

        // Phase codes and phase noise lie in quadrature, so the fine noise is measured in phase.
        let derotation = Complex32::cis(-gain.arg());
        let in_phase = |i: usize| {
            let keying = if template[i].im == 0.0 { Complex32::ONE } else { template[i].conj() };
            (residual(i) * derotation * keying).re
        };
        let mut values: Vec<f32> = readable.map(in_phase).collect();
        let mean = values.iter().sum::<f32>() / values.len() as f32;
        values.iter_mut().for_each(|value| *value = (*value - mean).powi(2));
        // The median of a squared Gaussian is 0.455 of its mean, and this is one component of two.
        let fine = quantile(&mut values, 0.5) * 2.0 / 0.455 / kept;

        let usual = self.coarse.value.max(self.floor);
        self.is_narrowband_burst = self.latest > OUTLIER_RATIO * usual && self.latest > 3.0 * fine;
        if self.is_narrowband_burst {
            // The outlier is clipped, so that the following seconds keep their sensitivity.
            self.coarse.add(OUTLIER_RATIO * usual);
            return;
        }
        self.floor = MIN_NOISE * gain.norm_sqr();
        self.log_fine.add(fine.max(1e-12).ln());
        self.coarse.add(self.latest.min(4.0 * usual.max(fine)));
        // When interference ends, the estimate falls faster than the average alone would.
        if self.latest * OUTLIER_RATIO < self.coarse.value && foreign.is_empty() {
            self.coarse.value *= 0.7;
        }
    }
}
