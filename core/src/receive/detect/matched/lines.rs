//! Sorts the lines of a channel's periodogram into carriers, their keying sidebands, and tones.
//!
//! Amplitude keying puts equal sidebands on both sides of a carrier. So a line at f is a sideband of
//! a carrier at f₀ if it has a twin at 2 f₀ − f, and a foreign tone if it has none.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::dsp::narrow::{Line, Spectrum, derotate};
use crate::receive::front::{CELL_S, CELLS, moving_mean};

/// The least power of a line over the mean noise in a bin. Derived: noise exceeds it in one bin of
/// e¹⁶, or nine million, and the longest search has about 100,000 independent bins.
pub(super) const MIN_LINE_SNR: f32 = 16.0;

/// A carrier, keyed or not.
#[derive(Debug, Clone, Copy)]
pub struct Carrier {
    pub frequency_hz: f64,
    pub(super) power: f32,
    pub(super) cell_noise: f32,
}

impl Carrier {
    pub fn cn0_dbhz(&self) -> f64 {
        10.0 * f64::from(self.power / (self.cell_noise * CELL_S as f32)).log10()
    }
}

pub(super) struct LineSurvey {
    pub spectrum: Spectrum,
    /// The strongest first.
    pub lines: Vec<Line>,
    floor: f32,
    /// The variance of a cell that the noise floor implies.
    pub cell_noise: f32,
}

impl LineSurvey {
    pub fn of(cells: &[Complex32]) -> Self {
        let spectrum = Spectrum::new(cells, CELLS as f64);
        let floor = spectrum.floor(0.0, 25.0).max(1e-12);
        let lines = spectrum.lines(49.0, MIN_LINE_SNR * floor, 6);
        Self { cell_noise: spectrum.density(floor) * CELLS as f32, spectrum, lines, floor }
    }

    fn twin_power(&self, line: &Line, carrier_hz: f64) -> f32 {
        self.spectrum.peak(2.0 * carrier_hz - line.frequency_hz, 0.1).power
    }

    /// Whether a line has a twin on the other side of a stronger line.
    pub fn is_sideband(&self, line: &Line) -> bool {
        let min_twin = (0.4 * line.power).max(10.0 * self.floor);
        let mut stronger = self.lines.iter().filter(|other| other.power > line.power);
        stronger.any(|carrier| self.twin_power(line, carrier.frequency_hz) > min_twin)
    }

    /// The frequencies of the sharp lines that do not belong to a carrier, and are not negligible.
    pub fn tones_hz(&self, carrier_hz: Option<f64>) -> Vec<f64> {
        let carrier_power = carrier_hz.map_or(0.0, |hz| self.spectrum.peak(hz, 0.1).power);
        let is_tone = |line: &&Line| {
            let is_foreign = |hz: f64| {
                (line.frequency_hz - hz).abs() > 0.6 && line.power > 5.0 * self.twin_power(line, hz)
            };
            let is_sharp = line.power > 30.0 * self.spectrum.floor(line.frequency_hz, 1.0);
            is_sharp && line.power > 0.02 * carrier_power && carrier_hz.is_none_or(is_foreign)
        };
        self.lines.iter().filter(is_tone).map(|line| line.frequency_hz).collect()
    }
}

/// Notches out each tone, by subtracting its moving mean over 8 s.
pub(super) fn without_tones(cells: &[Complex32], tones_hz: &[f64]) -> Vec<Complex32> {
    let mut cells = cells.to_vec();
    for hz in tones_hz {
        derotate(&mut cells, 0.0, TAU * hz * CELL_S);
        let tone = moving_mean(&cells, 4 * CELLS);
        cells.iter_mut().zip(tone).for_each(|(cell, tone)| *cell -= tone);
        derotate(&mut cells, 0.0, -TAU * hz * CELL_S);
    }
    cells
}
