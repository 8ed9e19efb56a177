//! A decimating FIR filter that streams.
//!
//! ```text
//! y[k] = sum over i of taps[i] * x[k * factor + i - lead]
//! ```

use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::kernel::Kernel;
use crate::dsp::{Isa, SampleFormat, Samples};

/// A filter with complex taps that keeps one output in `factor`.
///
/// It reads the caller's samples in place, and copies only the windows that straddle two pushes.
pub struct Decimator {
    kernel: Arc<Kernel>,
    format: SampleFormat,
    step_bytes: usize,
    /// The input from the start of the next window on.
    carry: Vec<u8>,
    /// How many samples a window reaches past the instant that its output stands for.
    reach: usize,
    /// How many outputs there have been.
    made: u64,
    ahead: Ahead,
}

/// Where a decimator's windows will lie in the input that it has not yet taken.
pub(super) struct Grid {
    pub kernel: Arc<Kernel>,
    pub step_bytes: usize,
    /// How far before the next sample the next window begins.
    pub held_bytes: usize,
}

impl Decimator {
    /// Output `k` is the taps times the input, with tap `lead` on sample `k * factor`.
    /// There are at least `factor` taps.
    pub fn new(
        isa: Isa,
        format: SampleFormat,
        taps: &[Complex64],
        lead: usize,
        factor: usize,
    ) -> Self {
        assert!(taps.len() >= factor, "a window must reach the next one");
        let kernel = Arc::new(Kernel::new(isa, format, taps));
        let size = format.bytes_per_sample();
        let carry = silence(format, kernel.window_bytes() / size - taps.len() + lead);
        let (step_bytes, reach) = (factor * size, taps.len() - 1 - lead);
        Self { kernel, format, step_bytes, carry, reach, made: 0, ahead: Ahead::default() }
    }

    /// Appends the outputs that `samples` complete. They have the format given to `new`.
    pub fn push(&mut self, samples: Samples<'_>, out: &mut Vec<Complex32>) {
        debug_assert_eq!(samples.format(), self.format);
        self.push_bytes(samples.bytes(), out);
    }

    /// Appends the outputs that stand for the last samples, as if silence followed.
    pub fn finish(&mut self, out: &mut Vec<Complex32>) {
        self.push_bytes(&silence(self.format, self.reach), out);
    }

    pub(super) fn grid(&self) -> Grid {
        let held_bytes = self.carry.len();
        Grid { kernel: self.kernel.clone(), step_bytes: self.step_bytes, held_bytes }
    }

    /// Takes outputs that were computed in advance, if their windows lie on the grid. The first
    /// window begins `first_byte` into the next input.
    pub(super) fn accept(&mut self, first_byte: usize, values: &mut Vec<Complex32>) {
        let before_bytes = self.carry.len() + first_byte;
        if before_bytes.is_multiple_of(self.step_bytes) {
            let first = self.made + (before_bytes / self.step_bytes) as u64;
            self.ahead = Ahead { first, values: std::mem::take(values) };
        }
    }

    fn push_bytes(&mut self, mut input: &[u8], out: &mut Vec<Complex32>) {
        let held = self.carry.len();
        if held > 0 {
            let last_start = (held - 1) / self.step_bytes * self.step_bytes;
            let wanted = last_start + self.kernel.window_bytes() - held;
            self.carry.extend_from_slice(&input[..wanted.min(input.len())]);
            let carry = std::mem::take(&mut self.carry);
            let used = self.filter(&carry, out);
            self.carry = carry;
            if used < held {
                self.carry.drain(..used);
                return;
            }
            input = &input[used - held..];
            self.carry.clear();
        }
        let used = self.filter(input, out);
        self.carry.extend_from_slice(&input[used..]);
    }

    /// Runs every whole window, and returns where the next begins.
    fn filter(&mut self, input: &[u8], out: &mut Vec<Complex32>) -> usize {
        let (step, count) = (self.step_bytes, self.kernel.windows(input, self.step_bytes));
        let (before, known) = self.ahead.among(self.made, count);
        let done = before + known.len();
        self.kernel.append(input, step, before, out);
        out.extend_from_slice(known);
        self.kernel.append(&input[done * step..], step, count - done, out);
        self.made += count as u64;
        count * step
    }
}

fn silence(format: SampleFormat, samples: usize) -> Vec<u8> {
    vec![format.zero_and_span().0.ceil() as u8; samples * format.bytes_per_sample()]
}

/// A decimator's outputs that are known already.
#[derive(Default)]
struct Ahead {
    first: u64,
    values: Vec<Complex32>,
}

impl Ahead {
    /// Of so many outputs from the index `from` on: how many come before the known ones, and those.
    fn among(&self, from: u64, count: usize) -> (usize, &[Complex32]) {
        let before = self.first.saturating_sub(from).min(count as u64) as usize;
        let passed = from.saturating_sub(self.first).min(self.values.len() as u64) as usize;
        let known = &self.values[passed..];
        (before, &known[..known.len().min(count - before)])
    }
}
