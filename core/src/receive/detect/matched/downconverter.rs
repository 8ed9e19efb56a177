//! Brings a second's cells to 0 Hz with a phase-continuous oscillator, after cancelling tones.
//!
//! ```text
//! x(t) = (cell(t) / scale − tones(t)) · exp(−j (φ + ω (t − t₀)))      ω is from the carrier loop
//! ```

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::templates::Cells;
use super::tone::ToneCanceller;
use crate::dsp::narrow::derotate;
use crate::receive::detect::alignment::BEFORE;
use crate::receive::detect::coherent::Reference;
use crate::receive::front::{CELLS, FrontEnd};

pub(super) struct Downconverter {
    /// The carrier's amplitude at acquisition. Dividing by it keeps any input in the range of `f32`.
    scale: f32,
    tones: Vec<ToneCanceller>,
    /// The oscillator's phase in the middle of the last second, and the time of that middle.
    phase_rad: f64,
    middle_s: Option<f64>,
}

impl Downconverter {
    pub fn new(scale: f32, tones_hz: &[f64]) -> Self {
        let tones = tones_hz.iter().map(|&hz| ToneCanceller::new(hz)).collect();
        Self { scale, tones, phase_rad: 0.0, middle_s: None }
    }

    pub fn scale(&self) -> f32 {
        self.scale
    }

    pub fn has_begun(&self) -> bool {
        self.middle_s.is_some()
    }

    /// The cells from `first_s` on, and the oscillator that they were mixed with, at `speed` rad/s.
    pub fn cells(
        &mut self,
        front: &FrontEnd,
        first_s: f64,
        step_s: f64,
        speed: f64,
    ) -> (Cells, Reference) {
        let mut cells = [Complex32::ZERO; BEFORE + CELLS];
        front.cells.resample(first_s, step_s, &mut cells);
        cells.iter_mut().for_each(|cell| *cell /= self.scale);
        let time_s = first_s + step_s / 2.0;
        self.tones.iter_mut().for_each(|tone| tone.cancel(&mut cells, time_s, step_s));

        let middle_s = first_s + (BEFORE + CELLS / 2) as f64 * step_s;
        let elapsed_s = middle_s - self.middle_s.replace(middle_s).unwrap_or(middle_s);
        self.phase_rad = (self.phase_rad + speed * elapsed_s) % TAU;
        let phase_rad = self.phase_rad + speed * (time_s - middle_s);
        derotate(&mut cells, phase_rad, speed * step_s);
        (cells, Reference { time_s, phase_rad, speed, amplitude: 0.0 })
    }

    /// Adapts the tone cancellers to what the station's signal leaves unexplained in each cell.
    pub fn learn_tones(&mut self, mut residuals: Cells, mixer: &Reference, step_s: f64) {
        if !self.tones.is_empty() {
            derotate(&mut residuals, -mixer.phase_rad, -mixer.speed * step_s);
            self.tones.iter_mut().for_each(|tone| tone.learn(residuals, step_s));
        }
    }
}
