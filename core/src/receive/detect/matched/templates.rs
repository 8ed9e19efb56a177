//! The templates: the signal that each state of a station gives in each cell, with a carrier of 1.
//!
//! "Foreign" cells carry phase data that are not part of the time code, as ALS162's do.

use std::ops::Range;

use num_complex::Complex32;

use crate::dsp::narrow::{Average, log_mean_exp_of_columns};
use crate::dsp::widely;
use crate::receive::detect::alignment::{BEFORE, Template};
use crate::receive::front::CELLS;
use crate::receive::soft::{Likelihoods, MAX_STATES, States};
use crate::station::{PhaseCode, Station};

// Tunables. Empirical; checked by `cargo bench --bench air -- weak`.
/// The mean amplitude of the carrier in foreign cells.
const FOREIGN_LEVEL: f32 = 0.87;
/// The cell noise over carrier power that disturbs a correlation as much as foreign data do.
pub(super) const FOREIGN_NOISE: f32 = 0.8;
/// The prior cost of a state when others are predicted. A clear second outweighs it.
const UNPREDICTED_NATS: f32 = 4.0;

/// The end of the previous second, and then a whole second.
pub(super) type Cells = [Complex32; BEFORE + CELLS];

/// The output of one matched filter, Σ x s*, and the energy of its template, Σ |s|².
#[derive(Debug, Clone, Copy)]
pub(super) struct Correlation {
    pub sum: Complex32,
    pub energy: f32,
}

impl Correlation {
    pub fn of(cells: &[Complex32], template: &[Complex32]) -> Self {
        let sum = cells.iter().zip(template).map(|(x, s)| x * s.conj()).sum();
        Self { sum, energy: template.iter().map(Complex32::norm_sqr).sum() }
    }

    /// The `foreign` cells count with only this `weight`.
    pub fn weighted(x: &[Complex32], s: &Template, foreign: &Range<usize>, weight: f32) -> Self {
        let parts = [0..foreign.start, foreign.clone(), foreign.end..CELLS];
        let [head, data, tail] = parts.map(|part| Self::of(&x[part.clone()], &s[part]));
        let energy = head.energy + data.energy * weight + tail.energy;
        Self { sum: head.sum + data.sum * weight + tail.sum, energy }
    }

    /// The least-squares estimate of the gain.
    pub fn gain(self) -> Complex32 {
        self.sum / self.energy
    }

    /// The energy of the cells that the template explains at that gain.
    pub fn explained(self) -> f32 {
        self.sum.norm_sqr() / self.energy
    }
}

pub(super) struct Templates {
    /// One for each symbol; then, under a reversal code, one for each with the carrier reversed.
    pub all: Vec<Template>,
    pub symbols: usize,
    /// The cell that begins at the on-time point.
    pub on_time: usize,
    /// Under a reversal code, this many cells still have the phase of the previous second.
    pub inherited: usize,
    pub foreign: Range<usize>,
    /// Whether the spectrum is inverted, as by swapping I and Q.
    pub mirrored: bool,
    pub station: Station,
    /// The amplitude of the reduced carrier in the templates, and as it has been measured.
    low_level: f32,
    measured_low_level: Average,
    /// The expected signal at the end of the previous second.
    tail: [Complex32; BEFORE],
}

impl Templates {
    pub fn new(station: Station, mirrored: bool) -> Self {
        Self::with_low_level(station, station.low_level() as f32, mirrored)
    }

    fn with_low_level(station: Station, low_level: f32, mirrored: bool) -> Self {
        let description = station.description();
        let cell = |ms: i32| (ms + description.lead_ms) as usize * CELLS / 1000;
        let foreign = cell(description.foreign_ms.start)..cell(description.foreign_ms.end);
        let mut all: Vec<Template> = Vec::new();
        for shape in description.shapes {
            all.push(std::array::from_fn(|i| {
                let ms = (i as f64 + 0.5) * 1e3 / CELLS as f64 - f64::from(description.lead_ms);
                let level = if shape.is_low(ms) { low_level } else { 1.0 };
                let phase = shape.phase_rad(ms) as f32 * if mirrored { -1.0 } else { 1.0 };
                let level = if foreign.contains(&i) { FOREIGN_LEVEL } else { level };
                Complex32::from_polar(level, phase)
            }));
        }
        let (symbols, mut inherited) = (all.len(), 0);
        if let Some(PhaseCode::Reversal { from_ms, .. }) = description.phase_code {
            inherited = cell(from_ms);
            all.extend_from_within(..);
            all[symbols..].as_flattened_mut().iter_mut().for_each(|cell| *cell = -*cell);
        }
        let mut templates = Self {
            all,
            symbols,
            on_time: cell(0),
            inherited,
            foreign,
            low_level,
            mirrored,
            station,
            measured_low_level: Average::primed(20.0, low_level, 2.0),
            tail: [Complex32::ZERO; BEFORE],
        };
        templates.inherit(0.0);
        templates
    }

