//! The weights of each band of the spectrum.
//!
//! A station's sidebands must get the gain and the phase that its carrier gets. So each band takes
//! the beam of the line that has the strongest claim on it:
//!
//! ```text
//! claim = the line's score / (1 + (distance / CLAIM_WIDTH_BINS)^2)
//! ```
//!
//! That beam comes from a slow average, since a weak carrier takes long to measure. Each band then
//! corrects it for the band's own noise in the last second, without changing the station's gain.
//! This follows a noise source that moves or is switched on, and loops that are tuned differently.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::beam::Beam;
use super::covariance::{Covariance, Vector};
use super::lines::{Bin, GUARD_BINS, Line, LineSearch, SAMPLES_PER_BIN};

/// The bins that share their weights: 40 to 80 Hz.
pub(super) const BAND_BINS: usize = 16;

/// The time constant of the search for carriers. Derived: it finds one at about 7 dB-Hz.
const CARRIER_MEMORY_S: f64 = 20.0;

/// The time constant of a band's noise. Derived: it gives about 100 independent samples, and a
/// null 30 dB deep then follows a source that moves by 1 degree a second.
const NOISE_MEMORY_S: f64 = 1.0;

/// A frame with more than this times a band's usual power counts for that much less, so that
/// lightning does not turn a null away. Empirical: a new source takes two seconds to be believed.
const MAX_FRAME_POWER: f64 = 3.0;

/// The most that a band's correction moves the weights, in units of their length. Derived: it
/// nulls a source 18 degrees from the station, and is too little to cancel a station whose
/// steering vector is a few degrees out of date.
const MAX_CORRECTION: f64 = 3.0;

/// The distance at which a line's claim is halved. Empirical: about 100 Hz.
const CLAIM_WIDTH_BINS: f64 = 24.0;

/// How many bands to each side a line can claim. Derived: at least 960 Hz, which holds the main
/// lobe of DCF77's phase code.
const CLAIM_BANDS: usize = 24;

/// The share of its earlier claim with which a line still renews its beam. Empirical: a score
/// varies by less than this, unless another signal has taken the line's place.
const RENEWAL_SHARE: f64 = 0.25;

/// What two antennas have gained.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct AntennaGain {
    /// Where the carrier sits in the input, to within a few hertz.
    pub carrier_hz: f64,
    /// Its signal-to-noise ratio over that at the better antenna, as a mean in dB. Above about
    /// 40 dB-Hz this is too low, since the station's own sidebands count as noise.
    pub gain_db: f64,
}

/// The bookkeeping of an exponential average whose values have weights. It has no bias at its start.
#[derive(Debug, Clone, Copy, Default)]
struct Averaging {
    total_weight: f64,
    /// The variance of the average over that of one value.
    variance: f64,
}

impl Averaging {
    /// Counts a value, and gives the share by which the average moves towards it.
    fn step(&mut self, weight: f64) -> f64 {
        self.total_weight += weight * (1.0 - self.total_weight);
        let step = weight / self.total_weight;
        self.variance = (1.0 - step).powi(2) * self.variance + step * step;
        step
    }

    /// The number of equally weighted frames that would give the same variance.
    fn frames(self) -> f64 {
        self.variance.recip()
    }
}

/// Sums over all the lines that have been found in a band.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    lines: f64,
    score: f64,
    /// Each line's bin times its score.
    weighted_bin: f64,
    gain_db: f64,
}

#[derive(Debug, Clone)]
struct Band {
    noise: Covariance,
    /// The bins in the latest measurement of the noise.
    noise_bins: usize,
    noise_averaging: Averaging,
    carrier_averaging: Averaging,
    /// It is kept while its carrier fades, until another line has a stronger claim.
    beam: Beam,
    carrier_bin: Option<usize>,
    claim: f64,
    tally: Tally,
}

impl Band {
    fn is_near_carrier(&self, bin: usize) -> bool {
        self.carrier_bin.is_some_and(|carrier| carrier.abs_diff(bin) <= GUARD_BINS)
    }
}

/// Learns the weights from one frame after another.
pub(super) struct Weights {
    bins: Vec<Bin>,
    bands: Vec<Band>,
    bin_hz: f64,
    /// The time from one frame to the next.
    hop_s: f64,
    /// The time of the next frame, and that of the last search for carriers.
    now_s: f64,
    searched_s: f64,
}

impl Weights {
    /// `bins` is a multiple of [`BAND_BINS`].
    pub fn new(bins: usize, bin_hz: f64, hop_s: f64) -> Self {
        let band = Band {
            noise: Covariance::default(),
            noise_bins: BAND_BINS,
            noise_averaging: Averaging::default(),
            carrier_averaging: Averaging::default(),
            beam: Beam::FIRST_ANTENNA,
            carrier_bin: None,
            claim: 0.0,
            tally: Tally::default(),
        };
        let (bins, bands) = (vec![Bin::default(); bins], vec![band; bins / BAND_BINS]);
        Self { bins, bands, bin_hz, hop_s, now_s: 0.0, searched_s: 0.0 }
    }

