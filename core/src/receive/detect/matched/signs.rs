//! Learning whether a carrier is reversed at all. Emulators of WWVB leave its phase code out, and
//! allowing for reversals that never come costs a weak signal a third of its evidence.

use crate::dsp::narrow::log_mean_exp;
use crate::receive::soft::MAX_STATES;

/// The log odds against a code begin here, and stay within these bounds. No frame of a real code
/// has enough like bits in a row to climb from the floor.
const AT_FIRST: f32 = -3.0;
const ODDS: [f32; 2] = [-40.0, 10.0];

/// For each sign of the carrier, the log odds that it always has that one.
pub(super) struct Signs([f32; 2]);

impl Signs {
    pub fn new() -> Self {
        Self([AT_FIRST; 2])
    }

    /// What the chance of each sign in the next second adds to its log-likelihood.
    pub fn priors(&self) -> [f32; 2] {
        let total = 1.0 + self.0[0].exp() + self.0[1].exp();
        self.0.map(|odds| ((1.0 + 2.0 * odds.exp()) / total).ln())
    }

    /// Learns from the log-likelihood of each symbol with each sign, the priors included. Gives that
    /// of each symbol with each phase bit, which without a code makes no difference.
    pub fn learn(&mut self, logs: &[f32]) -> [f32; MAX_STATES] {
        let (symbols, priors) = (logs.len() / 2, self.priors());
        let heard = |symbol: usize, sign: usize| logs[symbol + sign * symbols] - priors[sign];
        let by_bit = std::array::from_fn(|state| {
            let (symbol, bit) = (state % symbols, state / symbols % 2);
            let [plus, minus] = [0, 1].map(|sign| heard(symbol, sign) + self.0[sign]);
            log_mean_exp(&[heard(symbol, bit), plus, minus])
        });
        let by_sign = [0, 1].map(|it| log_mean_exp(&logs[it * symbols..][..symbols]) - priors[it]);
        for (odds, log) in self.0.iter_mut().zip(by_sign) {
            *odds = (*odds + log - log_mean_exp(&by_sign)).clamp(ODDS[0], ODDS[1]);
        }
        by_bit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Hears one symbol with these signs, each by 5 nats, and gives the last one's odds for bit 0.
    fn last_bit(signs: impl Iterator<Item = usize>) -> f32 {
        let (mut learner, mut odds) = (Signs::new(), 0.0);
        for sign in signs {
            let mut logs = learner.priors();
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
