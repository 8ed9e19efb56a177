//! What the detectors read: a channel's recent past, in each form that one of them needs.

use num_complex::Complex32;

use super::disturbance::{DisturbanceLog, Disturbances};
use super::turning::Turning;
use crate::dsp::narrow::{
    Binner, Blanker, Envelope, Excisor, Series, Sliced, Threshold, keying_period, quantile,
};
use crate::receive::band::{ChannelKind, Tuning};
use crate::receive::dial::Dial;

/// Both detectors see a second as this many cells.
pub const CELLS: usize = 100;
pub const CELL_S: f64 = 1.0 / CELLS as f64;

/// How far back a detector can start reading.
const CELL_HISTORY_S: f64 = 1100.0;
/// The same for spread codes and fine marks, which need the whole bandwidth and far more memory.
const WIDE_HISTORY_S: f64 = 200.0;

pub struct FrontEnd {
    kind: ChannelKind,
    blanker: Blanker,
    excisor: Excisor,
    log: DisturbanceLog,
    cleaned: Vec<Complex32>,
    binner: Binner,
    detector: Envelope,
    slicer: Threshold,
    /// The baseband without impulses and lines; empty if only the slicer reads it.
    pub wide: Series<Complex32>,
    keeps_wide: bool,
    /// What the channel's frequencies stand for, and the phase that the tuner has taken out of it.
    pub dial: Dial,
    pub turning: Turning,
    pub cells: Series<Complex32>,
    pub envelope: Series<f32>,
    pub threshold: Series<f32>,
    /// The envelope after the threshold, from 0 to 1.
    pub levels: Series<f32>,
}

impl FrontEnd {
    pub fn new(tuning: &Tuning, dial: Dial, coherent: bool) -> Self {
        let carrier = tuning.kind == ChannelKind::Carrier;
        let origin_s = tuning.start_s - 0.5 / tuning.rate_hz;
        let lag_s = if carrier { Envelope::DELAY as f64 * CELL_S } else { 0.0 };
        let real = || Series::new(origin_s - lag_s, CELL_S);
        Self {
            kind: tuning.kind,
            blanker: Blanker::new(tuning.rate_hz),
            excisor: Excisor::new(tuning.rate_hz),
            log: DisturbanceLog::default(),
            cleaned: Vec::new(),
            binner: Binner::new(tuning.rate_hz / CELLS as f64),
            detector: Envelope::default(),
            slicer: Threshold::new(carrier),
            wide: Series::new(origin_s, 1.0 / tuning.rate_hz),
            keeps_wide: carrier && coherent,
            dial,
            turning: Turning::default(),
            cells: Series::new(origin_s, CELL_S),
            envelope: real(),
            threshold: real(),
            levels: real(),
        }
    }

    /// Takes note of the phase that the tuner has taken out of the next samples.
    pub fn note_tuner_phase(&mut self, knots: &[(f64, f64)]) {
        self.turning.extend(knots);
    }

    /// False for a module's level.
    pub fn is_carrier(&self) -> bool {
        self.kind == ChannelKind::Carrier
    }

    /// How many samples [`FrontEnd::push`] takes at a time.
    pub fn block(&self) -> usize {
        self.blanker.block()
    }

    /// Takes a block, and leaves the buffer to be used again.
    pub fn push(&mut self, block: &mut Vec<Complex32>) {
        if self.is_carrier() {
            let (now_s, span_s) = (self.end_s(), block.len() as f64 * self.wide.step_s());
            self.log.note_impulses(self.blanker.exchange(block), span_s);
            self.excisor.push(block, &mut self.cleaned, |seen| self.log.note(now_s, seen));
            block.clear();
            std::mem::swap(block, &mut self.cleaned);
        }
        self.keep(block);
    }

    /// Adds clean samples to each series.
    fn keep(&mut self, block: &mut Vec<Complex32>) {
        let carrier = self.is_carrier();
        if self.keeps_wide {
            self.wide.extend(block);
        }
        let mut keep = keeper(&mut self.envelope, &mut self.threshold, &mut self.levels);
        self.binner.push(block, |cell| {
            self.cells.push(cell);
            self.slicer.push(if carrier { self.detector.next(cell) } else { cell.re }, &mut keep);
        });
        block.clear();
    }

    /// Passes on what the stages still hold.
    pub fn flush(&mut self) {
        let mut rest = Vec::new();
        self.push(&mut rest);
        self.excisor.flush(&mut rest);
        self.keep(&mut rest);
        self.slicer.flush(keeper(&mut self.envelope, &mut self.threshold, &mut self.levels));
    }

    /// The lines and impulses that have lately been taken out.
    pub fn disturbances(&self) -> Disturbances {
        self.log.report(self.end_s())
    }

    /// For how much of a stretch a line lay on the carrier, in seconds.
    pub fn covered_s(&self, from_s: f64, to_s: f64) -> f64 {
        self.log.covered(from_s, to_s).map(|part| part.end - part.start).sum()
    }

    /// The cells since a time, with zeros where a line lay on the carrier, and the first one's time.
    pub fn clear_cells(&self, from_s: f64) -> (f64, Vec<Complex32>) {
        let (origin_s, cells) = self.cells.between(from_s, f64::INFINITY);
        let (mut cells, count) = (cells.to_vec(), cells.len());
        let place = |time_s: f64| (((time_s - origin_s) / CELL_S) as usize).min(count);
        for part in self.log.covered(from_s, f64::INFINITY) {
            cells[place(part.start)..place(part.end)].fill(Complex32::ZERO);
        }
        (origin_s, cells)
    }

