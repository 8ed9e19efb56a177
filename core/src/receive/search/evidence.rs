//! The evidence that soft symbols form a station's frames, whatever time they hold.
//!
//! Another signal, read with this station's alphabet, gives some symbols far more often than others.
//! That alone fits the frames better than equally likely symbols do, since frames are mostly zeros.
//! So both hypotheses get the frequencies `p(s)` that the symbols really have, which are estimated
//! by expectation-maximisation. With `A[t]` the symbols that the frame allows in second `t`:
//!
//! ```text
//! unordered = sum over t of ln( sum over all s     of p(s) L[t](s) )
//! framed    = sum over t of ln( sum over s in A[t] of p(s) L[t](s) / sum over s in A[t] of p(s) )
//! ```
//!
//! `framed` also gains what the fixed bits of a phase code add to the frame sync.

use super::sync::{frame_starts, sync_margin};
use super::tables::Tables;
use crate::receive::soft::{Alphabet, MAX_STATES, SoftSymbol, States, Window};
use crate::station::Station;

/// The iterations of expectation-maximisation. Empirical; checked by
/// `cargo bench --bench diagnoses -- names`.
const ITERATIONS: usize = 8;
/// The count that each symbol has before any is heard. Derived: Jeffreys' prior.
const PRIOR_COUNT: f32 = 0.5;

/// Scores against equally likely symbols, in nats.
#[derive(Debug, Clone, Copy)]
pub struct FrameEvidence {
    /// The score of frames at their best start.
    pub framed_nats: f32,
    /// The score of the same symbols in random order.
    unordered_nats: f32,
    /// By how much the best start beats the next.
    pub start_nats: f32,
}

impl FrameEvidence {
    /// The log odds for frames against the same symbols in random order.
    pub fn order_nats(self) -> f32 {
        self.framed_nats - self.unordered_nats
    }
}

pub fn frame_evidence(station: Station, window: Window<'_>) -> FrameEvidence {
    let (alphabet, starts) = (Alphabet::of(station), frame_starts(station, window));
    let frequencies = frequencies(alphabet, window);
    let mut evidence = FrameEvidence {
        framed_nats: starts[0].score,
        unordered_nats: 0.0,
        start_nats: sync_margin(&starts),
    };
    for (second, soft) in (window.first..).zip(window.symbols) {
        let allowed = Tables::of(station).sync[(second - starts[0].value).rem_euclid(60) as usize];
        let score = |states, weights| mean_likelihood(soft, alphabet, states, weights).ln();
        // The sync score has taken the allowed symbols as equally likely.
        evidence.framed_nats += score(allowed, &frequencies) - score(allowed, &[1.0; MAX_STATES]);
        evidence.unordered_nats += score(States::MAX, &frequencies);
    }
    evidence
}

/// The weighted mean likelihood of the symbols that occur in a set of states.
fn mean_likelihood(
    soft: &SoftSymbol,
    alphabet: Alphabet,
    states: States,
    weights: &[f32; MAX_STATES],
) -> f32 {
    let (mut sum, mut total) = (0.0, 0.0);
    for symbol in (0..alphabet.symbols).filter(|&it| alphabet.with_symbol(it) & states != 0) {
        sum += weights[symbol] * soft.likelihoods.of(alphabet.with_symbol(symbol));
        total += weights[symbol];
    }
    sum / total
}

/// The expected count of each symbol.
fn frequencies(alphabet: Alphabet, window: Window<'_>) -> [f32; MAX_STATES] {
    let mut counts = [1.0; MAX_STATES];
    for _ in 0..ITERATIONS {
        let before = std::mem::replace(&mut counts, [PRIOR_COUNT; MAX_STATES]);
        for soft in window.symbols {
            let joint = |it: usize| before[it] * soft.likelihoods.of(alphabet.with_symbol(it));
            let total: f32 = (0..alphabet.symbols).map(joint).sum();
            (0..alphabet.symbols).for_each(|symbol| counts[symbol] += joint(symbol) / total);
        }
    }
    counts
}
