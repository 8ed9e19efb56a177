//! Applies the weights by weighted overlap-add: frames that overlap by half, with a sine window
//! before the transform and after its inverse. With constant weights the output is exact.
//!
//! One complex transform `Z` of `first + j second` gives the spectra of both antennas:
//!
//! ```text
//! first[k] = (Z[k] + conj(Z[-k])) / 2        second[k] = (Z[k] - conj(Z[-k])) / 2j
//! ```

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use super::covariance::{Vector, inner};
use super::weights::{AntennaGain, BAND_BINS, Weights};
use crate::dsp::SettingError;

/// The widest bin. Derived: a frame of 0.2 to 0.4 s resolves a weak carrier and still shows its
/// keying at 1 Hz.
const MAX_BIN_HZ: f64 = 5.0;

/// The limits of a frame's length in samples. The longest bounds the memory; above 1.3 MS/s the
/// bins are therefore wider.
const FRAME_LIMITS: (usize, usize) = (4 * BAND_BINS, 1 << 18);

/// The frames that are measured before the first is put out: 3 to 6 s.
const OPENING_FRAMES: u64 = 32;

/// The frames from one search for carriers to the next: about a second.
const SEARCH_FRAMES: u64 = 8;

/// A sample beyond this, or one that is not a number, counts as zero. Derived: its transform and
/// the products of four such values stay finite.
const MAX_SAMPLE: f32 = 1e12;

