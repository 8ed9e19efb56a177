//! The phase that the tuner has taken out of a channel to follow a drifting carrier.

use std::collections::VecDeque;

/// A piecewise linear function of time. It is zero while it has no knots.
#[derive(Default)]
pub struct Turning {
    /// Each knot is a time in the input and a phase in radians.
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
        let after = self.knots.partition_point(|&(knot_s, _)| knot_s <= time_s);
        match (after.checked_sub(1).map(|i| self.knots[i]), self.knots.get(after)) {
            (Some((from_s, from_rad)), Some((to_s, to_rad))) => {
                from_rad + (to_rad - from_rad) * (time_s - from_s) / (to_s - from_s)
            }
            (before, after) => before.or(after.copied()).map_or(0.0, |(_, rad)| rad),
        }
    }

    pub fn forget_before(&mut self, time_s: f64) {
        while self.knots.get(1).is_some_and(|&(knot_s, _)| knot_s < time_s) {
            self.knots.pop_front();
        }
    }
}
