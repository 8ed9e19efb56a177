//! Acquisition for the slicer: epoch folding of the edges in the sliced level.
//!
//! ```text
//! r[k]  = (mean of the level after cell k − mean before it) / σ     σ makes the variance 1
//! z     = max Σ r[start + n · period] / √N        over the start and the period, for N seconds
//! ```
//!
//! A station is acquired if z exceeds the threshold. The trace gives z² / 2 as the margin in nats.

use super::detector::Slicer;
use super::pulses::Pulses;
use crate::dsp::narrow::ridge;
use crate::receive::config::Detector;
use crate::receive::detect::detection::{Acquisition, DetectorKind, attempt};
use crate::receive::front::{CELLS, FrontEnd};
use crate::receive::timing::SecondClock;
use crate::receive::trace::{Rejection, Trace, Tracer};
use crate::station::Station;

/// The threshold for z, in standard deviations, and the fewest seconds that are folded. Empirical;
/// checked by `cargo bench --bench sensitivity`.
const MIN_SIGMAS: f32 = 5.5;
const MIN_SECONDS: usize = 8;

/// Looks for the on-time edges of each station since `from_s`. With `either_way`, it also tries the
/// inverted level, which some modules give.
pub fn acquire_slicer(
    front: &FrontEnd,
    stations: &[Station],
    from_s: f64,
    either_way: bool,
    tracer: &mut Tracer,
) -> Vec<Acquisition> {
    let (origin_s, levels) = front.levels.between(from_s, f64::INFINITY);
    let rows = (levels.len() / CELLS).saturating_sub(2);
    if rows < MIN_SECONDS {
        return Vec::new();
    }
    let mut sums = vec![0.0; levels.len() + 1];
    (0..levels.len()).for_each(|i| sums[i + 1] = sums[i] + f64::from(levels[i]));

    let mut acquisitions = Vec::new();
    for &station in stations.iter().filter(|station| station.keys_amplitude()) {
        let pulses = Pulses::of(station);
        let rises = rises(&sums, rows, &pulses);
        let fold = |&inverted: &bool| {
            let sign = if pulses.are_low == inverted { 1.0 } else { -1.0 };
            let signed: Vec<_> = rises.iter().map(|row| row.map(|rise| rise * sign)).collect();
            (inverted, ridge(&signed))
        };
        let folds: Vec<_> = [false, true][..=usize::from(either_way)].iter().map(fold).collect();
        let best = folds.iter().map(|(_, ridge)| ridge.score).fold(0.0, f32::max);
        // If both polarities fit about equally, both are kept, and their frames decide later.
        let threshold = (MIN_SIGMAS * (rows as f32).sqrt()).max(0.8 * best);
        tracer.record(|| Trace {
            station: Some(station),
            margin_nats: best * best / (2 * rows) as f32,
            rejection: (best <= threshold).then_some(Rejection::NoKeying),
            ..attempt(Detector::Slicer, front, from_s)
        });
        for (inverted, ridge) in folds.into_iter().filter(|(_, ridge)| ridge.score > threshold) {
            let clock = SecondClock::from_ridge(&ridge, origin_s + 1.0, rows);
            let mut detector = Box::new(Slicer::new(station, pulses.clone(), inverted));
            detector.train(front, clock.after(origin_s));
            let kind = DetectorKind::Slicer { inverted };
            acquisitions.push(Acquisition { station, kind, detector, clock });
        }
    }
    acquisitions
}

/// The rise at each cell, with a row for each second, from the running `sums` of the level.
fn rises(sums: &[f64], rows: usize, pulses: &Pulses) -> Vec<[f32; CELLS]> {
    let (on, off) = (pulses.always_on * 9 / 10, pulses.always_off.min(30) * 3 / 4);
    let mean = |from: usize, count: usize| (sums[from + count] - sums[from]) as f32 / count as f32;
    let rise = |at: usize| mean(at, on) - mean(at - off, off);
    let mut rises: Vec<[f32; CELLS]> =
        (1..=rows).map(|row| std::array::from_fn(|i| rise(row * CELLS + i))).collect();
    let all = rises.as_flattened_mut();
    let variance = all.iter().map(|rise| rise * rise).sum::<f32>() / all.len() as f32;
    let scale = variance.max(0.005).sqrt().recip();
    all.iter_mut().for_each(|rise| *rise *= scale);
    rises
}
