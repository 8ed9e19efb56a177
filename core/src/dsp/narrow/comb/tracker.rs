//! The model of a comb, fitted to one frame after another.
//!
//! ```text
//! comb(t) = g Σ a[k] exp(j (φ + k θ)) exp(j 2π (f + k d) t)        t = 0 in the middle of the frame
//! ```
//!
//! The gain g and the phases φ and θ are common to all teeth, and change quickly as the mains
//! wanders. They are fitted to each frame by weighted least squares, from the teeth that are clear
//! of the carrier. Two frequency-locked loops follow f and the spacing d from the steps of φ and θ.
//!
//! The amplitudes a[k] describe the source's waveform, and change slowly. Each has a scalar Kalman
//! filter whose measurement noise is the recent power of its innovations. While a tooth crosses the
//! carrier, the station is in those innovations, so the filter holds what it learnt before.
//!
//! Unless another origin is given, the values below are empirical. The comb row of
//! `cargo bench --bench air -- hazards` exercises them.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::search::{CARRIER_ZONE_HZ, Grid};
use crate::dsp::narrow::rotate::derotate;
use crate::dsp::narrow::stats::{Average, quantile};

/// Teeth are modelled this far from 0 Hz. Derived: the whole passband of a channel, because the
/// impulse blanker would turn the remaining teeth of a pulse train back into a whole comb.
const REACH_HZ: f64 = 1250.0;
/// The share of a frame's frequency error that is corrected, for f and for d.
const FREQUENCY_GAIN: f64 = 0.5;
const SPACING_GAIN: f64 = 0.3;
/// The largest correction of d in one frame, so that a gap in the input does not throw it off.
const MAX_SPACING_STEP_HZ: f64 = 0.03;
/// The process noise of an amplitude in one frame, over its power. It allows 2 % in a minute.
const PROCESS_NOISE: f32 = 1e-6;
/// A misfit is the share of the teeth's power that the model leaves. Nothing is learnt from a frame
/// with more than the first value, and the comb is lost when the running mean exceeds the second.
const MAX_FRAME_MISFIT: f32 = 0.5;
const MAX_MEAN_MISFIT: f32 = 0.35;
/// The number of frames that must fit before the model is subtracted: 2 s.
const TRIAL_FRAMES: u32 = 16;
/// A tooth is separate from the station below the first impropriety, and is not above the second.
const SEPARATE_IMPROPRIETY: f32 = 0.25;
const SAME_IMPROPRIETY: f32 = 0.6;

/// Tests whether a tooth that begins in the carrier's zone is the station itself, as when hum
/// modulates the carrier. The innovations e are then the keying, and lie along one line in the
/// complex plane. A separate station rotates against the tooth, and its innovations are circular.
///
/// ```text
/// impropriety = |mean e²| / mean |e|²           1 on a line, and 0 if circular
/// ```
#[derive(Default)]
struct CircularityTest {
    squares: Complex32,
    powers: f32,
    frames: f32,
    is_separate: bool,
}

impl CircularityTest {
    /// The sums forget over this many frames: 30 s.
    const MEMORY_FRAMES: f32 = 240.0;

    fn add(&mut self, innovation: Complex32) {
        let keep = 1.0 - 1.0 / Self::MEMORY_FRAMES;
        self.squares = self.squares * keep + innovation * innovation;
        self.frames += 1.0;
        self.powers = self.powers * keep + innovation.norm_sqr();
        let limit = if self.is_separate { SAME_IMPROPRIETY } else { SEPARATE_IMPROPRIETY };
        self.is_separate = self.squares.norm() < limit * self.powers;
    }
}

#[derive(Default)]
struct Tooth {
    /// a[k], and the variance of that estimate.
    amplitude: Complex32,
    variance: f32,
    /// Running means of the innovations' power, over 1 s and over 8 s. They are `None` before the
    /// first measurement.
    noise: Option<[Average; 2]>,
    /// Present until the tooth has been outside the carrier's zone.
    test: Option<CircularityTest>,
}

impl Tooth {
    /// The short mean shows at once that a crossing has begun. The long one keeps a second in which
    /// the station happens to match the estimate from being trusted.
    fn noise(&self) -> f32 {
        self.noise.as_ref().map_or(0.0, |[short, long]| short.value.max(long.value))
    }

