//! The signal that each state of a station gives, cell by cell.

use std::ops::Range;

use num_complex::Complex32;

use crate::receive::detect::CELLS;
use crate::receive::detect::alignment::Template;
use crate::station::{PhaseCode, Station};

/// What is left of the carrier, on average, under phase data that we cannot read.
const FOREIGN_LEVEL: f32 = 0.9;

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
    mirrored: bool,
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

    /// The mean over a second of something, for the two commonest symbols.
    pub fn usual(&self, of: impl Fn(Complex32) -> f32) -> f32 {
        self.all[..2].as_flattened().iter().map(|&cell| of(cell)).sum::<f32>() / (2 * CELLS) as f32
    }
}

/// Turns cells back by a phase that starts at `start_rad` and grows by `step_rad` a cell.
pub(super) fn derotate(cells: &mut [Complex32], start_rad: f64, step_rad: f64) {
    let turn = |rad: f64| Complex32::new(rad.cos() as f32, -rad.sin() as f32);
    let step = turn(step_rad);
    // A fresh start every so often keeps rounding from building up.
    for (run, cells) in cells.chunks_mut(512).enumerate() {
        let mut phasor = turn(start_rad + step_rad * (run * 512) as f64);
        for cell in cells {
            *cell *= phasor;
            phasor *= step;
        }
    }
}
