//! Soft limiting of the log-likelihoods, because real errors have heavier tails than Gaussian noise.
//!
//! ```text
//! d' = d                               for d ≤ G      d is a state's deficit against the best one
//! d' = G + M ln(1 + (d − G) / M)       for d > G, but no more than M
//! ```

use super::templates::Templates;
use crate::dsp::narrow::greatest;
use crate::receive::detect::detection::{MAX_PHASE_BIT_NATS, MAX_SYMBOL_NATS};
use crate::receive::soft::{Alphabet, Likelihoods};

// Tunables. Empirical; checked by `never-wrong` in `sim/`.
/// G: the deficit up to which the Gaussian model is believed in full. M is [`MAX_SYMBOL_NATS`].
const LINEAR_NATS: f32 = 6.0;

/// Takes a log-likelihood for each template.
pub(super) fn limited_likelihoods(logs: &[f32], templates: &Templates) -> Likelihoods {
    let top = greatest(logs);
    let limited = |state: usize| {
        let log = logs[state % logs.len()];
        let excess = (top - log - LINEAR_NATS).max(0.0);
        let compressed = MAX_SYMBOL_NATS * (excess / MAX_SYMBOL_NATS).ln_1p();
        (log - top + excess - compressed).max(-MAX_SYMBOL_NATS)
    };
    // Without a reversal code, the state with the other phase bit has the same template.
    let state = |i: usize| limited(i).max(limited(i + templates.symbols) - MAX_PHASE_BIT_NATS);
    let states = Alphabet::of(templates.station).states();
    Likelihoods::from_logs(&(0..states).map(state).collect::<Vec<_>>())
}