    /// Adds a frame to the averages.
    pub fn learn(&mut self, spectrum: &[Vector]) {
        let cycle = Complex64::cis(TAU * self.now_s.fract());
        self.now_s += self.hop_s;
        let [noise_weight, carrier_weight] =
            [NOISE_MEMORY_S, CARRIER_MEMORY_S].map(|memory_s| 1.0 - (-self.hop_s / memory_s).exp());
        for (index, band) in self.bands.iter_mut().enumerate() {
            let bins = index * BAND_BINS..(index + 1) * BAND_BINS;
            let (mut sum, mut count) = (Covariance::default(), 0);
            for bin in bins.clone().filter(|&bin| !band.is_near_carrier(bin)) {
                (sum, count) = (sum + Covariance::of(spectrum[bin]), count + 1);
            }
            if sum.trace() == 0.0 {
                continue;
            }
            let noise = sum * (count as f64).recip();
            let power = band.noise.loaded().map_or(1.0, |usual| noise.whitened_power(usual));
            let trust = MAX_FRAME_POWER / power.max(MAX_FRAME_POWER);
            band.noise.approach(noise, band.noise_averaging.step(trust * noise_weight));
            band.noise_bins = count;
            let step = band.carrier_averaging.step(trust * carrier_weight);
            bins.for_each(|bin| self.bins[bin].update(spectrum[bin], cycle, step));
        }
    }

    /// Searches for carriers, and gives each band the beam of the one that it belongs to.
    pub fn steer(&mut self) {
        let search = LineSearch::new(&self.bins);
        let mut lines = Vec::new();
        for (index, band) in self.bands.iter_mut().enumerate() {
            band.claim *= ((self.searched_s - self.now_s) / CARRIER_MEMORY_S).exp();
            let bins = index * BAND_BINS..(index + 1) * BAND_BINS;
            let has_frames = band.carrier_averaging.total_weight > 0.0;
            let line = has_frames.then(|| search.best(bins, band.carrier_averaging.frames()));
            if let Some(line) = line.flatten() {
                band.tally.lines += 1.0;
                band.tally.score += line.score;
                band.tally.weighted_bin += line.score * line.bin as f64;
                band.tally.gain_db += line.gain_db;
                // Before the first search there has been no output to continue.
                let beam = if self.searched_s > 0.0 {
                    line.beam.continuing(band.beam)
                } else {
                    line.beam.in_phase_with(band.beam)
                };
                lines.push(Line { beam, ..line });
            }
        }
        self.searched_s = self.now_s;
        // The best line goes first, so that a weaker one beside it cannot renew its claim.
        lines.sort_by(|a, b| b.score.total_cmp(&a.score));
        let mut is_renewed = vec![false; self.bands.len()];
        for line in lines {
            let own = line.bin / BAND_BINS;
            let end = self.bands.len().min(own + CLAIM_BANDS + 1);
            for index in own.saturating_sub(CLAIM_BANDS)..end {
                let (band, is_renewed) = (&mut self.bands[index], &mut is_renewed[index]);
                let distance = (index * BAND_BINS + BAND_BINS / 2).abs_diff(line.bin) as f64;
                let claim = line.score / (1.0 + (distance / CLAIM_WIDTH_BINS).powi(2));
                let renews = band.is_near_carrier(line.bin) && !*is_renewed;
                if claim > band.claim * if renews { RENEWAL_SHARE } else { 1.0 } {
                    (band.beam, band.carrier_bin) = (line.beam, Some(line.bin));
                    (band.claim, *is_renewed) = (band.claim.max(claim), true);
                }
            }
        }
    }

    /// The weights of each band, from 0 Hz up.
    pub fn of_bands(&self) -> impl Iterator<Item = Vector> {
        self.bands.iter().map(|band| {
            let samples = band.noise_averaging.frames() * band.noise_bins as f64 * SAMPLES_PER_BIN;
            let corrected = |noise| band.beam.cancelling(noise, samples, MAX_CORRECTION);
            band.noise.loaded().map_or(band.beam, corrected).weights
        })
    }

    /// The gain for the line that has scored best so far.
    pub fn gain(&self) -> Option<AntennaGain> {
        let tallies = self.bands.iter().map(|band| band.tally).filter(|tally| tally.lines > 0.0);
        tallies.max_by(|a, b| a.score.total_cmp(&b.score)).map(|tally| AntennaGain {
            carrier_hz: tally.weighted_bin / tally.score * self.bin_hz,
            gain_db: tally.gain_db / tally.lines,
        })
    }
}
