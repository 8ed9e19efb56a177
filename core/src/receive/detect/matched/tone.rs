//! An adaptive canceller for a steady tone near the carrier (LMS with one complex weight).
//!
//! It adapts to the residual e that is left after the station's signal is subtracted too, so it does
//! not cancel the station's own sidebands.
//!
//! ```text
//! a ← a + μ mean(e exp(−j ω t)),      ω ← ω + μ/4 · (the change of arg a)
//! ```

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::templates::Cells;
use crate::dsp::narrow::derotate;

/// μ, for one update in each second. Empirical; checked by `cargo bench --bench air -- hazards`.
const STEP_SIZE: f32 = 0.2;

#[derive(Debug, Clone, Default)]
pub(super) struct ToneCanceller {
    /// ω, in rad/s.
    speed: f64,
    /// The tone's phase at `time_s` is that of `amplitude` plus `phase_rad`.
    amplitude: Complex32,
    phase_rad: f64,
    time_s: Option<f64>,
    updates: f32,
}

impl ToneCanceller {
    pub fn new(frequency_hz: f64) -> Self {
        Self { speed: TAU * frequency_hz, ..Self::default() }
    }

    /// Subtracts the tone from cells, the first of which is centred on `time_s`.
    pub fn cancel(&mut self, cells: &mut Cells, time_s: f64, step_s: f64) {
        let last_s = self.time_s.replace(time_s);
        self.phase_rad = (self.phase_rad + self.speed * (time_s - last_s.unwrap_or(time_s))) % TAU;
        derotate(cells, self.phase_rad, self.speed * step_s);
        if last_s.is_none() {
            self.amplitude = mean(cells);
        }
        cells.iter_mut().for_each(|cell| *cell -= self.amplitude);
        derotate(cells, -self.phase_rad, -self.speed * step_s);
    }

    /// Adapts to the residuals of the same cells.
    pub fn learn(&mut self, mut residuals: Cells, step_s: f64) {
        derotate(&mut residuals, self.phase_rad, self.speed * step_s);
        self.updates += 1.0;
        let before = self.amplitude;
        self.amplitude += mean(&residuals) * STEP_SIZE.max(1.0 / self.updates);
        self.speed += f64::from(STEP_SIZE / 4.0 * (self.amplitude * before.conj()).arg());
    }
}

fn mean(cells: &Cells) -> Complex32 {
    cells.iter().sum::<Complex32>() / cells.len() as f32
}
