//! Detection of a spread phase code: a phase bit for every second, and a mark good to microseconds.
//!
//! A strong code shows in each second alone. The sign of its correlation R is the bit, and an
//! early-late discriminator times it. A weak code is left to `chip_search.rs`.
//!
//! ```text
//! τ ← τ + δ (|R(τ + δ)| − |R(τ − δ)|) / (2 (2 |R(τ)| − |R(τ + δ)| − |R(τ − δ)|))      δ = 0.2 chips
//! ```

use num_complex::Complex32;

use super::chip_search::{CodeSearch, CodeTrack, Row};
use super::despread::{Despreader, LAGS, LAGS_PER_CHIP};
use crate::dsp::narrow::{Average, Series, argmax, sum_of};
use crate::receive::detect::coherent::Reference;
use crate::receive::soft::Mark;
use crate::receive::timing::SecondClock;
use crate::station::Chips;

// Tunables. Empirical; checked by DCF77's rows of `cargo bench --bench air`.
/// A peak of this many standard deviations needs no other second to confirm it.
const STRONG_SIGMAS: f32 = 7.0;
/// The most that one second can count for its phase bit.
const MAX_BIT_NATS: f32 = 10.0;

#[derive(Default)]
pub(super) struct ChipDetection {
    pub mark: Option<Mark>,
    /// Log odds for the phase bits of the latest seconds, this one last.
    pub phase_bits: Vec<f32>,
}

pub(super) struct ChipDetector {
    code: &'static Chips,
    signs: Vec<f32>,
    /// The chips at whose start the sign changes, each with the amount by which it falls.
    transitions: Vec<(usize, f32)>,
    /// How long after the on-time point the code's middle is sent.
    lever_s: f64,
    lag_s: f64,
    /// The variance of R away from its peak.
    noise: Average,
    search: CodeSearch,
    track: Option<CodeTrack>,
    /// Seconds since the last strong one, and whether there has been any.
    weak_run: usize,
    was_strong: bool,
}

impl ChipDetector {
    pub fn new(code: &'static Chips) -> Self {
        let signs: Vec<f32> = code.sequence.iter().map(|&it| if it { 1.0 } else { -1.0 }).collect();
        let sign = |chip: usize| signs.get(chip).copied().unwrap_or(0.0);
        let falls = (0..=signs.len()).map(|chip| (chip, sign(chip.wrapping_sub(1)) - sign(chip)));
        let lag_s = code.chip_s / LAGS_PER_CHIP as f64;
        Self {
            code,
            transitions: falls.filter(|&(_, fall)| fall != 0.0).collect(),
            lever_s: code.start_s + code.chip_s * signs.len() as f64 / 2.0,
            signs,
            lag_s,
            noise: Average::new(8.0),
            search: CodeSearch::new(lag_s),
            track: None,
            weak_run: 0,
            was_strong: false,
        }
    }

    pub fn is_locked(&self) -> bool {
        self.track.is_some() || (self.was_strong && self.weak_run < 10)
    }

    /// Whether the last second showed the code alone.
    pub fn is_strong(&self) -> bool {
        self.was_strong && self.weak_run == 0
    }

    /// Forgets the seconds so far, because one is missing.
    pub fn restart(&mut self) {
        *self = Self::new(self.code);
    }

    /// Passes over a jammed second, and keeps its place in the minute.
    pub fn skip(&mut self, clock: &SecondClock) {
        let middle_s = clock.start_s + self.lever_s * clock.period_s;
        self.search.push(Row { middle_s, lags: [0.0; LAGS], full_peak: 0.0 });
        self.track.iter_mut().for_each(|track| track.middle_s += track.period_s);
    }

