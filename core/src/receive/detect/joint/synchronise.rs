//! Finding the carrier and the slots of a channel without knowing which signals it holds.
//!
//! ```text
//! coarse frequency   arg Σ x[n + L] x*[n]
//! fine frequency     half that of the strongest nearby line of x², in which reversals vanish
//! edge energy        |Σ of the next L cells − Σ of the last L cells|², folded at one second
//! ```
//!
//! Every edge lies on a boundary between slots, so the greatest edge energy places the slots. The
//! on-time point is usually that boundary, but the edges of two signals can cancel there. So each
//! boundary with much edge energy is a candidate.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::baseband::{Afc, cell_noise};
use super::waveform::SLOTS;
use crate::dsp::narrow::{Ridge, Spectrum, derotate, greatest, quantile, ridge};
use crate::receive::front::{CELL_S, CELLS, FrontEnd};
use crate::receive::timing::SecondClock;

/// L, in cells. Derived: half a slot, which is unambiguous for a carrier within 10 Hz.
const LAG: usize = 5;
/// How far the fine frequency may be from the coarse one. Derived: half the distance to the
/// nearest sideband of the squared keying.
const FINE_REACH_HZ: f64 = 0.25;
/// The least C/N0 of the total power: 22 dB-Hz. Derived: two signals of 19 dB-Hz, below which the
/// symbols of single seconds cannot be decided.
const MIN_CN0_HZ: f64 = 160.0;
/// The candidates for the on-time point: at most this many, each with this share of the greatest
/// edge energy above the noise. Derived: WWVB and JJY have edges at four boundaries.
const MAX_CANDIDATES: usize = 4;
const MIN_EDGE_SHARE: f32 = 0.02;
/// The weight of a second's greatest edge in the fold. Empirical: a clock then counts as unusual
/// only when its drift is plain.
const EDGE_NATS: f32 = 2.0;
/// How far either signal's on-time point may be from the boundary. Derived: half their distance.
const START_DEVIATION_S: f64 = 0.02;

pub(super) struct Synchronisation {
    pub afc: Afc,
    pub rad_per_s: f64,
    /// The variance of a cell's white noise, and the mean power of a cell.
    pub cell_noise: f64,
    pub power: f64,
    /// The candidates for the seconds, the likeliest first.
    pub clocks: Vec<SecondClock>,
}

/// Examines the cells since `from_s`. `None` if they are too few or too weak.
pub(super) fn synchronise(front: &FrontEnd, afc: Afc, from_s: f64) -> Option<Synchronisation> {
    let (origin_s, cells) = afc.cells(front, from_s, f64::INFINITY);
    let power = cells.iter().map(|it| f64::from(it.norm_sqr())).sum::<f64>() / cells.len() as f64;
    if cells.len() < 20 * CELLS || !(1e-30..1e30).contains(&power) {
        return None;
    }
    let mut cells: Vec<Complex32> = cells.iter().map(|it| it / power.sqrt() as f32).collect();
    let product: Complex32 = cells[LAG..].iter().zip(&cells).map(|(a, b)| a * b.conj()).sum();
    let coarse_hz = f64::from(product.arg()) / (TAU * LAG as f64 * CELL_S);
    derotate(&mut cells, 0.0, TAU * coarse_hz * CELL_S);
    let noise = cell_noise(&cells);
    if 1.0 - noise < MIN_CN0_HZ * noise * CELL_S {
        return None;
    }
    // Sums of L cells have less noise to square, and make a shorter transform.
    let square = |cells: &[Complex32]| cells.iter().sum::<Complex32>().powi(2);
    let squares: Vec<Complex32> = cells.chunks_exact(LAG).map(square).collect();
    let spectrum = Spectrum::new(&squares, (CELLS / LAG) as f64);
    let fine_hz = spectrum.peak(0.0, 2.0 * FINE_REACH_HZ).frequency_hz / 2.0;
    derotate(&mut cells, 0.0, TAU * fine_hz * CELL_S);

    let rows = edge_energies(&cells);
    let found = ridge(&rows);
    // A clock gives a ridge a third of its weight.
    let phase_variance = START_DEVIATION_S.powi(2) / 3.0;
    let clock = |phase: f64| {
        let ridge = Ridge { phase, phase_variance, ..found };
        SecondClock::from_ridge(&ridge, origin_s + LAG as f64 * CELL_S, rows.len())
    };
    Some(Synchronisation {
        afc,
        rad_per_s: TAU * (coarse_hz + fine_hz),
        cell_noise: noise * power,
        power,
        clocks: on_time_candidates(&rows, &found).into_iter().map(clock).collect(),
    })
}

/// A row for each second. The first value is for the instant `LAG` cells after the first cell.
fn edge_energies(cells: &[Complex32]) -> Vec<[f32; CELLS]> {
    let sums: Vec<Complex32> = cells.windows(LAG).map(|it| it.iter().sum()).collect();
    let energies: Vec<f32> =
        sums[LAG..].iter().zip(&sums).map(|(a, b)| (a - b).norm_sqr()).collect();
    // Normalising each second limits the weight of a burst.
    let normalised = |row: &[f32; CELLS]| {
        let scale = EDGE_NATS / greatest(row).max(1e-20);
        row.map(|energy| energy * scale)
    };
    energies.as_chunks::<CELLS>().0.iter().map(normalised).collect()
}

/// The boundaries that may be the on-time point, as phases like the ridge's.
fn on_time_candidates(rows: &[[f32; CELLS]], ridge: &Ridge) -> Vec<f64> {
    let middle = (rows.len() as f64 - 1.0) / 2.0;
    let boundary = |slot: usize| {
        let phase = ridge.phase + slot as f64 / SLOTS as f64;
        let on_path = |(index, row): (usize, &[f32; CELLS])| {
            let cell = (phase + (index as f64 - middle) * ridge.drift) * CELLS as f64;
            row[(cell.round() as i64).rem_euclid(CELLS as i64) as usize]
        };
        (phase, rows.iter().enumerate().map(on_path).sum::<f32>())
    };
    let mut boundaries: Vec<(f64, f32)> = (0..SLOTS).map(boundary).collect();
    let noise = quantile(&mut boundaries.iter().map(|it| it.1).collect::<Vec<_>>(), 0.2);
    boundaries.sort_by(|a, b| b.1.total_cmp(&a.1));
    let least = noise + MIN_EDGE_SHARE * (boundaries[0].1 - noise);
    boundaries.iter().take(MAX_CANDIDATES).filter(|it| it.1 >= least).map(|it| it.0).collect()
}
