//! The processing that both detectors share, and the history that they read.
//!
//! ```text
//! baseband ─ impulse blanker ─ line excisor ─┬─ wide
//!                                            └─ integrate and dump, 10 ms ─ equaliser ─┬─ cells
//!                                                                                      └─ envelope ─ threshold ─ levels
//! ```
//!
//! A receiver module's level skips the blanker, the excisor and the envelope detector. The
//! equaliser is there only if the radio has a narrow filter.

use num_complex::Complex32;

use super::disturbance::{DisturbanceLog, Disturbances};
use super::equaliser::{Equaliser, Pole};
use super::jamming::Coverage;
use super::turning::Turning;
use crate::dsp::narrow::{Binner, Blanker, Envelope, Excisor, Series, Sighting, Sliced, Threshold};
use crate::receive::band::{ChannelKind, Tuning};
use crate::receive::dial::Dial;

/// Both detectors divide a second into this many cells. Each is the mean of its samples.
pub const CELLS: usize = 100;
pub const CELL_S: f64 = 1.0 / CELLS as f64;

/// How far back a detector can start reading. Derived: the longest acquisition spans 1,024 s.
const CELL_HISTORY_S: f64 = 1100.0;
/// The same for spread codes and fine marks, which need the whole bandwidth and far more memory.
const WIDE_HISTORY_S: f64 = 200.0;

pub struct FrontEnd {
    kind: ChannelKind,
    blanker: Blanker,
    excisor: Excisor,
    log: DisturbanceLog,
    /// When a line lay on the carrier.
    pub coverage: Coverage,
    cleaned: Vec<Complex32>,
    binner: Binner,
    binned: Vec<Complex32>,
    /// The equaliser, with the cells that it has taken.
    equaliser: Option<(Equaliser, Series<Complex32>)>,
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
            coverage: Coverage::default(),
            cleaned: Vec::new(),
            binner: Binner::new(tuning.rate_hz / CELLS as f64),
            binned: Vec::new(),
            equaliser: None,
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
            self.excisor.push(block, &mut self.cleaned, |sighting| match sighting {
                Sighting::Cut(line) => self.log.note_line(now_s, line),
                Sighting::Covered => self.coverage.add_sighting(now_s),
            });
            block.clear();
            std::mem::swap(block, &mut self.cleaned);
        }
        self.keep(block);
    }

    /// Adds clean samples to each series.
    fn keep(&mut self, block: &mut Vec<Complex32>) {
        if self.keeps_wide {
            self.wide.extend(block);
        }
        let mut cells = std::mem::take(&mut self.binned);
        self.binner.push(block, |cell| cells.push(cell));
        self.keep_cells(&cells);
        cells.clear();
        self.binned = cells;
        block.clear();
    }

    fn keep_cells(&mut self, cells: &[Complex32]) {
        let carrier = self.is_carrier();
        let mut append = appender(&mut self.envelope, &mut self.threshold, &mut self.levels);
        let mut keep = |cell: Complex32| {
            self.cells.push(cell);
            let level = if carrier { self.detector.next(cell) } else { cell.re };
            self.slicer.push(level, &mut append);
        };
        match &mut self.equaliser {
            None => cells.iter().copied().for_each(keep),
            Some((equaliser, unequalised)) => {
                unequalised.extend(cells);
                cells.iter().filter_map(|&cell| equaliser.next(cell)).for_each(&mut keep);
            }
        }
    }

    /// The radio's narrow filter, if it is being equalised. `wide` still has its slow, late edges.
    pub fn pole(&self) -> Option<Pole> {
        self.equaliser.as_ref().map(|(equaliser, _)| equaliser.pole)
    }

    fn unequalised(&self) -> &Series<Complex32> {
        self.equaliser.as_ref().map_or(&self.cells, |(_, unequalised)| unequalised)
    }

    /// The cells since a time, as the radio's filter has left them.
    pub fn unequalised_cells(&self, from_s: f64) -> &[Complex32] {
        self.unequalised().between(from_s, f64::INFINITY).1
    }

    /// Equalises a carrier's cells for another filter or for none, those in the history too.
    pub fn set_pole(&mut self, pole: Option<Pole>) {
        let (origin_s, cells) = self.unequalised().between(f64::NEG_INFINITY, f64::INFINITY);
        let cells = cells.to_vec();
        let real = || Series::new(origin_s - Envelope::DELAY as f64 * CELL_S, CELL_S);
        (self.envelope, self.threshold, self.levels) = (real(), real(), real());
        (self.detector, self.slicer) = (Envelope::default(), Threshold::new(true));
        self.cells = Series::new(origin_s, CELL_S);
        self.equaliser = pole.map(|it| (Equaliser::new(it, CELL_S), Series::new(origin_s, CELL_S)));
        self.keep_cells(&cells);
    }

    /// Passes on what the stages still hold.
    pub fn flush(&mut self) {
        let mut rest = Vec::new();
        self.push(&mut rest);
        self.excisor.flush(&mut rest);
        self.keep(&mut rest);
        self.slicer.flush(appender(&mut self.envelope, &mut self.threshold, &mut self.levels));
    }

    /// The lines and impulses that have lately been taken out.
    pub fn disturbances(&self) -> Disturbances {
        let filter_width_hz = self.pole().map(|pole| pole.width_hz());
        Disturbances { filter_width_hz, ..self.log.report(self.end_s()) }
    }

    /// For how much of a stretch a line lay on the carrier, in seconds.
    pub fn covered_s(&self, from_s: f64, to_s: f64) -> f64 {
        self.coverage.parts(from_s..to_s).map(|part| part.end - part.start).sum()
    }

    /// The cells since a time, with zeros where a line lay on the carrier, and the first one's time.
    pub fn clear_cells(&self, from_s: f64) -> (f64, Vec<Complex32>) {
        let (origin_s, cells) = self.cells.between(from_s, f64::INFINITY);
        let (mut cells, count) = (cells.to_vec(), cells.len());
        let place = |time_s: f64| (((time_s - origin_s) / CELL_S) as usize).min(count);
        for part in self.coverage.parts(from_s..f64::INFINITY) {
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

    /// Drops the distant past, and the wide baseband before `needed_from_s`.
    pub fn forget(&mut self, needed_from_s: f64) {
        let now_s = self.end_s();
        self.wide.forget_before(needed_from_s.min(now_s - 4.0).max(now_s - WIDE_HISTORY_S));
        self.coverage.forget_before(now_s - CELL_HISTORY_S);
        self.cells.forget_before(now_s - CELL_HISTORY_S);
        if let Some((_, unequalised)) = &mut self.equaliser {
            unequalised.forget_before(now_s - CELL_HISTORY_S);
        }
        self.turning.forget_before(now_s - CELL_HISTORY_S);
        self.levels.forget_before(now_s - CELL_HISTORY_S);
        self.envelope.forget_before(now_s - 4.0);
        self.threshold.forget_before(now_s - 4.0);
    }
}

/// Appends each output of the threshold to the three series.
fn appender<'a>(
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
