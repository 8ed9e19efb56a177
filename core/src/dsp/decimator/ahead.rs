//! Filtering a later piece of the input before the pieces that lead up to it.
//!
//! An output depends only on its own window, so whoever works it out gets the same bits.

use std::sync::Arc;

use num_complex::Complex32;

use super::filter::{Decimator, Grid};
use super::kernel::Kernel;
use crate::dsp::Samples;

/// The filters take this much in turn, while it is in the cache.
const TURN_BYTES: usize = 1 << 17;

/// Where the windows of some decimators will lie, if all go on reading the same input.
#[derive(Default)]
pub struct Forecast {
    /// The index of the next sample that the decimators were to take.
    from: u64,
    grids: Vec<Grid>,
}

/// The outputs for the windows that lie wholly in one piece of the input.
#[derive(Default)]
pub struct Prepared(Vec<Outputs>);

struct Outputs {
    kernel: Arc<Kernel>,
    /// Where in the piece the first window begins.
    first_byte: usize,
    values: Vec<Complex32>,
}

impl Forecast {
    /// For decimators that will next take the sample `from`.
    pub fn new<'a>(from: u64, decimators: impl Iterator<Item = &'a mut Decimator>) -> Self {
        Self { from, grids: decimators.map(|decimator| decimator.grid()).collect() }
    }

    /// Filters the piece that begins with the sample `at`.
    pub fn prepare(&self, at: u64, piece: Samples<'_>) -> Prepared {
        let Some(distance) = at.checked_sub(self.from) else { return Prepared::default() };
        let (bytes, size) = (piece.bytes(), piece.format().bytes_per_sample() as u64);
        let begin = |grid: &Grid| {
            let past = distance * size + grid.held_bytes as u64;
            let first_byte = (past.next_multiple_of(grid.step_bytes as u64) - past) as usize;
            let values = Vec::with_capacity(bytes.len() / grid.step_bytes + 1);
            Outputs { kernel: grid.kernel.clone(), first_byte, values }
        };
        let mut all: Vec<Outputs> = self.grids.iter().map(begin).collect();
        for turn in 1..=bytes.len().div_ceil(TURN_BYTES) {
            let end = bytes.len().min(turn * TURN_BYTES);
            for (outputs, &Grid { step_bytes, .. }) in all.iter_mut().zip(&self.grids) {
                let Outputs { kernel, first_byte, values } = outputs;
                let input = &bytes[end.min(*first_byte + values.len() * step_bytes)..end];
                kernel.append(input, step_bytes, kernel.windows(input, step_bytes), values);
            }
        }
        Prepared(all)
    }
}

impl Prepared {
    /// Gives a decimator whatever was prepared for it. Its next input must be the piece.
    pub fn hand_to(&mut self, decimator: &mut Decimator) {
        let kernel = decimator.grid().kernel;
        if let Some(own) = self.0.iter_mut().find(|it| Arc::ptr_eq(&it.kernel, &kernel)) {
            decimator.accept(own.first_byte, &mut own.values);
        }
    }
}