    fn learn(&mut self, measured: Complex32) {
        let Some(noise) = &mut self.noise else {
            (self.amplitude, self.variance) = (measured, measured.norm_sqr() / 2.0);
            self.noise =
                Some([8.0, 64.0].map(|frames| Average::primed(frames, self.variance, 1.0)));
            return;
        };
        let innovation = measured - self.amplitude;
        for mean in noise {
            mean.add(innovation.norm_sqr());
        }
        let noise = self.noise();
        self.variance += PROCESS_NOISE * self.amplitude.norm_sqr().max(noise);
        // A tooth that has never been clear may have matched the station for its first seconds, so
        // those get no more weight than in a plain mean.
        if let Some(test) = &self.test {
            self.variance = self.variance.max(noise / test.frames.max(1.0));
        }
        let gain = self.variance / (self.variance + noise).max(f32::MIN_POSITIVE);
        self.amplitude += innovation * gain;
        self.variance *= 1.0 - gain;
    }

    /// The amplitude to subtract: zero unless the tooth is surely there and is not the station.
    fn foreign_amplitude(&self) -> Complex32 {
        let is_separate = self.test.as_ref().is_none_or(|test| test.is_separate);
        let is_present = self.amplitude.norm_sqr() > 4.0 * self.variance;
        if is_separate && is_present { self.amplitude } else { Complex32::ZERO }
    }
}

/// What one frame adds to the predicted model: g with the step of φ, and the step of θ.
#[derive(Clone, Copy)]
struct Correction {
    gain: Complex32,
    slope_rad: f32,
}

pub(super) struct CombTracker {
    rate_hz: f64,
    /// f and d. The tooth at f is the middle one of `teeth`, and is kept near 0 Hz.
    grid: Grid,
    /// φ and θ.
    phase_rad: f64,
    slope_rad: f64,
    teeth: Vec<Tooth>,
    misfit: Average,
    fitted_frames: u32,
    /// The scale that brings the first frame's strongest tooth to 1, which keeps products in range.
    scale: Option<f32>,
}

impl CombTracker {
    pub fn new(grid: Grid, rate_hz: f64, carrier_hz: f64) -> Self {
        let spacing_hz = grid.spacing_hz;
        let tooth_hz = grid.tooth_hz - (grid.tooth_hz / spacing_hz).round() * spacing_hz;
        let reach = ((rate_hz.min(2.0 * REACH_HZ) / spacing_hz - 1.0) / 2.0).max(1.0) as i32;
        let tooth = |k: i32| {
            let offset_hz = tooth_hz + f64::from(k) * spacing_hz - carrier_hz;
            let test = (offset_hz.abs() < CARRIER_ZONE_HZ).then(CircularityTest::default);
            Tooth { test, ..Tooth::default() }
        };
        Self {
            rate_hz,
            grid: Grid { tooth_hz, spacing_hz },
            phase_rad: 0.0,
            slope_rad: 0.0,
            teeth: (-reach..=reach).map(tooth).collect(),
            misfit: Average::primed(16.0, 0.0, 4.0),
            fitted_frames: 0,
            scale: None,
        }
    }

    /// Whether the model has fitted for long enough to be subtracted.
    pub fn is_confirmed(&self) -> bool {
        self.fitted_frames >= TRIAL_FRAMES
    }

    pub fn is_lost(&self) -> bool {
        self.misfit.value > MAX_MEAN_MISFIT
    }

