//! The soft decision for one second: a likelihood ratio for each state.
//!
//! With `x` the second's samples and `N` the number of states:
//!
//! ```text
//! L(s) = p(x | s) / ((1/N) sum over all s' of p(x | s'))     for a state s
//! L(S) = (1/|S|) sum over s in S of L(s)                     for a set S of equally likely states
//! ```
//!
//! So `L` compares a state with a random one, and a second that says nothing has `L = 1` throughout.

use super::alphabet::{Alphabet, MAX_STATES, States};
use crate::dsp::narrow::argmax;

/// `1 / |S|` for each set of states `S`.
const RECIPROCAL_SIZES: [f32; 1 << MAX_STATES] = {
    let (mut reciprocals, mut states) = ([0.0; 1 << MAX_STATES], 1);
    while states < reciprocals.len() {
        reciprocals[states] = 1.0 / states.count_ones() as f32;
        states += 1;
    }
    reciprocals
};

/// The likelihood ratio of each state in one second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Likelihoods {
    /// The sum over each subset of states 0 to 2, and of states 3 to 5. The search asks about sets
    /// very often, and this answers with two lookups.
    subset_sums: [[f32; 8]; 2],
}

impl Likelihoods {
    /// A second that says nothing.
    pub const NONE: Self = Self::new([1.0; MAX_STATES]);

    const fn new([a, b, c, d, e, f]: [f32; MAX_STATES]) -> Self {
        let low = [0.0, a, b, a + b, c, a + c, b + c, a + b + c];
        let high = [0.0, d, e, d + e, f, d + f, e + f, d + e + f];
        Self { subset_sums: [low, high] }
    }

    /// From a log-likelihood for each state. No state is put more than 40 nats below the best, so
    /// that products of likelihoods do not underflow.
    pub fn from_logs(logs: &[f32]) -> Self {
        let top = logs.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        let mut likelihoods = [1.0; MAX_STATES];
        likelihoods.iter_mut().zip(logs).for_each(|(out, log)| *out = (log - top).max(-40.0).exp());
        let mean = likelihoods[..logs.len()].iter().sum::<f32>() / logs.len() as f32;
        if mean > 0.0 { Self::new(likelihoods.map(|it| it / mean)) } else { Self::NONE }
    }

    /// Mixes in [`Likelihoods::NONE`], weighted by the probability that the signal was absent.
    pub fn diluted(self, absent: f32) -> Self {
        Self::new(std::array::from_fn(|state| self.of(1 << state) * (1.0 - absent) + absent))
    }

    /// Raises the symbols' likelihoods to a power from 0 to 1, and keeps the odds of the phase bit.
    pub fn tempered(self, alphabet: Alphabet, power: f32) -> Self {
        let log =
            |state: usize| power * self.of(alphabet.with_symbol(state % alphabet.symbols)).ln();
        let logs: [f32; MAX_STATES] = std::array::from_fn(log);
        let symbols = Self::from_logs(&logs[..alphabet.states()]);
        if alphabet.has_phase {
            symbols.with_phase(alphabet, self.phase_odds(alphabet))
        } else {
            symbols
        }
    }

    /// Keeps the symbols' likelihoods, and sets the log odds that the phase bit is 1.
    pub fn with_phase(self, alphabet: Alphabet, log_odds: f32) -> Self {
        let bits = [log_odds, -log_odds].map(|odds| 2.0 / (1.0 + odds.exp()));
        let symbol = |state: usize| self.of(alphabet.with_symbol(state % alphabet.symbols));
        Self::new(std::array::from_fn(|i| symbol(i) * bits[usize::from(i >= alphabet.symbols)]))
    }

    /// The likelihood ratio `L(S)` of a set of states.
    pub fn of(&self, states: States) -> f32 {
        let states = usize::from(states) % RECIPROCAL_SIZES.len();
        let [low, high] = &self.subset_sums;
        (low[states % 8] + high[states / 8]) * RECIPROCAL_SIZES[states]
    }

    /// The log odds that the received phase bit is 1.
    pub fn phase_odds(&self, alphabet: Alphabet) -> f32 {
        let zeros = alphabet.zeros();
        (self.of(zeros << alphabet.symbols) / self.of(zeros)).ln()
    }

    /// The expected log odds, in nats, for the true one of the symbols 0 and 1 against the other.
    pub fn information(&self, alphabet: Alphabet) -> f32 {
        let [zero, one] = [0, 1].map(|symbol| self.of(alphabet.with_symbol(symbol)));
        (one / zero).ln() * (one - zero) / (one + zero)
    }

    /// The hard decision: the likeliest symbol, if it is likelier than all others together.
    pub fn symbol(&self, alphabet: Alphabet) -> Option<usize> {
        let likelihood = |symbol| self.of(alphabet.with_symbol(symbol));
        let best = argmax((0..alphabet.symbols).map(likelihood));
        (likelihood(best) * 2.0 > alphabet.symbols as f32).then_some(best)
    }
}
