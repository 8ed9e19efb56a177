//! The one estimate of whether a station's signal is there: a sequential probability ratio test
//! whose log odds are clamped, so that it can change its mind.
//!
//! ```text
//! L[n]   = clamp(L[n-1] + k[n] - leak)      k: log odds for the keying in second n
//! P[n]   = 1 / (1 + exp(-L[n]))             the soft symbol's `presence`
//! G[n,d] = max(0, G[n-1,d] - a[n,d])        a: by how much second n fits better than shifted by d
//! ```
//!
//! G is a CUSUM for each shift. It shows when the signal is there, but not where the clock has it.

use std::ops::RangeInclusive;

use crate::receive::soft::SHIFTS;

/// The log odds that carry over from one second to the next, in nats. Empirical; checked by
/// `cargo bench --bench air`, as are all in this file.
const LOG_ODDS_NATS: RangeInclusive<f32> = -10.0..=17.0;
/// What the log odds lose in each second, so that a long lack of evidence means no signal.
const LEAK_NATS: f32 = 0.02;
/// The CUSUM's threshold: the seconds have moved when a shift has gained this much.
const MISALIGNED_NATS: f32 = 15.0;
/// A test counts as decided when it is this far from the other verdict: odds of 20 to 1.
const DECIDED_NATS: f32 = 3.0;

pub struct PresenceEstimator {
    log_odds: f32,
    misalignment: [f32; SHIFTS.len()],
}

impl PresenceEstimator {
    /// For a signal that has just been acquired.
    pub fn acquired() -> Self {
        Self { log_odds: *LOG_ODDS_NATS.end(), misalignment: [0.0; SHIFTS.len()] }
    }

    /// For a signal that has been acquired again after a fade, and may have gone since.
    pub fn reacquired() -> Self {
        Self { log_odds: DECIDED_NATS, ..Self::acquired() }
    }

    /// Takes one second, and gives the probability that the station was on the air in it.
    pub fn update(&mut self, keying_nats: f32, alignment: &[f32; SHIFTS.len()]) -> f32 {
        let log_odds = self.log_odds + keying_nats - LEAK_NATS;
        self.log_odds = log_odds.clamp(*LOG_ODDS_NATS.start(), *LOG_ODDS_NATS.end());
        for (sum, lead) in self.misalignment.iter_mut().zip(alignment) {
            *sum = (*sum - lead).clamp(0.0, 2.0 * MISALIGNED_NATS);
        }
        1.0 / (1.0 + (-log_odds).exp())
    }

    /// Whether the signal is there, and its seconds lie where the clock has them.
    pub fn is_tracking(&self) -> bool {
        self.log_odds > 0.0 && self.misalignment.iter().all(|&sum| sum < MISALIGNED_NATS)
    }

    /// Whether neither test has begun to move. If the signal is lost later, it was lost after this.
    pub fn is_beyond_doubt(&self) -> bool {
        self.log_odds > LOG_ODDS_NATS.end() - DECIDED_NATS
            && self.misalignment.iter().all(|&sum| sum < DECIDED_NATS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For how many seconds a signal is still tracked when each gives this evidence.
    fn seconds_tracked(keying_nats: f32, alignment: f32) -> usize {
        let mut estimator = PresenceEstimator::acquired();
        let is_tracked = |_: &usize| {
            estimator.update(keying_nats, &[alignment; SHIFTS.len()]);
            estimator.is_tracking()
        };
        (0..1000).take_while(is_tracked).count()
    }

    #[test]
    fn the_signal_is_lost_when_the_evidence_reaches_a_threshold() {
        assert_eq!(seconds_tracked(0.1, 0.1), 1000);
        assert_eq!(seconds_tracked(-2.0, 0.0), 8);
        assert_eq!(seconds_tracked(5.0, -4.0), 3);
    }
}
