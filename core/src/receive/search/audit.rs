//! Checking the best timeline against the evidence, for the faults that a margin cannot show.

use std::collections::BTreeMap;

use super::Timeline;
use crate::dsp::narrow::log_mean_exp;
use crate::receive::soft::{Alphabet, MAX_STATES, Window};
use crate::station::Role;

/// A second of the frame may speak against the timeline by this many nats by chance.
const BY_CHANCE: f32 = 3.0;
/// All the seconds together may exceed that by this much.
const MOST_REGRET: f32 = 6.0;
/// Seconds may differ from each other this much more than chance explains.
const USUAL_DISPERSION: f32 = 1.6;

/// What was heard in one second of the frame, in the minutes that had the same symbol due there.
#[derive(Default)]
struct Group {
    count: f32,
    /// The log-likelihood of each symbol.
    logs: [f32; MAX_STATES],
    /// The sum of the squares of each minute's log odds for the bit that was due.
    squares: f32,
}

/// `None` if some second keeps contradicting the timeline, as under another station's signal.
///
/// Otherwise, by what factor the evidence overstates itself. Adding up minutes assumes that their
/// errors are independent; interference that repeats each minute, or a biased receiver, shows as
/// some seconds of the frame being steadily clearer than others. Noise that the detector does
/// not model shows as seconds that are sure and wrong.
pub(super) fn audit(timeline: &Timeline, window: Window<'_>) -> Option<f32> {
    let alphabet = Alphabet::of(timeline.station);
    let mut groups: BTreeMap<(usize, usize), Group> = BTreeMap::new();
    let mut seconds = Vec::new();
    for minute in timeline.minutes(window) {
        let (frame, start) = (timeline.fit(minute, window).frame, timeline.start_of(minute));
        for (second, slot) in frame.slots().iter().enumerate() {
            let known = !matches!(slot.role, Role::Free(_) | Role::Morse);
            let Some(record) = window.get(start + second as i64).filter(|_| known) else {
                continue;
            };
            let group = groups.entry((usize::from(slot.symbol), second)).or_default();
            let log = |symbol| record.likelihoods.of(alphabet.with_symbol(symbol)).ln();
            (0..alphabet.symbols).for_each(|symbol| group.logs[symbol] += log(symbol));
            group.count += 1.0;
            let logs = std::array::from_fn(|it| if it < alphabet.symbols { log(it) } else { -1e3 });
            seconds.push((usize::from(slot.symbol), logs));
            group.squares += (log(0) - log(1)).powi(2);
        }
    }

    let regret = |(&(due, _), group): (&(usize, usize), &Group)| {
        let best = group.logs[..alphabet.symbols].iter().copied().fold(f32::MIN, f32::max);
        (best - group.logs[due] - BY_CHANCE).max(0.0)
    };
    if groups.iter().map(regret).sum::<f32>() > MOST_REGRET {
        return None;
    }

    // An analysis of variance, among the zeros and among the ones.
    let (mut between, mut within, mut freedom) = (0.0, 0.0, [0.0_f32; 2]);
    let mut calibrated = 0.0_f32;
    for bit in 0..2 {
        let members = || {
            groups
                .range((bit, 0)..(bit + 1, 0))
                .map(|(_, group)| (group, group.logs[bit] - group.logs[1 - bit]))
        };
        let mean = members().map(|(_, sum)| sum).sum::<f32>()
            / members().map(|(group, _)| group.count).sum::<f32>().max(1.0);
        for (group, sum) in members() {
            between += (sum - mean * group.count).powi(2) / group.count;
            within += group.squares - sum * sum / group.count;
            freedom = [freedom[0] + 1.0, freedom[1] + group.count - 1.0];
        }
        // True log odds have a variance of twice their mean.
        calibrated = calibrated.max(2.0 * mean);
    }
    let chance = (within / freedom[1].max(1.0)).max(calibrated).max(1e-3);
    Some(
        (between / (freedom[0] - 2.0).max(1.0) / chance / USUAL_DISPERSION)
            .max(overconfidence(&seconds)),
    )
}

/// The factor by which log-likelihoods must be divided to predict the symbols that were due, given
/// how common each is. Each second has the one due, and the log-likelihood of each.
fn overconfidence(seconds: &[(usize, [f32; MAX_STATES])]) -> f32 {
    let mut counts = [0.0_f32; MAX_STATES];
    seconds.iter().for_each(|&(due, _)| counts[due] += 1.0);
    let priors = counts.map(|count| count.max(1e-30).ln());
    let loss = |factor: f32| {
        let surprise = |&(due, logs): &(usize, [f32; MAX_STATES])| {
            let after: [f32; MAX_STATES] = std::array::from_fn(|i| logs[i] / factor + priors[i]);
            log_mean_exp(&after) - after[due]
        };
        seconds.iter().map(surprise).sum::<f32>()
    };
    // The loss has one valley.
    let unscaled = loss(1.0);
    let (mut factor, mut least) = (1.0, unscaled);
    for tried in [1.1, 1.2, 1.4, 1.7, 2.0, 2.5, 3.0, 4.5, 7.0, 10.0] {
        match loss(tried) {
            less if less < least => (factor, least) = (tried, less),
            _ => break,
        }
    }
    if least < unscaled - BY_CHANCE { factor } else { 1.0 }
}
