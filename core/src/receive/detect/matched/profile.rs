//! How well a weak second fits a little earlier or later than the clock says.

use num_complex::Complex32;

use super::templates::Templates;
use crate::receive::detect::{CELLS, PROFILE_REACH, Profile};
use crate::receive::soft::States;

/// A second is tried late only once the next has come, so each profile is of the second before.
pub(super) struct Profiler {
    /// The last three seconds, each times its gain's conjugate over its noise.
    cells: [Complex32; 3 * CELLS],
    /// The states that the next second should be in.
    pub expected: States,
    /// The start of the last second, its gain's power over its noise, and what was expected of it.
    last: Option<(f64, f32, States)>,
}

impl Profiler {
    pub fn new() -> Self {
        Self { cells: [Complex32::ZERO; 3 * CELLS], expected: States::MAX, last: None }
    }

    /// Takes a second's cells on the templates' scale, and their variance.
    pub fn next(
        &mut self,
        start_s: f64,
        cells: &[Complex32],
        noise: f32,
        templates: &Templates,
    ) -> Option<(f64, Profile)> {
        let last = self
            .last
            .replace((start_s, noise.recip(), self.expected))
            .filter(|last| start_s - last.0 < 1.5);
        self.cells.copy_within(CELLS.., 0);
        self.cells[2 * CELLS..].iter_mut().zip(cells).for_each(|(kept, cell)| *kept = cell / noise);
        let Some((last_s, strength, expected)) = last else {
            self.cells.copy_within(2 * CELLS.., CELLS);
            return None;
        };
        let mut sums = [Complex32::ZERO; CELLS + 2 * PROFILE_REACH + 1];
        let around = &self.cells[CELLS - PROFILE_REACH..2 * CELLS + PROFILE_REACH];
        around.iter().enumerate().for_each(|(i, cell)| sums[i + 1] = sums[i] + cell);
        let profile: Profile =
            templates.shapes().scores(&sums, strength, templates.reverses(), expected);
        Some((last_s, profile.map(|log| log - profile[PROFILE_REACH])))
    }
}
