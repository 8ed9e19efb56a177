//! The phase that the tuner has taken out of a channel to follow a drifting carrier.

use std::collections::VecDeque;

/// Zero until the first of its knots, and straight between them.
#[derive(Default)]
pub struct Turning {
    /// Places in the input, and radians.
    knots: VecDeque<(f64, f64)>,
}

impl Turning {
    pub fn extend(&mut self, knots: &[(f64, f64)]) {
        self.knots.extend(knots);
    }

    pub fn is_still(&self) -> bool {
        self.knots.is_empty()
    }

    pub fn rad_at(&self, time_s: f64) -> f64 {
        let after = self.knots.partition_point(|knot| knot.0 <= time_s);
        match (after.checked_sub(1).map(|i| self.knots[i]), self.knots.get(after)) {
            (Some(from), Some(to)) => {
                from.1 + (to.1 - from.1) * (time_s - from.0) / (to.0 - from.0)
            }
            (before, after) => before.or(after.copied()).map_or(0.0, |knot| knot.1),
        }
    }

    pub fn forget_before(&mut self, time_s: f64) {
        while self.knots.get(1).is_some_and(|knot| knot.0 < time_s) {
            self.knots.pop_front();
        }
    }
}
