//! Acquisition for the matched detector: a generalised likelihood-ratio test over a long span.
//!
//! The periodogram gives candidate carriers (`lines.rs`, `reversed.rs`). Each station's templates
//! are folded at each of them (`fold.rs`), and the best margin m of each station decides:
//!
//! ```text
//! acquired   if m ≥ 18 nats and m ≥ 0.3 · the greatest m of any station
//! ```

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::detector::MatchedDetector;
use super::fold::{Fold, fold};
use super::lines::{Carrier, LineSurvey, without_tones};
use super::reversed::{self, Clue};
use super::templates::Templates;
use crate::dsp::narrow::{Spectrum, derotate, greatest, quantile};
use crate::receive::config::Detector;
use crate::receive::detect::detection::{Acquisition, DetectorKind, attempt};
use crate::receive::front::{CELL_S, CELLS, FrontEnd, limit_power};
use crate::receive::timing::SecondClock;
use crate::receive::trace::{Rejection, Trace, Tracer};
use crate::station::Station;

/// How far a carrier may be from the middle of its channel. Derived: the tuner keeps it within 8 Hz.
const MAX_OFFSET_HZ: f64 = 9.0;
/// By how much keying must explain the span better than a steady carrier does. Empirical; checked by
/// `cargo bench --bench air -- weak`.
const MIN_MARGIN_NATS: f32 = 18.0;

/// One station's templates, folded at one frequency.
struct Hypothesis {
    templates: Templates,
    frequency_hz: f64,
    tones_hz: Vec<f64>,
    fold: Fold,
}

/// Looks for each station in the cells since `from_s`. Also returns the strongest carrier.
pub fn acquire_matched(
    front: &FrontEnd,
    stations: &[Station],
    from_s: f64,
    tracer: &mut Tracer,
) -> (Vec<Acquisition>, Option<Carrier>) {
    let no_carrier = || attempt(Detector::Matched, front, from_s);
    let (origin_s, mut cells) = front.clear_cells(from_s);
    let Some(scale) = normalise(&mut cells) else {
        tracer.record(no_carrier);
        return (Vec::new(), None);
    };
    let survey = LineSurvey::of(&cells);
    let cell_noise = survey.cell_noise * scale * scale;
    let carrier =
        |frequency_hz, power| Carrier { frequency_hz, power: power * scale * scale, cell_noise };

    let hypotheses = search(&cells, &survey, stations);
    if hypotheses.is_empty() {
        tracer.record(no_carrier);
    }
    let best_nats = hypotheses.first().map_or(0.0, |best| best.fold.margin_nats);
    let mut acquisitions = Vec::new();
    for Hypothesis { templates, frequency_hz, tones_hz, fold } in hypotheses {
        let (station, margin_nats) = (templates.station, fold.margin_nats);
        let rejection = match margin_nats >= MIN_MARGIN_NATS {
            true => (margin_nats < 0.3 * best_nats).then_some(Rejection::OtherStation),
            false => Some(Rejection::NoKeying),
        };
        tracer.record(|| Trace { station: Some(station), margin_nats, rejection, ..no_carrier() });
        if rejection.is_none() {
            let on_time_s = origin_s + templates.on_time as f64 * CELL_S;
            let clock = SecondClock::from_ridge(&fold.ridge, on_time_s, cells.len() / CELLS - 1);
            let carrier = carrier(frequency_hz, fold.power);
            let detector = Box::new(MatchedDetector::new(templates, &carrier, &tones_hz));
            let kind = DetectorKind::Matched;
            acquisitions.push(Acquisition { station, kind, detector, clock });
        }
    }
    let strongest = survey.lines.iter().find(|line| line.frequency_hz.abs() < MAX_OFFSET_HZ);
    (acquisitions, strongest.map(|line| carrier(line.frequency_hz, line.power)))
}

/// Limits jammed moments, scales the cells to a mean size of 1, and returns the divisor. Returns
/// `None` if they are too few or mostly digital silence, which shows neither carrier nor noise.
fn normalise(cells: &mut [Complex32]) -> Option<f32> {
    let size = |cells: &[Complex32]| cells.iter().map(Complex32::l1_norm).sum::<f32>();
    let mut sizes: Vec<f32> = cells.chunks(CELLS).map(size).collect();
    if cells.len() < 5 * CELLS || quantile(&mut sizes, 0.5) < 1e-5 * greatest(&sizes) {
        return None;
    }
    limit_power(cells);
    let scale = size(cells) / cells.len() as f32;
    cells.iter_mut().for_each(|cell| *cell /= scale);
    (1e-15..1e15).contains(&scale).then_some(scale)
}

/// The best hypothesis of each station that has any, with the greatest margin first.
fn search(cells: &[Complex32], survey: &LineSurvey, stations: &[Station]) -> Vec<Hypothesis> {
    let near = survey.lines.iter().filter(|line| line.frequency_hz.abs() < MAX_OFFSET_HZ);
    let carriers = near.filter(|line| !survey.is_sideband(line)).take(3);
    let mut candidates: Vec<_> = carriers.map(|line| (line.frequency_hz, Clue::Line)).collect();
    if stations.iter().any(|&station| Templates::new(station, false).reverses()) {
        let tones_hz = survey.tones_hz(None);
        let clean = without_tones(cells, &tones_hz);
        let spectrum = (!tones_hz.is_empty()).then(|| Spectrum::new(&clean, CELLS as f64));
        let spectrum = spectrum.as_ref().unwrap_or(&survey.spectrum);
        candidates.extend(reversed::find(&clean, spectrum, MAX_OFFSET_HZ));
    }

    let mut hypotheses = Vec::new();
    for (frequency_hz, clue) in candidates {
        let tones_hz = survey.tones_hz(Some(frequency_hz));
        let mut cells = without_tones(cells, &tones_hz);
        derotate(&mut cells, 0.0, TAU * frequency_hz * CELL_S);
        let both_senses = |&it: &Station| [Templates::new(it, false), Templates::new(it, true)];
        for templates in stations.iter().flat_map(both_senses) {
            let is_duplicate = templates.mirrored && templates.are_real();
            if !is_duplicate && (clue == Clue::Line || templates.reverses()) {
                let fold = fold(&cells, &templates, clue, survey.cell_noise);
                let tones_hz = tones_hz.clone();
                hypotheses.push(Hypothesis { templates, frequency_hz, tones_hz, fold });
            }
        }
    }
    hypotheses.sort_by(|a, b| b.fold.margin_nats.total_cmp(&a.fold.margin_nats));
    let mut seen = std::collections::HashSet::new();
    hypotheses.retain(|hypothesis| seen.insert(hypothesis.templates.station));
    hypotheses
}
