//! When to search, and over how many frames.
//!
//! A weak signal needs a long window, and a signal whose time has jumped needs a short one. So the
//! latest frames are searched in spans of several lengths, longest first. Each search is another
//! chance for noise to pass, and pays for that (a Bonferroni correction):
//!
//! ```text
//! cost of choosing a timeline = CHOICE_NATS + ln(searches so far) + another station's lead
//! ```

use chrono::TimeDelta;

use super::audit::audit;
use super::fit::with_leap;
use super::params::MAX_FRAMES;
use super::solve::{Outcome, Solution, solve};
use super::sync::starts_back_from;
use super::timeline::Timeline;
use crate::dsp::narrow::argmax;
use crate::receive::config::Detector;
use crate::receive::soft::Window;
use crate::receive::trace::{Rejection, Trace, TraceStage, Tracer};
use crate::station::Station;

/// The lengths of the spans, in frames. Each holds 3 to 4 dB less signal than the one before.
const SPANS: [i64; 7] = [MAX_FRAMES, 48, 20, 8, 4, 2, 1];
/// The cost of choosing one timeline. Derived: ln(3e9 seconds in a century * 6 stations * 4 carriers).
const CHOICE_NATS: f32 = 25.0;

/// What one search is asked.
pub struct Query<'a> {
    pub station: Station,
    /// The detector that the symbols come from, for the trace.
    pub detector: Detector,
    pub window: Window<'a>,
    /// The timeline that is locked, if another is wanted.
    pub known: Option<&'a Timeline>,
    /// No more symbols will come, so every span is searched now.
    pub is_final: bool,
    /// By how many nats a second another station's keying fits the same samples better.
    pub other_station_nats_per_s: f32,
}

/// The time search of one track.
#[derive(Default)]
pub struct Search {
    /// For each of the [`SPANS`], the end of the window when it was last searched.
    searched_at: [i64; SPANS.len()],
    /// The start of the span that last gave a time. Earlier seconds would only give an older time.
    earliest: i64,
    /// The second since which a time has been wanted, and the number of searches since.
    wanted_since: i64,
    searches: u32,
}

impl Search {
    /// Notes that at this second there is no signal, or no need for another time.
    pub fn rest(&mut self, second: i64) {
        (self.wanted_since, self.searches) = (second, 0);
    }

    /// Searches each span that is due, until one gives a time other than the known one.
    pub fn run(&mut self, query: Query<'_>, tracer: &mut Tracer) -> Option<Solution> {
        let end = query.window.end();
        let waited_s = end - self.wanted_since;
        // For a minute after the known time fell into doubt, the last frame may mix two times.
        if query.known.is_some() && waited_s < 60 && !query.is_final {
            return None;
        }
        // Any 60 seconds may give the time, so searches are most frequent after the first minute.
        let pause_s = if waited_s < 50 { 30 } else { (waited_s / 10 - 5).clamp(2, 60) };
        let mut previous_length = None;
        for (frames, searched_at) in SPANS.iter().zip(&mut self.searched_at) {
            let span = query.window.part(self.earliest.max(end - 60 * frames), end);
            let length = span.symbols.len() as i64;
            let is_repeat = previous_length.replace(length) == Some(length);
            // A long span is due when about a twelfth of it is new.
            let is_due = query.is_final || end - *searched_at >= pause_s.max((length - 60) / 12);
            if is_repeat || !is_due {
                continue;
            }
            (*searched_at, self.searches) = (end, self.searches + 1);
            let other_station_nats = query.other_station_nats_per_s * length as f32;
            let choice_nats = CHOICE_NATS + (self.searches as f32).ln() + other_station_nats;
            let mut outcome = solve(query.station, span, choice_nats);
            outcome.result = outcome.result.and_then(|solution| query.refine(solution, span));
            tracer.record(|| query.trace(span, &outcome));
            if let Ok(solution) = outcome.result {
                self.earliest = span.first;
                return Some(solution);
            }
        }
        None
    }
}

impl Query<'_> {
    /// Gives a span's solution its leap second, and compares it with the known timeline.
    fn refine(&self, mut solution: Solution, span: Window<'_>) -> Result<Solution, Rejection> {
        solution.timeline = with_leap(solution.timeline, self.window);
        let Some(known) = self.known else { return Ok(solution) };
        if known.agrees_with(&solution.timeline) {
            return Err(Rejection::SameTime);
        }
        // Seconds of the old time look certain and wrong, which the audit takes for overdispersion.
        let clear = after_break(known, &solution.timeline, span);
        if let Some(overdispersion) = clear.and_then(|part| audit(&solution.timeline, part)) {
            solution.overdispersion = solution.overdispersion.min(overdispersion);
        }
        Ok(solution)
    }

    fn trace(&self, span: Window<'_>, outcome: &Outcome) -> Trace {
        let utc_at_end = |timeline: Timeline| {
            let minute = timeline.minute_at(span.end());
            minute.start() + TimeDelta::seconds(span.end() - timeline.start_of(minute))
        };
        Trace {
            stage: TraceStage::Search,
            offset_s: self.window.symbols.last().map_or(0.0, |last| last.start_s + 1.0),
            span_s: span.symbols.len() as f64,
            station: Some(self.station),
            detector: self.detector,
            utc: outcome.best.map(utc_at_end),
            margin_nats: outcome.margin_nats,
            rejection: outcome.result.err(),
        }
    }
}

/// The end of a window that is clear of the old timeline, unless that is the whole window.
fn after_break<'a>(old: &Timeline, new: &Timeline, window: Window<'a>) -> Option<Window<'a>> {
    let mut lead = 0.0;
    let leads = starts_back_from(window.end() - 60, window).map(|start| {
        let minute = window.part(start, start + 60);
        lead += new.score(minute) - old.score(minute);
        lead
    });
    // The break may lie anywhere in the earliest minute that adds to the lead, so that is left out.
    let from = window.end() - 60 * argmax(leads).max(1) as i64;
    (from > window.first).then(|| window.part(from, window.end()))
}
