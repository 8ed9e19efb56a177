//! Finding the seconds in a stretch of sliced level, by folding its edges.

use super::Slicer;
use super::pulses::Pulses;
use crate::dsp::narrow::{Ridge, ridge};
use crate::receive::detect::{Acquisition, CELLS, DetectorKind, FrontEnd, SecondClock};
use crate::receive::trace::Tracer;
use crate::station::Station;

/// How many standard errors the folded edge must stand out.
const FOUND_SIGMAS: f32 = 5.5;
const LEAST_ROWS: usize = 8;

/// Looks for the on-time edges of each station since a time. A module's level may be either way up.
pub fn acquire_slicer(
    front: &FrontEnd,
    stations: &[Station],
    from_s: f64,
    either_way: bool,
    _tracer: &mut Tracer,
) -> Vec<Acquisition> {
    let (origin_s, levels) = front.levels.between(from_s, f64::INFINITY);
    let rows = (levels.len() / CELLS).saturating_sub(2);
    if rows < LEAST_ROWS {
        return Vec::new();
    }
    let mut sums = vec![0.0; levels.len() + 1];
    (0..levels.len()).for_each(|i| sums[i + 1] = sums[i] + f64::from(levels[i]));

    let mut finds = Vec::new();
    for &station in stations.iter().filter(|station| station.keys_amplitude()) {
        let pulses = Pulses::of(station);
        let rises = rises(&sums, rows, &pulses);
        let fold = |inverted: bool| {
            let sign = if pulses.are_low == inverted { 1.0 } else { -1.0 };
            let signed: Vec<_> = rises.iter().map(|row| row.map(|rise| rise * sign)).collect();
            (inverted, ridge(&signed))
        };
        let ways = &[false, true][..1 + usize::from(either_way)];
        let folded: Vec<(bool, Ridge)> = ways.iter().copied().map(fold).collect();
        let best = folded.iter().map(|(_, ridge)| ridge.score).fold(0.0, f32::max);
        let least = (FOUND_SIGMAS * (rows as f32).sqrt()).max(0.8 * best);
        for (inverted, ridge) in folded.into_iter().filter(|(_, ridge)| ridge.score > least) {
            let clock = SecondClock::from_ridge(&ridge, origin_s + 1.0, rows);
            let mut detector = Box::new(Slicer::new(station, pulses.clone(), inverted));
            detector.read_ahead(front, clock.after(origin_s));
            finds.push(Acquisition {
                station,
                kind: DetectorKind::Slicer { inverted },
                detector,
                clock,
            });
        }
    }
    finds
}

/// How much the level rises at each cell, in standard deviations, a row for each second.
fn rises(sums: &[f64], rows: usize, pulses: &Pulses) -> Vec<[f32; CELLS]> {
    let (on, off) = pulses.common_cells();
    let (on, off) = (on * 9 / 10, off.min(30) * 3 / 4);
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
