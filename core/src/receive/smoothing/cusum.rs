//! A two-sided CUSUM (Page, 1954), which detects a step in the times of the marks.
//!
//! ```text
//! late  ← max(0, late  + e − k)      e: the innovation in standard deviations, limited to ±h/2
//! early ← max(0, early − e − k)      alarm if either sum exceeds h
//! ```

use crate::dsp::Estimate;

/// The slack k and the threshold h, in standard deviations.
/// Empirical; checked by `cargo bench --bench clock -- coverage`.
const SLACK: f64 = 0.75;
const THRESHOLD: f64 = 8.0;

#[derive(Default)]
pub struct Cusum {
    early: f64,
    late: f64,
}

impl Cusum {
    /// Takes an innovation, and returns whether there has been a step.
    pub fn detects_step(&mut self, innovation: Estimate) -> bool {
        // With this limit an alarm needs at least three marks, however far off they are.
        let sigmas = innovation.sigmas().clamp(-THRESHOLD / 2.0, THRESHOLD / 2.0);
        self.early = (self.early - sigmas - SLACK).max(0.0);
        self.late = (self.late + sigmas - SLACK).max(0.0);
        self.early.max(self.late) > THRESHOLD
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marks_to_alarm(sigmas: f64) -> Option<u32> {
        let mut cusum = Cusum::default();
        (1..1000).find(|_| cusum.detects_step(Estimate::new(sigmas, 1.0)))
    }

    #[test]
    fn the_delay_is_the_threshold_over_the_step_less_the_slack() {
        assert_eq!([2.0, -2.0, 1e6, 0.7].map(marks_to_alarm), [Some(7), Some(7), Some(3), None]);
    }
}
