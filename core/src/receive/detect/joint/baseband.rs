//! One second of the channel, mixed down to the carrier, and its means over the slots.
//!
//! A slot's mean is taken over a window that leaves out the edges of both signals. The strong
//! signal's edges, whose shape depends on the receiver, then cannot leak into the weak one.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::waveform::{SLOT_S, SLOTS};
use crate::dsp::narrow::{derotate, quantile};
use crate::receive::front::{CELL_S, FrontEnd};

/// How much is read on either side of the second. Derived: more than the two signals' seconds may
/// lie apart, and half a slot for the on-time edge.
const MARGIN_S: f64 = 0.12;
/// The share of the total power that is counted as noise in a slot, because no model is exact.
/// Derived: -45 dB, which is the noise at 58 dB-Hz.
const MODEL_ERROR: f64 = 3e-5;

/// Where the cells come from.
///
/// Two signals of like strength make the phase of their sum swing, which the tuner's automatic
/// frequency control (AFC) can take for a drift. Its corrections are then only phase noise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Afc {
    Kept,
    Undone,
}

impl Afc {
    /// The cells between two places, and where the first begins.
    pub fn cells(self, front: &FrontEnd, from_s: f64, to_s: f64) -> (f64, Vec<Complex32>) {
        let (origin_s, cells) = front.cells.between(from_s, to_s);
        let mut cells = cells.to_vec();
        if self == Self::Undone && !front.turning.is_still() {
            for (index, cell) in cells.iter_mut().enumerate() {
                let rad = front.turning.rad_at(origin_s + (index as f64 + 0.5) * CELL_S);
                *cell *= Complex32::cis((rad % TAU) as f32);
            }
        }
        (origin_s, cells)
    }

    /// By how much a frequency in these cells is above the same one in the channel, in the second
    /// before a place.
    pub fn excess_rad_per_s(self, front: &FrontEnd, time_s: f64) -> f64 {
        match self {
            Self::Kept => 0.0,
            Self::Undone => front.turning.rad_at(time_s) - front.turning.rad_at(time_s - 1.0),
        }
    }
}

pub(super) struct Baseband {
    /// The phase of the mixer is zero here, so the gains refer to this instant.
    pub middle_s: f64,
    /// The variance of a cell's white noise.
    pub cell_noise: f64,
    origin_s: f64,
    /// The running sum of the cells, beginning with zero.
    sums: Vec<Complex64>,
}

/// The ten slots of a second.
pub(super) struct Slots {
    pub values: [Complex64; SLOTS],
    /// The variance of each value.
    pub noise: f64,
}

impl Baseband {
    /// The second from `start_s`, mixed down by `rad_per_s`. `None` if it is digital silence.
    pub fn new(front: &FrontEnd, afc: Afc, start_s: f64, rad_per_s: f64) -> Option<Self> {
        let (origin_s, mut cells) = afc.cells(front, start_s - MARGIN_S, start_s + 1.0 + MARGIN_S);
        let middle_s = start_s + 0.5;
        derotate(&mut cells, rad_per_s * (origin_s + CELL_S / 2.0 - middle_s), rad_per_s * CELL_S);
        let cell_noise = cell_noise(&cells);
        let mut sums = vec![Complex64::ZERO];
        sums.extend(cells.iter().scan(Complex64::ZERO, |sum, cell| {
            *sum += Complex64::new(cell.re.into(), cell.im.into());
            Some(*sum)
        }));
        let energy: f32 = cells.iter().map(Complex32::norm_sqr).sum();
        (cells.len() > 1 && energy.is_normal()).then_some(Self {
            middle_s,
            cell_noise,
            origin_s,
            sums,
        })
    }

    /// Whether the cells reach back to a place.
    pub fn holds(&self, time_s: f64) -> bool {
        time_s >= self.origin_s
    }

    /// The mean over a span. What lies outside the cells counts as zero.
    pub fn mean(&self, from_s: f64, to_s: f64) -> Complex64 {
        let cells = self.sums.len() - 1;
        let sum_until = |time_s: f64| {
            let place = ((time_s - self.origin_s) / CELL_S).clamp(0.0, cells as f64);
            let cell = (place as usize).min(cells - 1);
            self.sums[cell] + (self.sums[cell + 1] - self.sums[cell]) * (place - cell as f64)
        };
        (sum_until(to_s) - sum_until(from_s)) * (CELL_S / (to_s - from_s))
    }

    /// The means over a window in the middle of each slot of the second from `start_s`.
    pub fn slots(&self, start_s: f64, window_s: f64, cell_noise: f64) -> Slots {
        let values: [Complex64; SLOTS] = std::array::from_fn(|slot| {
            let centre_s = start_s + (slot as f64 + 0.5) * SLOT_S;
            self.mean(centre_s - window_s / 2.0, centre_s + window_s / 2.0)
        });
        let power = values.iter().map(Complex64::norm_sqr).sum::<f64>() / SLOTS as f64;
        let noise = cell_noise * CELL_S / window_s + MODEL_ERROR * power;
        Slots { values, noise: noise.max(f64::from(f32::MIN_POSITIVE)) }
    }
}

/// The variance of the white noise in some cells. The difference of two cells has twice the noise,
/// and the median of its power is ln 2 times the mean. The median ignores the edges.
pub(super) fn cell_noise(cells: &[Complex32]) -> f64 {
    let mut steps: Vec<f32> = cells.windows(2).map(|it| (it[1] - it[0]).norm_sqr()).collect();
    f64::from(quantile(&mut steps, 0.5)) / (2.0 * std::f64::consts::LN_2)
}
