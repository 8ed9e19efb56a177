//! The signal that each state of a station gives, cell by cell.

use std::ops::Range;

use num_complex::Complex32;

use crate::dsp::narrow::log_mean_exp_of_columns;
use crate::dsp::widely;
use crate::receive::detect::CELLS;
use crate::receive::detect::alignment::Template;
use crate::receive::soft::{MAX_STATES, States};
use crate::station::{PhaseCode, Station};

/// What is left of the carrier, on average, under phase data that we cannot read.
const FOREIGN_LEVEL: f32 = 0.87;
/// By how many nats a state is less likely when others are expected. A clear second outweighs it.
const UNEXPECTED: f32 = 4.0;

pub(super) struct Templates {
    /// One for each symbol; then, under a reversal code, one for each with the carrier turned.
    pub all: Vec<Template>,
    pub symbols: usize,
    /// The cell that begins at the on-time point.
    pub on_time: usize,
    /// Under a reversal code, so many cells still have the phase of the second before.
    pub inherited: usize,
    pub foreign: Range<usize>,
    pub low_level: f32,
    pub mirrored: bool,
    station: Station,
}

impl Templates {
    /// `mirrored` is for a spectrum that has been turned over, as by swapping I and Q.
    pub fn new(station: Station, low_level: f32, mirrored: bool) -> Self {
        let description = station.description();
        let cell = |ms: i32| (ms + description.lead_ms) as usize * CELLS / 1000;
        let foreign = cell(description.foreign_ms.start)..cell(description.foreign_ms.end);
        let mut all: Vec<Template> = Vec::new();
        for shape in description.shapes {
            all.push(std::array::from_fn(|i| {
                let ms = (i as f64 + 0.5) * 1e3 / CELLS as f64 - f64::from(description.lead_ms);
                let level = if shape.is_low(ms) { low_level } else { 1.0 };
                let phase = shape.phase_rad(ms) as f32 * if mirrored { -1.0 } else { 1.0 };
                Complex32::from_polar(
                    if foreign.contains(&i) { FOREIGN_LEVEL } else { level },
                    phase,
                )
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
        };
        templates.inherit(0.0);
        templates
    }

    pub fn reverses(&self) -> bool {
        self.all.len() > self.symbols
    }

    /// Whether mirroring would change them.
    pub fn have_a_sense(&self) -> bool {
        self.all.as_flattened().iter().any(|cell| cell.im != 0.0)
    }

    /// Sets the opening cells from the expected sign of the second before.
    pub fn inherit(&mut self, sign: f32) {
        let level = Complex32::from(self.low_level * sign);
        self.all.iter_mut().for_each(|template| template[..self.inherited].fill(level));
    }

    pub fn set_low_level(&mut self, low_level: f32) {
        *self = Self::new(self.station, low_level, self.mirrored);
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

    /// The mean over a second of something, for the two commonest symbols.
    pub fn usual(&self, of: impl Fn(Complex32) -> f32) -> f32 {
        self.all[..2].as_flattened().iter().map(|&cell| of(cell)).sum::<f32>() / (2 * CELLS) as f32
    }
}

/// Each symbol's runs of equal cells and its energy, with which it is quickly tried at many places.
pub(super) struct Shapes(Vec<(Vec<Run>, f32)>);

/// Some cells, and the conjugate of their value.
type Run = (Range<usize>, Complex32);

impl Shapes {
    /// The log-likelihood of a second at each of `N` places, whatever its state. `sums` are the
    /// running sums of the cells times their gain's conjugate over the noise, and `strength` is that
    /// gain's power over the noise.
    pub fn scores<const N: usize>(
        &self,
        sums: &[Complex32],
        strength: f32,
        reversed: bool,
        expected: States,
    ) -> [f32; N] {
        let prior = |state: usize| if (expected >> state) & 1 == 1 { 0.0 } else { -UNEXPECTED };
        let mut logs = [[0.0; N]; MAX_STATES];
        let (symbols, states) = (self.0.len(), self.0.len() << usize::from(reversed));
        widely(
            #[inline(always)]
            || {
                for (symbol, (runs, energy)) in self.0.iter().enumerate() {
                    let mut found = [0.0; N];
                    for (cells, value) in runs {
                        let ends = sums[cells.start..][..N].iter().zip(&sums[cells.end..][..N]);
                        for (found, (start, end)) in found.iter_mut().zip(ends) {
                            *found += 2.0 * ((end - start) * value).re;
                        }
                    }
                    for (log, found) in logs[symbol].iter_mut().zip(found) {
                        *log = found - strength * energy + prior(symbol);
                    }
                    if reversed {
                        for (log, found) in logs[symbol + symbols].iter_mut().zip(found) {
                            *log = -found - strength * energy + prior(symbol + symbols);
                        }
                    }
                }
                log_mean_exp_of_columns(&logs[..states])
            },
        )
    }
}