    /// Fits the next frame, which has a Hann window on it and begins half a frame after the last.
    /// Returns the comb during that frame, once it is confirmed.
    pub fn fit(&mut self, windowed: Vec<Complex32>, carrier_hz: f64) -> Option<Vec<Complex32>> {
        let (length, hop_s) = (windowed.len(), windowed.len() as f64 / 2.0 / self.rate_hz);
        self.advance(hop_s);
        let mut measured = self.analyse(windowed);
        let is_clear: Vec<bool> = self
            .indices()
            .map(|k| (self.tooth_hz(k) - carrier_hz).abs() > CARRIER_ZONE_HZ)
            .collect();
        if self.fitted_frames == 0 {
            self.teeth.iter_mut().zip(measured).for_each(|(tooth, z)| tooth.learn(z));
            self.fitted_frames = 1;
            return None;
        }

        let correction = self.correction(&measured, &is_clear);
        let (size, step_rad) = correction.gain.to_polar();
        for (z, k) in measured.iter_mut().zip(self.indices()) {
            *z *= Complex32::cis(-step_rad - k as f32 * correction.slope_rad);
        }
        let misfit = self.misfit(&measured, &is_clear);
        self.misfit.add(misfit.min(1.0));
        if misfit < MAX_FRAME_MISFIT {
            self.learn(&measured, size, &is_clear);
            self.steer(correction, hop_s);
            self.fitted_frames = self.fitted_frames.saturating_add(1);
            return self.is_confirmed().then(|| self.synthesise(size, length));
        }
        // After an impulse or a gap, the loops coast. If the comb has stopped, the size is near zero.
        self.steer_phases(correction);
        (self.is_confirmed() && size.is_finite()).then(|| self.synthesise(size.min(1.0), length))
    }

    /// The number k of each tooth.
    fn indices(&self) -> std::ops::RangeInclusive<i32> {
        let reach = self.teeth.len() as i32 / 2;
        -reach..=reach
    }

    fn tooth_hz(&self, k: i32) -> f64 {
        self.grid.tooth_hz + f64::from(k) * self.grid.spacing_hz
    }

    /// Predicts the phases, and renumbers the teeth when the comb has moved by about one spacing.
    fn advance(&mut self, hop_s: f64) {
        self.phase_rad = (self.phase_rad + TAU * self.grid.tooth_hz * hop_s) % TAU;
        self.slope_rad = (self.slope_rad + TAU * self.grid.spacing_hz * hop_s) % TAU;
        if self.grid.tooth_hz.abs() > 0.6 * self.grid.spacing_hz {
            let direction = self.grid.tooth_hz.signum();
            self.grid.tooth_hz -= direction * self.grid.spacing_hz;
            self.phase_rad -= direction * self.slope_rad;
            if direction > 0.0 {
                self.teeth.pop();
                self.teeth.insert(0, Tooth::default());
            } else {
                self.teeth.remove(0);
                self.teeth.push(Tooth::default());
            }
        }
    }

    /// Multiplies a frame by the conjugate of a tone that has `middle_rad` in the frame's middle.
    fn mix_down(&self, frame: &mut [Complex32], middle_rad: f64, frequency_hz: f64) {
        let step_rad = TAU * frequency_hz / self.rate_hz;
        derotate(frame, middle_rad - step_rad * (frame.len() / 2) as f64, step_rad);
    }

    /// The phase and the frequency of the lowest tooth.
    fn lowest(&self) -> (f64, f64) {
        let k = *self.indices().start();
        (self.phase_rad + f64::from(k) * self.slope_rad, self.tooth_hz(k))
    }

    /// The amplitude of each tooth in a frame, against its predicted phase.
    fn analyse(&mut self, mut frame: Vec<Complex32>) -> Vec<Complex32> {
        let ((phase_rad, frequency_hz), length) = (self.lowest(), frame.len());
        self.mix_down(&mut frame, phase_rad, frequency_hz);
        let mut to_next = vec![Complex32::ONE; length];
        self.mix_down(&mut to_next, self.slope_rad, self.grid.spacing_hz);
        let mut amplitudes = Vec::with_capacity(self.teeth.len());
        for _ in self.indices() {
            amplitudes.push(frame.iter().sum::<Complex32>() * (2.0 / length as f32));
            frame.iter_mut().zip(&to_next).for_each(|(x, step)| *x *= step);
        }
        let strongest = || amplitudes.iter().map(|z| z.norm()).fold(1e-30, f32::max);
        let scale = *self.scale.get_or_insert_with(|| strongest().recip());
        amplitudes.iter().map(|z| z * scale).collect()
    }

    /// The sum of the foreign teeth at a common size, by Horner's rule.
    fn synthesise(&self, size: f32, length: usize) -> Vec<Complex32> {
        let mut to_next = vec![Complex32::ONE; length];
        self.mix_down(&mut to_next, -self.slope_rad, -self.grid.spacing_hz);
        let mut comb = vec![Complex32::ZERO; length];
        for tooth in self.teeth.iter().rev() {
            let amplitude = tooth.foreign_amplitude() * (size / self.scale.unwrap_or(1.0));
            comb.iter_mut().zip(&to_next).for_each(|(sum, step)| *sum = *sum * step + amplitude);
        }
        let (phase_rad, frequency_hz) = self.lowest();
        self.mix_down(&mut comb, -phase_rad, -frequency_hz);
        comb
    }