    pub fn reverses(&self) -> bool {
        self.all.len() > self.symbols
    }

    /// Whether they are real, so that mirroring does not change them.
    pub fn are_real(&self) -> bool {
        self.all.as_flattened().iter().all(|cell| cell.im == 0.0)
    }

    /// Sets the opening cells from the expected sign of the second before.
    pub fn inherit(&mut self, sign: f32) {
        let level = Complex32::from(self.low_level * sign);
        self.all.iter_mut().for_each(|template| template[..self.inherited].fill(level));
    }

    /// The posterior mean of the templates and of the carrier's sign, given each state's log-likelihood.
    /// Call it once in each second, since it carries the end of one second over to the next.
    pub fn expected(&mut self, logs: &[f32]) -> (Cells, f32) {
        let likelihoods = Likelihoods::from_logs(logs);
        let (mut expected, mut sign) = ([Complex32::ZERO; BEFORE + CELLS], 0.0);
        for (state, template) in self.all.iter().enumerate() {
            let weight = likelihoods.of(1 << state) / logs.len() as f32;
            sign += if state < self.symbols { weight } else { -weight };
            expected[BEFORE..].iter_mut().zip(template).for_each(|(sum, s)| *sum += s * weight);
        }
        expected[..BEFORE].copy_from_slice(&self.tail);
        self.tail.copy_from_slice(&expected[CELLS..]);
        (expected, sign)
    }

    /// Learns the depth of the keying from the equalised cells of a strong second, because emulators
    /// and a receiver's gain control change it. Cells next to an edge are left out.
    pub fn learn_low_level(&mut self, cells: &[Complex32], state: usize) {
        let is_low = |&i: &usize| self.all[state][i - 2..=i + 2].iter().all(|s| s.norm_sqr() < 0.5);
        let low = (self.inherited + 2..CELLS - 2).filter(is_low);
        let (count, sum) = low.fold((0.0, 0.0), |(count, sum), i| (count + 1.0, sum + cells[i].re));
        if count > 0.0 {
            let sign = if state < self.symbols { 1.0 } else { -1.0 };
            let level = self.measured_low_level.add((sign * sum / count).clamp(-0.3, 0.7));
            if (level - self.low_level).abs() > 0.02 {
                self.low_level = level.clamp(0.0, 0.6);
                self.all = Self::with_low_level(self.station, self.low_level, self.mirrored).all;
            }
        }
    }

    pub fn shapes(&self) -> Shapes {
        let shape = |template: &Template| {
            let mut end = 0;
            let run = |cells: &[Complex32]| {
                end += cells.len();
                (end - cells.len()..end, cells[0].conj())
            };
            let energy = template.iter().map(Complex32::norm_sqr).sum();
            (template.chunk_by(|a, b| a == b).map(run).collect(), energy)
        };
        Shapes(self.all[..self.symbols].iter().map(shape).collect())
    }

    /// The mean of a function of the cells, over the two most frequent symbols.
    pub fn mean(&self, of: impl Fn(Complex32) -> f32) -> f32 {
        self.all[..2].as_flattened().iter().map(|&cell| of(cell)).sum::<f32>() / (2 * CELLS) as f32
    }
}

/// Each symbol's runs of equal cells and its energy, for a fast correlation at many offsets.
pub(super) struct Shapes(Vec<(Vec<Run>, f32)>);

/// Some cells, and the conjugate of their value.
type Run = (Range<usize>, Complex32);

impl Shapes {
    /// The log-likelihood of a second at each of `N` offsets, whatever its state. `sums` are the
    /// running sums of the cells times their gain's conjugate over the noise, and `cell_snr` is that
    /// gain's power over the noise.
    pub fn scores<const N: usize>(
        &self,
        sums: &[Complex32],
        cell_snr: f32,
        reversed: bool,
        predicted: States,
    ) -> [f32; N] {
        let prior =
            |state: usize| if (predicted >> state) & 1 == 1 { 0.0 } else { -UNPREDICTED_NATS };
        let mut logs = [[0.0; N]; MAX_STATES];
        let (symbols, states) = (self.0.len(), self.0.len() << usize::from(reversed));
        widely(
            #[inline(always)]
            || {
                for (symbol, (runs, energy)) in self.0.iter().enumerate() {
                    let mut fits = [0.0; N];
                    for (cells, value) in runs {
                        let ends = sums[cells.start..][..N].iter().zip(&sums[cells.end..][..N]);
                        for (fit, (start, end)) in fits.iter_mut().zip(ends) {
                            *fit += 2.0 * ((end - start) * value).re;
                        }
                    }
                    for (state, sign) in (symbol..states).step_by(symbols).zip([1.0, -1.0]) {
                        for (log, fit) in logs[state].iter_mut().zip(fits) {
                            *log = sign * fit - cell_snr * energy + prior(state);
                        }
                    }
                }
                log_mean_exp_of_columns(&logs[..states])
            },
        )
    }
}
