//! Maximum-likelihood symbol timing over a long span, by epoch folding.
//!
//! The gain g of each second comes from a moving mean of the carrier, or of its square if a code
//! reverses it. Then every start τ is scored in every second n, and the best straight line is found:
//!
//! ```text
//! score(n, τ) = ln mean exp((2 Re(g* r(n + τ)) − |g|² E) / σ²)      the mean is over the states
//! margin      = max Σₙ score(n, τ + n · drift) − max(unkeyed carrier, mean over τ, 0)
//! ```

use num_complex::Complex32;

use super::reversed::{Clue, squared, tenths};
use super::templates::Templates;
use crate::dsp::narrow::{Ridge, log_mean_exp, ridge};
use crate::receive::front::{CELL_S, CELLS, TENTH, moving_mean};
use crate::receive::soft::States;

/// What it is worth that frames repeat, which already rules out noise and a steady carrier.
/// Empirical; checked by WWVB's rows of `cargo bench --bench air -- weak`.
const REPEATING_FRAMES_NATS: f32 = 7.0;

pub(super) struct Fold {
    pub ridge: Ridge,
    pub margin_nats: f32,
    /// The power of the unreduced carrier.
    pub power: f32,
}

/// The gain of each second, from `cells` with their carrier at 0 Hz. `mean_level` is the mean of the
/// templates, or of their square if the carrier is reversed.
fn gains(cells: &[Complex32], mean_level: f32, clue: Clue, cell_noise: f32) -> Vec<Complex32> {
    let reversed = clue != Clue::Line;
    let tenths = if reversed { squared(cells) } else { tenths(cells) };
    // The weaker the carrier is, the longer its phase must be averaged.
    let rough = moving_mean(&tenths, 16 * TENTH);
    let powers = rough.iter().map(|mean| if reversed { mean.norm() } else { mean.norm_sqr() });
    let cn0_hz = powers.sum::<f32>() / tenths.len() as f32 / (cell_noise * CELL_S as f32);
    let reach_s = match clue {
        Clue::Line => (15.0 / cn0_hz).clamp(2.0, 60.0) as usize,
        Clue::Square => (30.0 / cn0_hz).clamp(2.0, 60.0) as usize,
        Clue::Frames => cells.len() / CELLS / 2,
    };
    let means = moving_mean(&tenths, reach_s * TENTH);
    let gains = (1..cells.len() / CELLS).map(|second| means[second * TENTH - 1] / mean_level);
    gains.map(|gain| if reversed { gain.sqrt() } else { gain }).collect()
}

/// Folds cells that have their carrier at 0 Hz.
pub(super) fn fold(
    cells: &[Complex32],
    templates: &Templates,
    clue: Clue,
    cell_noise: f32,
) -> Fold {
    let reversed = clue != Clue::Line;
    let mean_level = templates.mean(|cell| if reversed { cell.norm_sqr() } else { cell.re });
    let mean_level = if reversed { 0.85 * mean_level } else { mean_level };
    let gains = gains(cells, mean_level, clue, cell_noise);
    let power = gains.iter().map(Complex32::norm_sqr).sum::<f32>() / gains.len() as f32;
    // Templates never fit a strong signal exactly, and their misfit is noise too.
    let noise = cell_noise + 0.3 * power;
    let (shapes, level) =
        (templates.shapes(), if reversed { mean_level.sqrt() } else { mean_level });

    let (mut rows, mut unkeyed) = (Vec::<[f32; CELLS]>::with_capacity(gains.len()), 0.0);
    for (second, gain) in gains.iter().enumerate() {
        let (weight, mut sum) = (gain.conj() / noise, Complex32::ZERO);
        let mut sums = [Complex32::ZERO; 2 * CELLS + 1];
        for (kept, cell) in sums[1..].iter_mut().zip(&cells[second * CELLS..]) {
            sum += cell * weight;
            *kept = sum;
        }
        let steady = (sums[CELLS * 3 / 2] - sums[CELLS / 2]).re * 2.0 * level;
        let energy = gain.norm_sqr() * level * level * CELLS as f32 / noise;
        unkeyed += log_mean_exp(&[steady - energy, -steady - energy][..=usize::from(reversed)]);
        rows.push(shapes.scores(&sums, gain.norm_sqr() / noise, reversed, States::MAX));
    }
    let ridge = ridge(&rows);
    let elsewhere = rows.as_flattened().iter().sum::<f32>() / CELLS as f32;
    let prior = if clue == Clue::Frames { REPEATING_FRAMES_NATS } else { 0.0 };
    Fold { ridge, margin_nats: ridge.score - unkeyed.max(elsewhere).max(0.0) + prior, power }
}
