//! Carrier recovery for a signal whose phase reversals (BPSK) leave no line in the spectrum.
//!
//! Squaring removes the reversals, and leaves a line at twice the carrier's frequency. A weaker
//! signal is lost in the squared noise. But most of its bits repeat in every frame, so its spectrum S
//! is a comb. At the comb's frequency, the frames can be added coherently before squaring.
//!
//! ```text
//! square   f = ½ argmax |FFT(x²)|²
//! comb     f = argmax Σₖ S(f + k / 60 s)
//! ```

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::lines::MIN_LINE_SNR;
use crate::dsp::narrow::{Line, Spectrum, argmax, derotate};
use crate::receive::front::{CELL_S, CELLS, TENTH, moving_mean};

/// Derived: at 1 bit/s, about 90 % of the power lies this close to the carrier.
const CODE_HZ: f64 = 0.7;
/// From the specification.
const FRAME_S: usize = 60;
// Tunables. Empirical; checked by WWVB's rows of `cargo bench --bench air -- weak`.
/// With fewer frames, the comb shows no more than the square does.
const MIN_FRAMES: usize = 6;
/// By how many standard deviations a comb must stand out to be examined.
const MIN_COMB_SIGMAS: f32 = 6.0;

/// How a carrier was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Clue {
    /// By its own line.
    Line,
    /// By the line of its square, in which reversals cancel.
    Square,
    /// By the comb of its repeating frames, which shows only if its phase held for the whole span.
    Frames,
}

/// The frequencies within `reach_hz` of zero at which there may be such a carrier.
pub(super) fn find(cells: &[Complex32], spectrum: &Spectrum, reach_hz: f64) -> Vec<(f64, Clue)> {
    let trial_hz = |i: usize| (i as f64 / 32.0 - 1.0) * reach_hz;
    let bump_hz = trial_hz(argmax((0..=64).map(|i| spectrum.total(trial_hz(i), CODE_HZ))));
    let (own, other) = (line_of_square(cells, 0.0), line_of_square(cells, bump_hz));
    let best = if other.power > own.power { other } else { own };
    let by_square = (best.power > MIN_LINE_SNR).then_some((best.frequency_hz, Clue::Square));
    let by_frames = by_frames(cells, spectrum, bump_hz).map(|hz| (hz, Clue::Frames));
    by_square.into_iter().chain(by_frames).collect()
}

/// The mean of the cells in each tenth of a second.
pub(super) fn tenths(cells: &[Complex32]) -> Vec<Complex32> {
    cells.chunks(TENTH).map(|tenth| tenth.iter().sum::<Complex32>() / TENTH as f32).collect()
}

/// Ten values a second of the squared carrier.
pub(super) fn squared(cells: &[Complex32]) -> Vec<Complex32> {
    moving_mean(&tenths(cells), 3).iter().map(|mean| mean * mean).collect()
}

/// The likeliest carrier near a frequency, and the power of its square's line over the noise.
fn line_of_square(cells: &[Complex32], near_hz: f64) -> Line {
    let mut cells = cells.to_vec();
    derotate(&mut cells, 0.0, TAU * near_hz * CELL_S);
    let spectrum = Spectrum::new(&squared(&cells), (CELLS / TENTH) as f64);
    let peak = spectrum.peak(0.0, 1.3);
    let power = peak.power / spectrum.floor(0.0, 1.3);
    Line { frequency_hz: near_hz + peak.frequency_hz / 2.0, power }
}

/// The frequency of the carrier whose comb lies near `near_hz`, if there is one.
fn by_frames(cells: &[Complex32], spectrum: &Spectrum, near_hz: f64) -> Option<f64> {
    let (frame, step_hz) = (FRAME_S * CELLS, 1.0 / FRAME_S as f64);
    if cells.len() < MIN_FRAMES * frame {
        return None;
    }
    let (teeth, tries) = ((CODE_HZ / step_hz) as i32, 4 * cells.len() / frame);
    let offset_hz = |i: usize| near_hz + step_hz * i as f64 / tries as f64;
    let comb = |i: usize| {
        let tooth = |k: i32| spectrum.power_at(offset_hz(i) + f64::from(k) * step_hz);
        (-teeth..=teeth).map(tooth).sum::<f32>()
    };
    let combs: Vec<f32> = (0..tries).map(comb).collect();
    let (best, mean) = (argmax(combs.iter().copied()), combs.iter().sum::<f32>() / tries as f32);
    if (combs[best] / mean - 1.0) * ((2 * teeth + 1) as f32).sqrt() < MIN_COMB_SIGMAS {
        return None;
    }
    let (mut cells, mut sum) = (cells.to_vec(), vec![Complex32::ZERO; frame]);
    derotate(&mut cells, 0.0, TAU * offset_hz(best) * CELL_S);
    for one in cells.chunks(frame) {
        sum.iter_mut().zip(one).for_each(|(sum, cell)| *sum += cell);
    }
    // The carrier is one of the teeth.
    let tooth = line_of_square(&sum, 0.0);
    let carrier_hz = offset_hz(best) + (tooth.frequency_hz / step_hz).round() * step_hz;
    (tooth.power > MIN_LINE_SNR / 2.0).then_some(carrier_hz)
}
