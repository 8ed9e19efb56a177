//! One search of one window: a multiple-hypothesis test among all timelines.
//!
//! The frame sync and the scans propose the best timelines and their closest rivals, and each is
//! scored in full. The best one is accepted if it passes the audit and both of these tests:
//!
//! ```text
//! score(best) - the cost of choosing it                                >= MARGIN_NATS
//! (score(best) - ln sum over others of exp(score)) / overdispersion    >= MARGIN_NATS
//! ```
//!
//! The second test sums the others, because they are distinct times, each proposed once. The sum is
//! then the posterior odds of a wrong time, which matters when a weak signal leaves many rivals
//! nearly equal. The validation takes only the best of its rivals: its explanations differ mostly
//! in where a break lies, and a Viterbi pass finds the best of those without listing them.

use super::audit::audit;
use super::params::{MARGIN_NATS, WRONG_ZONE_NATS};
use super::ranked::{Ranked, Scored, lead, rank};
use super::scan::Scan;
use super::sync::{frame_starts, sync_margin};
use super::tables::on_air;
use super::timeline::Timeline;
use crate::dsp::narrow::log_mean_exp;
use crate::receive::soft::{OUTLIER_NATS, Window};
use crate::receive::trace::Rejection;
use crate::station::{DAYS, MINUTES_PER_DAY, Station, UtcMinute};

/// The search gives up if the frame sync leaves more starts than this within the margin. It bounds
/// the work. Empirical; checked by `cargo bench --bench air -- weak`.
const MAX_STARTS: usize = 8;
/// The candidates of a scan are scored in full only if its best leads by this much. It saves work
/// that cannot reach the margin. Empirical; checked by `cargo bench --bench air -- weak`.
const MIN_SCAN_LEAD_NATS: f32 = 4.0;

/// A timeline that has passed the search's tests.
#[derive(Debug, Clone, Copy)]
pub struct Solution {
    pub timeline: Timeline,
    /// The factor by which the log-likelihoods overstate the evidence. It is 1 in white noise.
    pub overdispersion: f32,
}

/// The outcome of one search.
pub struct Outcome {
    /// The best timeline, if the search came as far as scoring any.
    pub best: Option<Timeline>,
    /// The margin in the test that failed, or over the other timelines if none did.
    pub margin_nats: f32,
    pub result: Result<Solution, Rejection>,
}

/// Searches a window. `choice_nats` is the cost of choosing one timeline, against random symbols.
pub fn solve(station: Station, window: Window<'_>, choice_nats: f32) -> Outcome {
    let rejected = |best, margin_nats, why| Outcome { best, margin_nats, result: Err(why) };
    let starts = frame_starts(station, window);
    let likely = starts.partition_point(|start| start.score > starts[0].score - MARGIN_NATS);
    if starts[0].score < MARGIN_NATS / 2.0 || likely > MAX_STARTS {
        return rejected(None, sync_margin(&starts), Rejection::NoFrameSync);
    }

    let (mut candidates, mut scan_leads) = (Ranked::new(), Vec::new());
    for &Scored { value: second, .. } in &starts[..likely] {
        match proposals(station, &Scan::new(station, window, second)) {
            Err(lead_nats) => scan_leads.push(lead_nats),
            Ok(proposals) => candidates.extend(proposals.into_iter().map(|(minute, summer)| {
                let by_rule = Timeline { station, minute, second, summer_time: None, leap: None };
                score_in_zone(by_rule, summer, window)
            })),
        }
    }
    rank(&mut candidates);
    let Some(&Scored { value: timeline, score }) = candidates.first() else {
        return rejected(None, scan_leads.first().copied().unwrap_or(0.0), Rejection::LowMargin);
    };
    // Outliers say nothing against a timeline, but each is a sign that this is not the station.
    // Under interference there are many, so they at most double what is asked.
    let outliers: f32 = window.symbols.iter().map(|symbol| 1.0 - symbol.reliability).sum();
    let choice_nats = choice_nats + (OUTLIER_NATS * outliers).min(choice_nats);
    if score - choice_nats < MARGIN_NATS {
        return rejected(Some(timeline), score - choice_nats, Rejection::LowLikelihood);
    }

    candidates
        .retain(|it| (it.value.minute, it.value.second) != (timeline.minute, timeline.second));
    let others: Vec<f32> = candidates.iter().map(|other| other.score).collect();
    let margin_nats = score - log_mean_exp(&others) - (others.len() as f32).ln();
    if margin_nats.is_nan() || margin_nats < MARGIN_NATS {
        return rejected(Some(timeline), margin_nats, Rejection::LowMargin);
    }
    let Some(overdispersion) = audit(&timeline, window) else {
        return rejected(Some(timeline), margin_nats, Rejection::Misfit);
    };
    let (margin_nats, solution) =
        (margin_nats / overdispersion, Solution { timeline, overdispersion });
    let result = if margin_nats >= MARGIN_NATS { Ok(solution) } else { Err(Rejection::LowMargin) };
    Outcome { best: Some(timeline), margin_nats, result }
}

/// Scores a timeline that follows the summer-time rule. If it was read in a zone that the rule does
/// not give, it is also tried fixed in that zone, and the better of the two is kept.
fn score_in_zone(by_rule: Timeline, summer_time: bool, window: Window<'_>) -> Scored<Timeline> {
    let score = by_rule.score(window);
    if by_rule.minutes(window).any(|minute| by_rule.is_summer(minute) != summer_time) {
        let fixed = Timeline { summer_time: Some(summer_time), ..by_rule };
        let fixed_score = fixed.score(window) - WRONG_ZONE_NATS;
        if fixed_score > score {
            return Scored { value: fixed, score: fixed_score };
        }
    }
    Scored { value: by_rule, score }
}

/// The best candidates for the last frame's on-air minute and their closest rivals, each with
/// whether it was read as summer time. If no scan has a clear best, the error is the lead in nats.
fn proposals(station: Station, scan: &Scan<'_>) -> Result<Vec<(UtcMinute, bool)>, f32> {
    let counts = scan.counts(16);
    let require = |lead_nats: f32| {
        let lead_nats = lead_nats.max(lead(&counts));
        if lead_nats < MIN_SCAN_LEAD_NATS { Err(lead_nats) } else { Ok(()) }
    };
    let times = scan.times_of_day(10);
    // A change of zone splits the evidence between two times of day, so the third is the rival.
    require(times[0].score - times[2].score)?;
    let days = scan.days(times[0].value, 16);
    require(lead(&days))?;

    // The best time on each day, each time on the best day, and a close second time on its own days.
    let local = |day: &Scored<i64>, time: &Scored<i64>| day.value * MINUTES_PER_DAY + time.value;
    let mut locals: Vec<i64> = days.iter().map(|day| local(day, &times[0])).collect();
    for time in &times[1..] {
        locals.push(local(&days[0], time));
        if time.score > times[0].score - MARGIN_NATS && time.score >= times[2].score {
            locals.extend(scan.days(time.value, 4).iter().map(|day| local(day, time)));
        }
    }
    let mut all: Vec<_> = counts.iter().map(|count| (count.value, false)).collect();
    for summer_time in [false, station.description().zone.summer.is_some()] {
        all.extend(locals.iter().map(|&local| (on_air(station, local, summer_time), summer_time)));
    }
    let century = DAYS.start - 1..=DAYS.end;
    all.retain(|(minute, _)| century.contains(&minute.0.div_euclid(MINUTES_PER_DAY)));
    all.sort_unstable();
    all.dedup();
    Ok(all)
}
