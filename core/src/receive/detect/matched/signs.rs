//! A sequential test of whether the carrier is reversed at all.
//!
//! Emulators of WWVB leave out its phase code, and allowing for reversals that never come costs a
//! weak signal a third of its evidence. For each sign, o is the log odds that the carrier always has
//! that sign, against a code with random signs:
//!
//! ```text
//! o ← o + ln p(x | that sign) − ln mean p(x | either sign)
//! ```

use crate::dsp::narrow::log_mean_exp;

// Tunables. Empirical; checked by WWVB's rows of `cargo bench --bench air -- weak`.
const PRIOR_NATS: f32 = -3.0;
/// The bounds on o. No frame of a real code has enough equal bits in a row to rise from the floor.
const BOUNDS_NATS: [f32; 2] = [-40.0, 10.0];

pub(super) struct SignModel {
    log_odds: [f32; 2],
}

impl SignModel {
    pub fn new() -> Self {
        Self { log_odds: [PRIOR_NATS; 2] }
    }

    /// The log prior of each sign in the next second, relative to one half.
    pub fn log_priors(&self) -> [f32; 2] {
        let total = 1.0 + self.log_odds[0].exp() + self.log_odds[1].exp();
        self.log_odds.map(|odds| ((1.0 + 2.0 * odds.exp()) / total).ln())
    }

    /// Learns from the log-likelihood of each symbol with each sign, the priors included. Gives that
    /// of each symbol with each phase bit, which without a code makes no difference.
    pub fn learn(&mut self, logs: &[f32]) -> Vec<f32> {
        let (symbols, priors) = (logs.len() / 2, self.log_priors());
        let log = |symbol: usize, sign: usize| logs[symbol + sign * symbols] - priors[sign];
        let by_bit = |state: usize| {
            let (symbol, bit) = (state % symbols, state / symbols % 2);
            let [plus, minus] = [0, 1].map(|sign| log(symbol, sign) + self.log_odds[sign]);
            log_mean_exp(&[log(symbol, bit), plus, minus])
        };
        let by_bit = (0..logs.len()).map(by_bit).collect();
        let by_sign = [0, 1].map(|it| log_mean_exp(&logs[it * symbols..][..symbols]) - priors[it]);
        for (odds, log) in self.log_odds.iter_mut().zip(by_sign) {
            *odds = (*odds + log - log_mean_exp(&by_sign)).clamp(BOUNDS_NATS[0], BOUNDS_NATS[1]);
        }
        by_bit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Hears one symbol with these signs, each by 5 nats, and gives the last one's odds for bit 0.
    fn last_bit(signs: impl Iterator<Item = usize>) -> f32 {
        let (mut learner, mut odds) = (SignModel::new(), 0.0);
        for sign in signs {
            let mut logs = learner.log_priors();
            logs[sign] += 5.0;
            let by_bit = learner.learn(&logs);
            odds = by_bit[0] - by_bit[1];
        }
        odds
    }

    #[test]
    fn a_steady_carrier_spells_no_bits_and_a_code_with_a_long_run_does() {
        assert!(last_bit((0..60).map(|_| 0)).abs() < 0.01);
        assert!(last_bit((0..60).map(|_| 1)).abs() < 0.01);
        assert!(last_bit((0..107).map(|second| usize::from(second < 60 && second % 2 == 0))) > 4.8);
    }
}