    pub fn read(
        &mut self,
        wide: &Series<Complex32>,
        clock: &SecondClock,
        carrier: &Reference,
    ) -> ChipDetection {
        let (chip_s, count) = (self.code.chip_s * clock.period_s, self.signs.len());
        let middle_s = clock.start_s + self.lever_s * clock.period_s;
        let first_s = middle_s - chip_s * (count + LAGS / LAGS_PER_CHIP) as f64 / 2.0;
        let Some(despreader) = Despreader::new(wide, first_s, 2.0 * middle_s - first_s, carrier)
        else {
            self.restart();
            return ChipDetection::default();
        };
        let samples = (chip_s * count as f64 / wide.step_s()) as f32;
        let full_peak = carrier.amplitude * self.code.deviation_rad.sin() as f32 * samples;

        // While the code is strong the clock follows it, so one lag is enough.
        if self.is_strong() {
            let mut chips = despreader.chips(middle_s - chip_s * count as f64 / 2.0, chip_s, count);
            chips.iter_mut().zip(&self.signs).for_each(|(chip, sign)| *chip *= sign);
            let prompt = sum_of(&chips, |chip| chip);
            let variance = sum_of(&chips, |chip| chip * chip) - prompt * prompt / count as f32;
            let deviation = variance.max(self.noise.value).sqrt().max(1e-30);
            if prompt.abs() > (1.5 * STRONG_SIGMAS * deviation).max(0.4 * full_peak) {
                self.search = CodeSearch::new(self.lag_s);
                return self.read_strong(&despreader, middle_s, chip_s, prompt / deviation);
            }
        }

        let lags = despreader.correlate(&self.signs, first_s, chip_s, self.lag_s);
        let top = argmax(lags.map(f32::abs));
        let deviation = self.measure_noise(&lags, top);
        let (lags, full_peak) = (lags.map(|lag| lag / deviation), full_peak / deviation);
        self.search.push(Row { middle_s, lags, full_peak });
        if lags[top].abs() > STRONG_SIGMAS.max(0.2 * full_peak) {
            (self.weak_run, self.was_strong, self.track) = (0, true, None);
            let rough_s = middle_s + (top as f64 - (LAGS / 2) as f64) * self.lag_s;
            return self.read_strong(&despreader, rough_s, chip_s, lags[top]);
        }
        self.read_weak(clock)
    }

    /// The standard deviation of R, from the lags that are not part of a strong peak at `top`.
    fn measure_noise(&mut self, lags: &[f32; LAGS], top: usize) -> f32 {
        let is_strong = lags[top].powi(2) > STRONG_SIGMAS.powi(2) * self.noise.value;
        let apart = (0..LAGS).filter(|lag| !is_strong || lag.abs_diff(top) > 2 * LAGS_PER_CHIP);
        let latest = apart.clone().map(|lag| lags[lag].powi(2)).sum::<f32>() / apart.count() as f32;
        self.noise.add(latest).max(0.5 * latest).sqrt().max(1e-30)
    }

    /// Refines the time `at_s` of the code's middle. `peak` is R near it, in standard deviations.
    fn read_strong(
        &self,
        despreader: &Despreader,
        mut at_s: f64,
        chip_s: f64,
        peak: f32,
    ) -> ChipDetection {
        // Summation by parts leaves only the values of the integral at the code's transitions.
        let magnitude = |middle_s: f64| {
            let at = despreader.at_chips(middle_s - chip_s * self.signs.len() as f64 / 2.0, chip_s);
            self.transitions.iter().map(|&(chip, fall)| at(chip) * fall).sum::<f32>().abs()
        };
        let spacing_s = chip_s / 5.0;
        for _ in 0..3 {
            let [early, prompt, late] = [at_s - spacing_s, at_s, at_s + spacing_s].map(magnitude);
            let curvature = (2.0 * prompt - early - late).max(0.05 * prompt);
            let step = f64::from((late - early) / (2.0 * curvature)).clamp(-1.0, 1.0);
            at_s += spacing_s * step;
            if step.abs() < 0.1 {
                break;
            }
        }
        let variance = (chip_s / f64::from(peak)).powi(2) / 4.0 + 5e-6_f64.powi(2);
        let mark = Some(Mark { at_s, lever_s: self.lever_s, variance });
        ChipDetection { mark, phase_bits: vec![-MAX_BIT_NATS * peak.signum()] }
    }

    /// Searches at once when a strong code fades, every 8 s in the first minute, and then every
    /// minute. A search that succeeds gives a mark, and new bits for all the seconds that it spans.
    fn read_weak(&mut self, clock: &SecondClock) -> ChipDetection {
        self.weak_run += 1;
        self.track.iter_mut().for_each(|track| track.middle_s += track.period_s);
        let is_due = self.weak_run.is_multiple_of(if self.weak_run < 60 { 8 } else { 60 })
            || (self.weak_run == 1 && self.was_strong);
        if is_due {
            self.track = self.search.search(clock.period_s);
        }
        let Some(track) = &self.track else { return ChipDetection::default() };
        let mark =
            Mark { at_s: track.middle_s, lever_s: self.lever_s, variance: self.lag_s.powi(2) };
        let new_bits = if is_due { track.span.min(self.weak_run) } else { 1 };
        let bit = |age| self.search.bit_nats(track, age).clamp(-MAX_BIT_NATS, MAX_BIT_NATS);
        let phase_bits = (0..new_bits).rev().map(bit).collect();
        ChipDetection { mark: is_due.then_some(mark), phase_bits }
    }
}