    /// The weighted least-squares fit to the clear teeth. A tooth's weight is the inverse of its
    /// noise, but no more than the median tooth's, so that the fit cannot favour a few teeth.
    fn correction(&self, measured: &[Complex32], is_clear: &[bool]) -> Correction {
        let mut noises: Vec<f32> = self.teeth.iter().map(Tooth::noise).collect();
        let usual = quantile(&mut noises, 0.5).max(1e-12);
        let (mut products, mut energies) = (Vec::new(), Vec::new());
        for ((tooth, z), &is_clear) in self.teeth.iter().zip(measured).zip(is_clear) {
            let weight = if is_clear { usual / tooth.noise().max(usual) } else { 0.0 };
            products.push(z * tooth.amplitude.conj() * weight);
            energies.push(tooth.amplitude.norm_sqr() * weight);
        }
        let places = || self.indices().map(|k| k as f32);
        let energy = energies.iter().sum::<f32>().max(1e-20);
        let centroid = places().zip(&energies).map(|(k, e)| k * e).sum::<f32>() / energy;
        let spread: f32 = places().zip(&energies).map(|(k, e)| (k - centroid).powi(2) * e).sum();
        let aligned = |slope_rad: f32| {
            places().zip(&products).map(move |(k, it)| (k, it * Complex32::cis(-k * slope_rad)))
        };
        let gain_at = |slope_rad| aligned(slope_rad).map(|(_, it)| it).sum::<Complex32>() / energy;

        // Neighbouring teeth give θ without ambiguity, and one Gauss-Newton step refines it.
        let neighbours: Complex32 = products.windows(2).map(|it| it[1] * it[0].conj()).sum();
        let (coarse_rad, gain) = (neighbours.arg(), gain_at(neighbours.arg()));
        let moment: Complex32 = aligned(coarse_rad).map(|(k, it)| it * (k - centroid)).sum();
        let step_rad = (moment * gain.conj()).im / (gain.norm_sqr() * spread).max(1e-20);
        let slope_rad = coarse_rad + step_rad.clamp(-1.0, 1.0);
        Correction { gain: gain_at(slope_rad), slope_rad }
    }

    /// The relative error of the clear teeth, with each weighted by its power.
    fn misfit(&self, measured: &[Complex32], is_clear: &[bool]) -> f32 {
        let (mut error, mut total) = (0.0, 0.0);
        for ((tooth, z), _) in self.teeth.iter().zip(measured).zip(is_clear).filter(|it| *it.1) {
            let power = tooth.amplitude.norm_sqr();
            error += power * (z - tooth.amplitude).norm_sqr();
            total += power * power;
        }
        if total > 0.0 { error / total } else { 1.0 }
    }

    fn learn(&mut self, measured: &[Complex32], size: f32, is_clear: &[bool]) {
        for ((tooth, z), &is_clear) in self.teeth.iter_mut().zip(measured).zip(is_clear) {
            tooth.test.take_if(|_| is_clear);
            // The test must see the common size too, since a keyed transmitter changes that.
            if let Some(test) = &mut tooth.test {
                test.add(z - tooth.amplitude);
            }
            tooth.learn(z / size.max(0.1));
        }
    }

    fn steer_phases(&mut self, correction: Correction) {
        if correction.gain.is_finite() {
            self.phase_rad += f64::from(correction.gain.arg());
            self.slope_rad += f64::from(correction.slope_rad);
        }
    }

    fn steer(&mut self, correction: Correction, hop_s: f64) {
        self.steer_phases(correction);
        let error_hz = |rad: f32| f64::from(rad) / (TAU * hop_s);
        self.grid.tooth_hz += FREQUENCY_GAIN * error_hz(correction.gain.arg());
        self.grid.spacing_hz += (SPACING_GAIN * error_hz(correction.slope_rad))
            .clamp(-MAX_SPACING_STEP_HZ, MAX_SPACING_STEP_HZ);
    }
}
