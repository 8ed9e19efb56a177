//! The carrier monitor: it removes one carrier's drift and measures its power.
//!
//! ```text
//! baseband ─ mixer ─┬─ corrected baseband
//!              │    └─ blanker ─ lowpass ─┬─ integrate and dump ─ power ─ keying detector
//!             NCO ───────── AFC ──────────┘
//! ```
//!
//! In an open channel a comb canceller comes first, so that the AFC does not follow a mains
//! harmonic. The numerically controlled oscillator (NCO) keeps one frequency for each block of the
//! blanker.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::afc::Afc;
use super::drift::Chirp;
use super::keying::{IntegrateAndDump, KeyingDetector};
use crate::dsp::narrow::{Blanker, CombCanceller, derotate};
use crate::dsp::{Downconverter, Isa, Passband, SampleFormat, Samples};

/// The lowpass filter. Derived: it passes pulses of 100 ms, and stops mains harmonics, which are at
/// least 50 Hz apart.
const KEYING_BAND: Passband =
    Passband { flat_hz: 12.0, stop_hz: Some(KEYING_STOP_HZ), min_rate_hz: 100.0 };
pub(super) const KEYING_STOP_HZ: f64 = 36.0;

/// A comb that is confirmed this soon after a channel's start was there from the start. Derived:
/// the canceller's first three looks, and its trial.
const COMB_FROM_START_S: f64 = 10.0;

pub(super) struct CarrierMonitor {
    rate_hz: f64,
    start_s: f64,
    /// Made when a channel's first samples come.
    comb: Option<CombCanceller>,
    pub afc: Afc,
    /// The time and the NCO's phase at the start of `block`.
    block_s: f64,
    phase_rad: f64,
    block: Vec<Complex32>,
    blanker: Blanker,
    filter: Downconverter,
    filtered: Vec<Complex32>,
    cells: IntegrateAndDump,
}

impl CarrierMonitor {
    /// A monitor for a baseband that starts at `start_s`, with any drift that is known already.
    pub fn new(rate_hz: f64, start_s: f64, drift: Option<Chirp>) -> Self {
        let filter = Downconverter::new(Isa::best(), SampleFormat::Cf32, rate_hz, 0.0, KEYING_BAND);
        Self {
            rate_hz,
            start_s,
            comb: None,
            afc: Afc::new(filter.rate_hz(), start_s, drift),
            block_s: start_s,
            phase_rad: 0.0,
            block: Vec::new(),
            blanker: Blanker::new(rate_hz),
            cells: IntegrateAndDump::new(filter.rate_hz(), start_s),
            filter,
            filtered: Vec::new(),
        }
    }

    /// Replaces a channel's samples by those that have left the comb canceller, and does to them
    /// what [`CarrierMonitor::push`] does. If they are the last, the canceller holds none back.
    pub fn push_channel(
        &mut self,
        samples: &mut Vec<Complex32>,
        is_last: bool,
        keying: &mut KeyingDetector,
    ) -> Phases {
        let mut comb = self.comb.take().unwrap_or_else(|| CombCanceller::new(self.rate_hz));
        let input = std::mem::replace(samples, Vec::with_capacity(samples.len()));
        let (mut rest, mut phases) = (&input[..], Vec::new());
        while !rest.is_empty() {
            let (done, was_cancelling) = (samples.len(), comb.is_cancelling());
            comb.take(&mut rest, self.shift_hz().unwrap_or(0.0), samples);
            phases.extend(self.push(&mut samples[done..], keying));
            let is_early = self.block_s - self.start_s < COMB_FROM_START_S;
            if is_early && comb.is_cancelling() && !was_cancelling {
                // What the AFC has followed so far may have been a tooth.
                self.afc.restart();
            }
        }
        if is_last {
            let done = samples.len();
            comb.flush(samples);
            phases.extend(self.push(&mut samples[done..], keying));
        }
        self.comb = Some(comb);
        phases
    }

    /// Removes any drift from the samples, and gives their power to `keying`. Returns the NCO's
    /// phase at the ends of the blocks that it has started, as seconds and radians.
    pub fn push(&mut self, mut samples: &mut [Complex32], keying: &mut KeyingDetector) -> Phases {
        let (size, mut phases) = (self.blanker.block(), Vec::new());
        let span_s = size as f64 / self.rate_hz;
        while !samples.is_empty() {
            let filled = self.block.len();
            let (piece, rest) = samples.split_at_mut(samples.len().min(size - filled));
            let shift_hz = self.afc.shift_hz(self.block_s + span_s / 2.0);
            let step_rad = shift_hz.map_or(0.0, |hz| TAU * hz / self.rate_hz);
            let end_rad = self.phase_rad + step_rad * size as f64;
            if shift_hz.is_some() {
                if filled == 0 {
                    phases.extend((self.phase_rad == 0.0).then_some((self.block_s, 0.0)));
                    phases.push((self.block_s + span_s, end_rad));
                }
                // Starting from the block's first sample makes the rounding independent of cuts.
                let mut nco = vec![Complex32::ONE; filled + piece.len()];
                derotate(&mut nco, self.phase_rad, step_rad);
                piece.iter_mut().zip(&nco[filled..]).for_each(|(sample, nco)| *sample *= nco);
            }
            self.block.extend_from_slice(piece);
            if self.block.len() == size {
                self.phase_rad = end_rad;
                self.block_s += span_s;
                self.measure_block(keying);
            }
            samples = rest;
        }
        phases
    }

    fn measure_block(&mut self, keying: &mut KeyingDetector) {
        self.blanker.exchange(&mut self.block);
        self.filtered.clear();
        self.filter.push(Samples::Cf32(&self.block), &mut self.filtered);
        self.block.clear();
        self.afc.push(&self.filtered);
        self.cells.push(&self.filtered, |cell, mean| keying.push_carrier(cell, mean));
    }

    /// The NCO's present frequency. It is `None` until the carrier has been seen to drift.
    pub fn shift_hz(&self) -> Option<f64> {
        self.afc.shift_hz(self.block_s)
    }
}

/// The contents of a `Band::Turn`.
type Phases = Vec<(f64, f64)>;
