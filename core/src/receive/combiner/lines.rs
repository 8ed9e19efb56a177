//! Finds the carriers in the spectrum of two antennas, and measures their steering vectors.
//!
//! Each bin has an averaged covariance `C`, and its neighbours give the noise covariance `R`. A
//! generalised eigenvalue well above 1 shows a line, even if noise hides it at each antenna:
//!
//! ```text
//! C v = lambda R v        signal-to-noise ratio = lambda - 1        steering vector = C v
//! ```
//!
//! A noise source has lines too, so each line gets a score. A line scores well if its power varies
//! at 1 Hz, as a time signal's does, and badly if it comes from the direction of the noise.

use std::ops::Range;

use num_complex::Complex64;

use super::beam::Beam;
use super::covariance::{Covariance, Vector, add_scaled, inner, orthogonal};

/// The bins on each side of a carrier that do not count as noise. Derived: they hold the window's
/// main lobe and nearly all of the keying's power.
pub(super) const GUARD_BINS: usize = 3;

/// The noise is measured up to this many bins from a line. Empirical: about 100 Hz, over which a
/// tuned loop's response changes little.
const NOISE_BINS: usize = 24;

/// A line's eigenvalue exceeds `(1 + z / sqrt(frames))^2`, and this is z. Derived: that is about
/// six standard deviations of the power in a bin of noise.
const DETECTION_Z: f64 = 3.2;

/// The squared depth of keying that any line is credited with, so that steady lines rank by their
/// power. Derived: 23 dB below DCF77's, whose power varies at 1 Hz by 0.14 of its mean.
const MIN_SQUARED_DEPTH: f64 = 1e-4;

/// The least factor on the score of a line from the direction of the noise. Empirical: a strong
/// station is such a line, since its own sidebands are the noise around it.
const MIN_DIRECTION_FACTOR: f64 = 0.01;

/// Independent samples for each bin of a frame. Derived: frames overlap by half.
pub(super) const SAMPLES_PER_BIN: f64 = 0.5;

/// A line in the spectrum, which may be a station's carrier.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub bin: usize,
    /// Grows with the line's strength and with its likeness to a time signal.
    pub score: f64,
    pub beam: Beam,
    /// What the beam gains over the better antenna.
    pub gain_db: f64,
}

/// The averages of one bin.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Bin {
    mean: Covariance,
    /// The cosine and sine parts of the covariance's variation at 1 Hz.
    cyclic: [Covariance; 2],
}

impl Bin {
    /// Averages in one frame. `cycle` is a unit phasor that turns once a second.
    pub fn update(&mut self, x: Vector, cycle: Complex64, step: f64) {
        let value = Covariance::of(x);
        self.mean.approach(value, step);
        let deviation = value - self.mean;
        self.cyclic[0].approach(deviation * cycle.re, step);
        self.cyclic[1].approach(deviation * cycle.im, step);
    }
}

/// A search of the spectrum as it stands.
pub(super) struct LineSearch<'a> {
    bins: &'a [Bin],
    /// Entry `k` is the sum of the covariances below bin `k`.
    sums: Vec<Covariance>,
}

impl<'a> LineSearch<'a> {
    pub fn new(bins: &'a [Bin]) -> Self {
        let mut sums = vec![Covariance::default(); bins.len() + 1];
        for (k, bin) in bins.iter().enumerate() {
            sums[k + 1] = sums[k] + bin.mean;
        }
        Self { bins, sums }
    }

    /// The line with the best score in some bins, which are averages over so many frames.
    pub fn best(&self, bins: Range<usize>, frames: f64) -> Option<Line> {
        let threshold = (1.0 + DETECTION_Z / frames.sqrt()).powi(2);
        let lines =
            bins.filter_map(|bin| Some((bin, self.noise(bin)?))).flat_map(|(bin, noise)| {
                let eigenvalues = self.bins[bin].mean.eigenvalues(noise.0).into_iter();
                let significant = eigenvalues.filter(|&eigenvalue| eigenvalue > threshold);
                significant.filter_map(move |eigenvalue| self.line(bin, eigenvalue, noise, frames))
            });
        lines.max_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// The noise covariance around a bin, and the number of bins in that average.
    fn noise(&self, bin: usize) -> Option<(Covariance, usize)> {
        let within = |reach: usize| {
            let (start, end) = (bin.saturating_sub(reach), self.bins.len().min(bin + reach + 1));
            (self.sums[end] - self.sums[start], end - start)
        };
        let (all, guard) = (within(NOISE_BINS), within(GUARD_BINS));
        let count = all.1 - guard.1;
        Some((((all.0 - guard.0) * (count as f64).recip()).loaded()?, count))
    }

    /// The line that an eigenvalue stands for, unless it is the flank of one in the next bin.
    fn line(
        &self,
        bin: usize,
        eigenvalue: f64,
        (noise, noise_bins): (Covariance, usize),
        frames: f64,
    ) -> Option<Line> {
        let Bin { mean, cyclic } = self.bins[bin];
        let weights = mean.eigenvector(noise, eigenvalue)?;
        let (power, noise_power) = (mean.power(weights), noise.power(weights));
        let adjacent = &self.bins[bin.saturating_sub(1)..self.bins.len().min(bin + 2)];
        if adjacent.iter().any(|other| other.mean.power(weights) > power) {
            return None;
        }
        let (snr, line_power) = (eigenvalue - 1.0, power - noise_power);
        let depth = cyclic[0].power(weights).hypot(cyclic[1].power(weights)) / line_power;
        let direction_factor = (noise.least_power() / noise_power).max(MIN_DIRECTION_FACTOR);
        let score = snr * (depth * depth + MIN_SQUARED_DEPTH) * direction_factor;

        // A noise source hides the part of the steering vector that points at it. That part is
        // shrunk towards zero by a Wiener factor, with a prior variance of 1.
        let across = orthogonal(weights);
        let part = inner(across, mean.times(weights)) / power;
        let part_variance = noise.power(across) / (frames * line_power);
        let steering = add_scaled(weights, part / (1.0 + part_variance), across);

        let samples = frames * noise_bins as f64 * SAMPLES_PER_BIN;
        let beam = Beam::towards(steering, eigenvalue / (frames * snr * snr));
        let beam = beam.cancelling(noise, samples, f64::INFINITY);
        Some(Line { bin, score, beam, gain_db: beam.gain_db(noise) })
    }
}
