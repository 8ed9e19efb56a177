//! Checks on a carrier's envelope before its sliced level is believed.
//!
//! A narrow filter, ours or the receiver's, turns phase keying into shallow dips. The threshold would
//! make these into another station's pulses, so the keying must be deep enough:
//!
//! ```text
//! P_reduced / P_full < min(0.87, (0.65 γ + 1) / (γ + 1))      γ is the SNR in a cell
//! ```

use std::ops::Range;

use num_complex::Complex32;

use super::pulses::Pulses;
use crate::dsp::narrow::Average;
use crate::receive::front::{CELL_S, CELLS, FrontEnd, JammingDetector, PowerMeasurement};

/// The greatest ratio of reduced to full power that counts as keying, without noise and with any
/// noise. Empirical; checked by the test `the_slicer_takes_no_phase_keying_for_pulses`.
const MAX_CLEAN_RATIO: f32 = 0.65;
const MAX_NOISY_RATIO: f32 = 0.87;

pub(super) enum EnvelopeState {
    Keyed,
    Unkeyed,
    Jammed,
}

pub(super) struct EnvelopeMonitor {
    jamming: JammingDetector,
    reduced_power: Average,
    full_power: Average,
    cell_snr: Average,
}

impl EnvelopeMonitor {
    pub fn new() -> Self {
        let [reduced_power, full_power, cell_snr] = [Average::new(40.0); 3];
        Self { jamming: JammingDetector::default(), reduced_power, full_power, cell_snr }
    }

    /// Checks the second that begins at `start_s`.
    pub fn check(&mut self, front: &FrontEnd, pulses: &Pulses, start_s: f64) -> EnvelopeState {
        let power = |cells: Range<usize>| {
            let time_s = |cell: usize| start_s + cell as f64 * CELL_S;
            let (_, cells) = front.cells.between(time_s(cells.start + 1), time_s(cells.end - 1));
            cells.iter().map(Complex32::norm_sqr).sum::<f32>() / cells.len().max(1) as f32
        };
        let (on, off) = (power(0..pulses.always_on), power(CELLS - pulses.always_off..CELLS));
        let (reduced, full) = if pulses.are_low { (on, off) } else { (off, on) };
        let measure = || PowerMeasurement::Envelope { reduced, full, usual: self.full_power.value };
        if self.jamming.is_jammed(&front.coverage, start_s..start_s + 1.0, measure) {
            return EnvelopeState::Jammed;
        }
        let cn0_hz = front.cn0_hz(start_s).unwrap_or(0.0);
        let snr = self.cell_snr.add((cn0_hz * CELL_S as f32).min(100.0));
        let max_ratio = MAX_NOISY_RATIO.min((MAX_CLEAN_RATIO * snr + 1.0) / (snr + 1.0));
        let is_shallow = self.reduced_power.add(reduced) >= max_ratio * self.full_power.add(full);
        if is_shallow { EnvelopeState::Unkeyed } else { EnvelopeState::Keyed }
    }
}