/// Makes one signal from the real samples of two antennas, with the best signal-to-noise ratio.
///
/// It finds each carrier, measures the noise around it, and weights the antennas to pass the one
/// and cancel the other (MVDR). That nulls one noise source, or gains 3 dB in independent noise.
/// The weights follow slow changes, and keep the carrier's phase continuous.
///
/// ```
/// use longwave_core::stage::Combiner;
/// use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
///
/// // A carrier at 500 Hz reaches both antennas in phase, and strong noise in antiphase.
/// let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
/// let mut noise = |peak: f32| random.random_range(-peak..peak);
/// let antennas: Vec<[f32; 2]> = (0..20_000)
///     .map(|n| {
///         let (carrier, source) = ([0.01, 0.0, -0.01, 0.0][n % 4], noise(0.5));
///         [carrier + source + noise(0.01), carrier - source + noise(0.01)]
///     })
///     .collect();
///
/// let (mut combiner, mut combined) = (Combiner::new(2_000.0)?, Vec::new());
/// combiner.push(&antennas, &mut combined);
/// combiner.finish(&mut combined);
/// assert_eq!(combined.len(), antennas.len());
/// assert!(combiner.gain().is_some_and(|gain| gain.gain_db > 30.0));
/// # Ok::<(), longwave_core::SettingError>(())
/// ```
pub struct Combiner {
    weights: Weights,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// The frame that is being filled, as `first + j second`. It begins with half a frame of zeros.
    input: Vec<Complex32>,
    /// The spectra of the frames that have not been put out.
    waiting: Vec<Vec<Vector>>,
    /// The second half of the last frame that was put out, if there was one.
    overlap: Vec<f32>,
    /// The frames that have been measured.
    frames: u64,
    /// The samples that have been taken and not put out.
    held: usize,
    buffer: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Combiner {
    /// A combiner for two antennas that are sampled together at this rate.
    pub fn new(rate_hz: f64) -> Result<Self, SettingError> {
        let least = (SettingError::check_rate(rate_hz)? / MAX_BIN_HZ).ceil() as usize;
        let size = least.next_power_of_two().clamp(FRAME_LIMITS.0, FRAME_LIMITS.1);
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        let bin_hz = rate_hz / size as f64;
        Ok(Self {
            weights: Weights::new(size / 2, bin_hz, 0.5 / bin_hz),
            forward,
            inverse,
            window: (0..size).map(|n| (PI * (n as f64 + 0.5) / size as f64).sin() as f32).collect(),
            input: vec![Complex32::ZERO; size / 2],
            waiting: Vec::new(),
            overlap: Vec::new(),
            frames: 0,
            held: 0,
            buffer: Vec::new(),
            scratch: vec![Complex32::ZERO; scratch],
        })
    }

    /// Takes a sample of each antenna at a time, and appends the outputs that these complete.
    ///
    /// It holds back the first 3 to 6 s until it has measured them, and then at most 0.4 s.
    pub fn push(&mut self, mut antennas: &[[f32; 2]], out: &mut Vec<f32>) {
        let valid = |x: f32| if x.abs() < MAX_SAMPLE { x } else { 0.0 };
        while !antennas.is_empty() {
            let room = self.window.len() - self.input.len();
            let (taken, rest) = antennas.split_at(room.min(antennas.len()));
            self.input.extend(taken.iter().map(|&[a, b]| Complex32::new(valid(a), valid(b))));
            (antennas, self.held) = (rest, self.held + taken.len());
            if taken.len() < room {
                break;
            }
            let spectrum = self.analyse();
            self.weights.learn(&spectrum);
            self.waiting.push(spectrum);
            self.frames += 1;
            if self.frames >= OPENING_FRAMES {
                if self.frames.is_multiple_of(SEARCH_FRAMES) {
                    self.weights.steer();
                }
                self.synthesise(out);
            }
        }
    }

    /// Appends the outputs that were held back. After a gap in the stream, more samples may
    /// follow, and the weights carry over to them.
    pub fn finish(&mut self, out: &mut Vec<f32>) {
        if self.frames < OPENING_FRAMES {
            self.weights.steer();
        }
        // Two frames cover each sample.
        for _ in 0..2 {
            self.input.resize(self.window.len(), Complex32::ZERO);
            let spectrum = self.analyse();
            self.waiting.push(spectrum);
        }
        self.synthesise(out);
        self.overlap.clear();
    }

    /// What has been gained so far, for the carrier that is most like a time signal's. `None` if
    /// no carrier has been found.
    pub fn gain(&self) -> Option<AntennaGain> {
        self.weights.gain()
    }

    /// How many samples have been taken whose outputs are still to come.
    pub fn held_samples(&self) -> usize {
        self.held
    }

    /// Transforms the full frame, and moves on by half of it.
    fn analyse(&mut self) -> Vec<Vector> {
        let size = self.window.len();
        self.buffer.clear();
        self.buffer.extend(self.input.iter().zip(&self.window).map(|(x, w)| x * w));
        self.input.drain(..size / 2);
        self.forward.process_with_scratch(&mut self.buffer, &mut self.scratch);
        let bin = |k: usize| Complex64::new(self.buffer[k].re.into(), self.buffer[k].im.into());
        let antennas = |k: usize| {
            let (direct, mirror) = (bin(k), bin(if k == 0 { 0 } else { size - k }).conj());
            [(direct + mirror) * 0.5, (direct - mirror) * Complex64::new(0.0, -0.5)]
        };
        (0..size / 2).map(antennas).collect()
    }

    /// Puts out the waiting frames, with the weights as they are.
    fn synthesise(&mut self, out: &mut Vec<f32>) {
        let size = self.window.len();
        for spectrum in self.waiting.drain(..) {
            // The real part of the positive frequencies alone is half of the signal.
            self.buffer.clear();
            for (band, weights) in spectrum.chunks(BAND_BINS).zip(self.weights.of_bands()) {
                let combined = band.iter().map(|&x| inner(weights, x) * (2.0 / size as f64));
                self.buffer.extend(combined.map(|y| Complex32::new(y.re as f32, y.im as f32)));
            }
            self.buffer[0] /= 2.0;
            self.buffer.resize(size, Complex32::ZERO);
            self.inverse.process_with_scratch(&mut self.buffer, &mut self.scratch);

            let frame = self.buffer.iter().zip(&self.window).map(|(y, w)| y.re * w);
            let count = self.overlap.len().min(self.held);
            out.extend(self.overlap[..count].iter().zip(frame.clone()).map(|(old, new)| old + new));
            self.held -= count;
            self.overlap.clear();
            self.overlap.extend(frame.skip(size / 2));
        }
    }
}
