//! Finding steps in the timing of a signal's seconds, which lost or repeated samples cause.
//!
//! Each step ends a track, so if they are frequent, no track lasts long enough to show a frame. The
//! test here needs neither a track nor a station. It is epoch folding of the edges, block by block:
//!
//! ```text
//! r[k]     = |mean of the cells after k| - |mean of the cells before k|
//! phase[b] = argmax over p of the sum of r[p + 100 n], for the seconds n of block b
//! ```
//!
//! Two consecutive blocks with the same phase are a steady pair. A step is a change of phase from one
//! steady pair to the next. Rising and falling edges are both tried, and the steadier kind is the
//! one that marks the seconds.

use num_complex::Complex32;

use crate::dsp::narrow::argmax;
use crate::receive::front::{CELLS, FrontEnd};

// The limits are empirical unless noted, and checked by `cargo bench --bench diagnoses`.

/// How many of the last seconds are examined, and how many are folded together.
const SPAN_S: f64 = 600.0;
const BLOCK_S: usize = 3;
/// The cells on each side of an edge. Derived: a little less than the shortest pulse of 100 ms.
const EDGE_CELLS: usize = 8;
/// A block has a phase only if its peak is so many times as high as any other.
const MIN_PEAK_RATIO: f32 = 1.5;
/// Phases this close are the same, and a step is at least so large.
const SAME_CELLS: i32 = 1;
const MIN_STEP_CELLS: i32 = 4;
/// The least share of pairs that are steady. Derived: noise gives under 3 in 100.
const MIN_STEADY_SHARE: f32 = 0.25;
/// The largest mean change of phase in a steady pair. Keying that drifts faster has another period.
/// Derived: 1,300 ppm, just beyond the sample clock errors that the receiver follows.
const MAX_DRIFT_CELLS: f32 = 0.4;

/// How often the seconds step. It is 0 if there are no clear edges once a second.
pub(super) fn count_steps(front: &FrontEnd) -> usize {
    let from_s = front.end_s() - SPAN_S;
    if front.is_carrier() {
        steps_in(front.cells.between(from_s, f64::INFINITY).1)
    } else {
        let levels = front.levels.between(from_s, f64::INFINITY).1;
        steps_in(&levels.iter().map(Complex32::from).collect::<Vec<_>>())
    }
}

fn steps_in(cells: &[Complex32]) -> usize {
    let size = |cells: &[Complex32]| cells.iter().sum::<Complex32>().norm();
    let rise = |around: &[Complex32]| size(&around[EDGE_CELLS..]) - size(&around[..EDGE_CELLS]);
    let rises: Vec<f32> = cells.windows(2 * EDGE_CELLS).map(rise).collect();
    let blocks = rises.chunks_exact(BLOCK_S * CELLS);
    let [rising, falling] = [1.0, -1.0].map(|sign| {
        let phases: Vec<_> = blocks.clone().map(|block| edge_phase(block, sign)).collect();
        let pairs = phases.windows(2).filter_map(|pair| pair[0].zip(pair[1]));
        pairs.filter(|&(a, b)| difference(a, b).abs() <= SAME_CELLS).collect::<Vec<_>>()
    });
    let steady = if rising.len() > falling.len() { rising } else { falling };

    let drift_cells: i32 = steady.iter().map(|&(a, b)| difference(a, b)).sum();
    let has_seconds = steady.len() as f32 >= MIN_STEADY_SHARE * blocks.len() as f32
        && drift_cells.abs() as f32 <= MAX_DRIFT_CELLS * steady.len() as f32;
    let is_step = |it: &&[(usize, usize)]| difference(it[0].1, it[1].0).abs() >= MIN_STEP_CELLS;
    if has_seconds { steady.windows(2).filter(is_step).count() } else { 0 }
}

/// The cell of the second in which a block has its one clear edge of a given sign.
fn edge_phase(rises: &[f32], sign: f32) -> Option<usize> {
    let fold: [f32; CELLS] =
        std::array::from_fn(|phase| sign * rises[phase..].iter().step_by(CELLS).sum::<f32>());
    let peak = argmax(fold);
    let mut elsewhere = (0..CELLS).filter(|&it| difference(peak, it).abs() > EDGE_CELLS as i32);
    elsewhere.all(|it| fold[peak] > MIN_PEAK_RATIO * fold[it]).then_some(peak)
}

/// From one phase to another by the shorter way round the second, in cells.
fn difference(from: usize, to: usize) -> i32 {
    let half = CELLS as i32 / 2;
    (to as i32 - from as i32 + half).rem_euclid(CELLS as i32) - half
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps in 210 s of pulses with three widths, of which `lost_s` are lost every 20 s.
    fn steps(period_s: f64, lost_s: f64) -> usize {
        let cell = |index: usize| {
            let periods = (index as f64 / 100.0 + lost_s * (index / 2000) as f64) / period_s;
            let width = [0.2, 0.5, 0.2, 0.8][periods as usize / 7 % 4];
            Complex32::from(if periods.fract() < width { 0.1 } else { 1.0 })
        };
        steps_in(&(0..21_000).map(cell).collect::<Vec<_>>())
    }

    #[test]
    fn each_loss_is_one_step() {
        assert_eq!([0.0, 0.06, 0.37, 2.8].map(|lost_s| steps(1.0005, lost_s)), [0, 10, 10, 10]);
    }

    #[test]
    fn keying_with_another_period_has_no_steps() {
        for period_s in [0.25, 0.5, 0.98, 0.995, 1.004, 1.024, 1.5, 2.0] {
            assert_eq!(steps(period_s, 0.0), 0, "{period_s} s");
        }
    }
}
