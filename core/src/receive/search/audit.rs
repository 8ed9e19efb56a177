//! Goodness of fit of the best timeline, for the faults that a margin cannot show.
//!
//! Adding up frames assumes that the likelihoods are calibrated and their errors independent. The
//! seconds are grouped by their place in the frame and the symbol due there, and tested three ways:
//!
//! ```text
//! misfit      = sum over groups of max(0, ln L(best symbol) - ln L(symbol due) - CHANCE_NATS)
//! F           = variance of the bits' log odds between groups / variance within groups
//! temperature = the T for which L^(1/T) predicts the symbols due with the least cross-entropy
//!
//! overdispersion = max(F / MAX_VARIANCE_RATIO, temperature)
//! ```
//!
//! Misfit shows a place that keeps contradicting the timeline, as under another station's signal.
//! The analysis of variance shows interference that repeats each minute. Temperature scaling shows
//! noise that the detector does not model, which makes seconds certain and wrong.

use std::collections::BTreeMap;

use super::timeline::Timeline;
use crate::dsp::narrow::log_mean_exp;
use crate::receive::soft::{Alphabet, MAX_STATES, Window};
use crate::station::Role;

/// A log-likelihood ratio up to this is put down to chance. Derived: noise exceeds it with a
/// probability of at most e^-3, or 5 %.
const CHANCE_NATS: f32 = 3.0;
/// The most misfit that a timeline may have. Empirical; checked by `cargo bench --bench air`.
const MAX_MISFIT_NATS: f32 = 6.0;
/// The largest F that is put down to chance. Empirical; checked by `cargo bench --bench air`.
const MAX_VARIANCE_RATIO: f32 = 1.6;

/// One second whose symbol follows from the timeline.
struct Observation {
    due: usize,
    /// The log-likelihood of each symbol.
    logs: [f32; MAX_STATES],
}

/// The seconds at one place in the frame that had the same symbol due.
#[derive(Default)]
struct Group {
    due: usize,
    count: f32,
    /// The summed log-likelihood of each symbol.
    logs: [f32; MAX_STATES],
    /// The sum of the squared log odds between the symbols 0 and 1.
    squares: f32,
}

/// The overdispersion, which is at least 1, or `None` if the misfit is too large.
pub fn audit(timeline: &Timeline, window: Window<'_>) -> Option<f32> {
    let alphabet = Alphabet::of(timeline.station);
    let (mut groups, mut observations) = (BTreeMap::<_, Group>::new(), Vec::new());
    for minute in timeline.minutes(window) {
        let (frame, start) = (timeline.fit(minute, window).frame, timeline.start_of(minute));
        for (place, slot) in (0..).zip(frame.slots()) {
            let is_known = !matches!(slot.role, Role::Free(_) | Role::Morse);
            let Some(received) = window.get(start + place).filter(|_| is_known) else { continue };
            let due = usize::from(slot.symbol);
            let group = groups.entry((due, place)).or_insert(Group { due, ..Group::default() });
            // A symbol that the station does not have is impossible.
            let mut logs = [-1e3; MAX_STATES];
            for (symbol, log) in logs.iter_mut().enumerate().take(alphabet.symbols) {
                *log = received.likelihoods.of(alphabet.with_symbol(symbol)).ln();
                group.logs[symbol] += *log;
            }
            group.count += 1.0;
            group.squares += (logs[0] - logs[1]).powi(2);
            observations.push(Observation { due, logs });
        }
    }
    let groups: Vec<Group> = groups.into_values().collect();
    let misfit = |group: &Group| {
        let best = group.logs[..alphabet.symbols].iter().copied().fold(f32::MIN, f32::max);
        (best - group.logs[group.due] - CHANCE_NATS).max(0.0)
    };
    let fits = groups.iter().map(misfit).sum::<f32>() <= MAX_MISFIT_NATS;
    fits.then(|| (variance_ratio(&groups) / MAX_VARIANCE_RATIO).max(temperature(&observations)))
}

/// The F statistic of a one-way analysis of variance, pooled over the zeros and the ones.
fn variance_ratio(groups: &[Group]) -> f32 {
    let (mut between, mut within, mut calibrated_variance) = (0.0, 0.0, 0.0_f32);
    // The degrees of freedom. The two means take one each.
    let (mut between_dof, mut within_dof) = (-2.0_f32, 0.0_f32);
    for bit in 0..2 {
        let members = || groups.iter().filter(|group| group.due == bit);
        let log_odds = |group: &Group| group.logs[bit] - group.logs[1 - bit];
        let count: f32 = members().map(|group| group.count).sum();
        let mean = members().map(log_odds).sum::<f32>() / count.max(1.0);
        for group in members() {
            between += (log_odds(group) - mean * group.count).powi(2) / group.count;
            within += group.squares - log_odds(group).powi(2) / group.count;
            between_dof += 1.0;
            within_dof += group.count - 1.0;
        }
        // Calibrated log odds in Gaussian noise have a variance of twice their mean.
        calibrated_variance = calibrated_variance.max(2.0 * mean);
    }
    let within_variance = (within / within_dof.max(1.0)).max(calibrated_variance).max(1e-3);
    between / between_dof.max(1.0) / within_variance
}

/// The factor by which the log-likelihoods must be divided to predict the symbols due best, given
/// how common each symbol is. It is 1 unless the improvement is more than chance.
fn temperature(observations: &[Observation]) -> f32 {
    let mut counts = [0.0_f32; MAX_STATES];
    observations.iter().for_each(|observation| counts[observation.due] += 1.0);
    let priors = counts.map(|count| count.max(1e-30).ln());
    let cross_entropy = |temperature: f32| {
        let loss = |Observation { due, logs }: &Observation| {
            let joint: [_; MAX_STATES] = std::array::from_fn(|i| logs[i] / temperature + priors[i]);
            log_mean_exp(&joint) - joint[*due]
        };
        observations.iter().map(loss).sum::<f32>()
    };
    // The cross-entropy has one minimum, so the search stops when it rises.
    let unscaled = cross_entropy(1.0);
    let (mut best, mut least) = (1.0, unscaled);
    for temperature in [1.1, 1.2, 1.4, 1.7, 2.0, 2.5, 3.0, 4.5, 7.0, 10.0] {
        match cross_entropy(temperature) {
            loss if loss < least => (best, least) = (temperature, loss),
            _ => break,
        }
    }
    if least < unscaled - CHANCE_NATS { best } else { 1.0 }
}