    pub fn start_s(&self) -> f64 {
        self.cells.start_s().max(self.end_s() - CELL_HISTORY_S)
    }

    pub fn end_s(&self) -> f64 {
        self.cells.end_s()
    }

    /// The carrier's power over the noise density in one second, by the threshold's levels. Good
    /// only for a signal that the slicer can read.
    pub fn cn0_hz(&self, from_s: f64) -> Option<f32> {
        let (cells, levels) = (
            self.cells.between(from_s, from_s + 1.0).1,
            self.levels.between(from_s, from_s + 1.0).1,
        );
        let mut steps: Vec<f32> =
            cells.windows(2).map(|pair| (pair[1] - pair[0]).norm_sqr()).collect();
        let noise = quantile(&mut steps, 0.5) / (2.0 * std::f32::consts::LN_2);
        let high = cells.iter().zip(levels).filter(|(_, level)| **level > 0.5);
        let (count, sum) =
            high.fold((0.0, 0.0), |(n, sum), (cell, _)| (n + 1.0, sum + cell.norm_sqr()));
        let cn0_hz = (sum / count - noise) / (noise.max(1e-8 * sum / count) * CELL_S as f32);
        (self.is_carrier() && cn0_hz > 0.0).then_some(cn0_hz)
    }

    /// One second of the carrier's phase, from its mean. It lies within a few hertz of `near_hz`,
    /// or just there if it `is_tracked`.
    pub fn phase_rad(&self, from_s: f64, near_hz: f64, is_tracked: bool) -> Vec<f32> {
        /// Phase keying repeats after so many cells, and so does not bias the frequency.
        const LAG: usize = 10;
        let turned = |cells: &[Complex32], step_rad: f32| -> Vec<Complex32> {
            let turn = |(n, cell)| cell * Complex32::cis(-step_rad * n as f32);
            cells.iter().enumerate().map(turn).collect()
        };
        let near_rad = (std::f64::consts::TAU * near_hz * CELL_S) as f32;
        let mut cells = turned(self.cells.between(from_s, from_s + 1.0).1, near_rad);
        if !is_tracked {
            let lagged: Complex32 =
                cells.iter().zip(cells.iter().skip(LAG)).map(|(a, b)| b * a.conj()).sum();
            cells = turned(&cells, lagged.arg() / LAG as f32);
        }
        let mean: Complex32 = cells.iter().sum();
        cells.iter().map(|cell| (cell * mean.conj()).arg()).collect()
    }

    /// Whether the channel's last seconds hold a signal about as strong as all their noise, whatever
    /// its phase does. The mean square of noise's power is twice the square of its mean.
    pub fn is_steadier_than_noise(&self) -> bool {
        const STEADY: f64 = 1.85;
        let samples = self.wide.between(self.end_s() - 30.0, f64::INFINITY).1;
        let powers = samples.iter().map(|sample| f64::from(sample.norm_sqr()));
        let (sum, squares) = powers.fold((0.0, 0.0), |sums, it| (sums.0 + it, sums.1 + it * it));
        samples.len() > 1000 && squares * (samples.len() as f64) < STEADY * sum * sum
    }

    /// The length in seconds with which the last minute's keying repeats, whatever it is.
    pub fn keying_period_s(&self) -> Option<f64> {
        let from_s = self.end_s() - 60.0;
        let levels: Vec<f32> = match self.is_carrier() {
            true => self.cells.between(from_s, f64::INFINITY).1.iter().map(|x| x.norm()).collect(),
            false => self.levels.between(from_s, f64::INFINITY).1.to_vec(),
        };
        // No code is on for half the time, but a tone that has got through to the level is.
        let share = levels.iter().sum::<f32>() / levels.len() as f32;
        let is_tone = !self.is_carrier() && (0.45..0.55).contains(&share);
        if is_tone || levels.len() < 20 * CELLS {
            return None;
        }
        keying_period(&levels, 16.0, 620.0).map(|cells| cells * CELL_S)
    }

    /// Lets go of the distant past, and of the wide baseband before `needed_from_s`.
    pub fn forget(&mut self, needed_from_s: f64) {
        let now_s = self.end_s();
        self.wide.forget_before(needed_from_s.min(now_s - 4.0).max(now_s - WIDE_HISTORY_S));
        self.log.forget_before(now_s - CELL_HISTORY_S);
        self.cells.forget_before(now_s - CELL_HISTORY_S);
        self.turning.forget_before(now_s - CELL_HISTORY_S);
        self.levels.forget_before(now_s - CELL_HISTORY_S);
        self.envelope.forget_before(now_s - 4.0);
        self.threshold.forget_before(now_s - 4.0);
    }
}

fn keeper<'a>(
    envelope: &'a mut Series<f32>,
    threshold: &'a mut Series<f32>,
    levels: &'a mut Series<f32>,
) -> impl FnMut(Sliced) + 'a {
    |sliced| {
        envelope.push(sliced.value);
        threshold.push(sliced.threshold);
        levels.push(sliced.level);
    }
}
