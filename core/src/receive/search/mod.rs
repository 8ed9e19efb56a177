//! The time search: which minute phase, time of day and date explain all the evidence so far.

mod audit;
mod contenders;
mod counter;
mod foresight;
mod polarity;
mod prevailing;
mod ranked;
mod scan;
mod tables;
mod timeline;

use std::iter::repeat;

use super::config::Detector;
use super::soft::{Alphabet, Polarity, Window};
use super::trace::Tracer;
use crate::dsp::narrow::{argmax, log_mean_exp};
use crate::station::{DAYS, MINUTES_PER_DAY, PhaseCode, Station, UtcMinute};
pub(super) use contenders::{TimeShift, contenders};
pub(super) use foresight::Predictor;
use ranked::lead;
use scan::Frames;
pub(super) use tables::Tables;
use tables::on_air;
pub(super) use timeline::{FittedFrame, Timeline, states};

/// The most frames that one search takes in. A counter's low bits wrap no more often.
pub(super) const MAX_FRAMES: i64 = 127;

/// How many frames are searched together.
const SPANS: [i64; 7] = [MAX_FRAMES, 48, 20, 8, 4, 2, 1];

/// By how many nats a time must beat all others together: over a million to one.
pub(super) const MARGIN_NATS: f32 = 14.0;
/// What the choice of a timeline costs against random symbols: there are 3e9 of them, and each is
/// tried for six stations on up to four carriers. Each further try costs as well.
const CHOICE: f32 = 25.0;
/// What a leap second costs a timeline, at the end of a month.
const LEAP_SECOND: f32 = 3.0;
/// What it costs a timeline to be in summer time when the rule says winter, or the reverse.
const AGAINST_THE_RULE: f32 = 6.0;
/// The fixed parts of a frame may leave so many places for its start, which are then scored in full.
const MOST_STARTS: usize = 8;
/// A scan whose best leads by less than this cannot end in a margin.
const PROMISING: f32 = 4.0;

/// A timeline beyond reasonable doubt.
#[derive(Debug, Clone, Copy)]
pub(super) struct Solution {
    pub timeline: Timeline,
    /// The factor by which the evidence overstates itself; 1 in white noise.
    pub overdispersion: f32,
}

/// How well the frame that begins at a second fits the parts that every frame has, and under which
/// polarity.
pub(super) fn sync(station: Station, window: Window<'_>, start: i64) -> (Polarity, f32) {
    window.best_score(start, &Tables::of(station).sync, Alphabet::of(station))
}

/// Where the window's last frame begins, and by how many nats that beats every other place.
pub(super) fn frame_start(station: Station, window: Window<'_>) -> (i64, f32) {
    let starts = frame_starts(station, window);
    (starts[0].0, starts[0].1 - starts[1].1.max(0.0))
}

/// Each place at which the last frame may begin, and how well the fixed parts fit it, best first.
fn frame_starts(station: Station, window: Window<'_>) -> Vec<(i64, f32)> {
    let total = |last_start: i64| {
        let starts =
            (0..).map(|age| last_start - 60 * age).take_while(|start| start + 60 > window.first);
        // A record holds the score of the frame that ends with it.
        let kept = |start: i64| {
            window.get(start + 59).filter(|_| start >= window.first).map(|record| record.sync)
        };
        starts
            .map(|start| kept(start).unwrap_or_else(|| sync(station, window, start).1))
            .sum::<f32>()
    };
    let mut starts: Vec<_> = (window.end() - 60..window.end()).map(|it| (it, total(it))).collect();
    starts.sort_by(|a, b| b.1.total_cmp(&a.1));
    starts
}

/// The local time of day, in minutes, that the last frame most likely names, if it is fairly sure.
pub(super) fn time_of_day(station: Station, window: Window<'_>, last_start: i64) -> Option<i64> {
    let times = Frames::new(station, window, last_start).times_of_day(2);
    (lead(&times) > 7.0).then(|| times[0].0)
}

/// The time search of one track.
#[derive(Default)]
pub(super) struct Search {
    /// For each of the [`SPANS`], the end of the window when it was last searched.
    tried_at: [i64; SPANS.len()],
    /// Where the stretch that last gave a time begins. What lies before it would only give an
    /// older time again.
    since: i64,
    /// Since when a time has been wanted of the present signal, and how often it was looked for.
    wanted_since: i64,
    tries: u32,
}

/// What one search is asked.
pub(super) struct Query<'a> {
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

impl Search {
    /// There is no signal at a second, or no need of another time.
    pub fn rest(&mut self, second: i64) {
        (self.wanted_since, self.tries) = (second, 0);
    }

    /// Searches the whole window, then ever shorter ends of it, for a time other than the `known`.
    /// Unless it is the `last_chance`, a span is left alone until enough of it is new: a little at
    /// first, since any 60 seconds may give the time, and more as hope fades.
    pub fn run(&mut self, query: Query<'_>, _tracer: &mut Tracer) -> Option<Solution> {
        let Query {
            station,
            window,
            known,
            is_final: last_chance,
            other_station_nats_per_s,
            detector: _,
        } = query;
        let (mut longer, waited) = (i64::MAX, window.end() - self.wanted_since);
        // Until a frame after the known time was shaken, the last one may hold parts of two times.
        if known.is_some() && waited < 60 && !last_chance {
            return None;
        }
        let pause = if waited < 50 { 30 } else { (waited / 10 - 5).clamp(2, 60) };
        SPANS.iter().zip(&mut self.tried_at).find_map(|(frames, tried_at)| {
            let part = window.part(self.since.max(window.end() - 60 * frames), window.end());
            let length = part.symbols.len() as i64;
            let due = last_chance || window.end() - *tried_at >= ((length - 60) / 12).max(pause);
            if length == std::mem::replace(&mut longer, length) || !due {
                return None;
            }
            (*tried_at, self.tries) = (window.end(), self.tries + 1);
            let choice =
                CHOICE + (self.tries as f32).ln() + other_station_nats_per_s * length as f32;
            let found = search_all_of(station, part, MARGIN_NATS + choice)?;
            let timeline = with_leap(found.timeline, window);
            let is_new = known.is_none_or(|known| !known.agrees_with(&timeline));
            self.since = if is_new { part.first } else { self.since };
            let since_break = known.and_then(|known| after_break(known, &timeline, part));
            let own = since_break.and_then(|part| audit::audit(&timeline, part));
            let overdispersion = found.overdispersion.min(own.unwrap_or(f32::MAX));
            is_new.then_some(Solution { timeline, overdispersion })
        })
    }
}

/// The end of a window that is clear of the old time, unless that is all of it. Seconds of that
/// time would seem sure and wrong, as if the evidence overstated itself.
fn after_break<'a>(old: &Timeline, new: &Timeline, window: Window<'a>) -> Option<Window<'a>> {
    let starts = (1..).map(|age| window.end() - 60 * age).take_while(|it| it + 60 > window.first);
    let leads = starts.scan(0.0, |lead, start| {
        let minute = window.part(start, start + 60);
        *lead += new.score(minute) - old.score(minute);
        Some(*lead)
    });
    // The break may lie anywhere in the earliest minute that adds to the lead.
    let from = window.end() - 60 * argmax(leads).max(1) as i64;
    (from > window.first).then(|| window.part(from, window.end()))
}

/// The one timeline that explains a window, if it beats random symbols by `least` nats.
fn search_all_of(station: Station, window: Window<'_>, least: f32) -> Option<Solution> {
    let mut starts = frame_starts(station, window);
    let best = starts[0].1;
    starts.retain(|start| start.1 > best - MARGIN_NATS);
    if best < MARGIN_NATS / 2.0 || starts.len() > MOST_STARTS {
        return None;
    }
    let proposed = starts.into_iter().flat_map(|(start, _)| {
        proposals(station, &Frames::new(station, window, start)).into_iter().zip(repeat(start))
    });
    let mut scored: Vec<(Timeline, f32)> = Vec::new();
    for ((minute, summer_time), last_start) in proposed {
        let by_rule =
            Timeline { station, minute, second: last_start, summer_time: None, leap: None };
        let mut best = (by_rule, by_rule.score(window));
        if by_rule.minutes(window).any(|minute| by_rule.is_summer(minute) != summer_time) {
            let fixed = Timeline { summer_time: Some(summer_time), ..by_rule };
            let score = fixed.score(window) - AGAINST_THE_RULE;
            best = if score > best.1 { (fixed, score) } else { best };
        }
        scored.push(best);
    }
    scored.sort_by(|a, b| b.1.total_cmp(&a.1));
    let &(timeline, score) = scored.first()?;
    let anchor = |it: &Timeline| (it.minute, it.second);
    let others = scored.iter().filter(|other| anchor(&other.0) != anchor(&timeline));
    let others: Vec<f32> = others.map(|other| other.1).collect();
    let margin = score - log_mean_exp(&others) - (others.len() as f32).ln();
    if !(margin >= MARGIN_NATS && score >= least) {
        return None;
    }
    let overdispersion = audit::audit(&timeline, window)?;
    (margin / overdispersion >= MARGIN_NATS).then_some(Solution { timeline, overdispersion })
}

/// The best candidates for the last frame's on-air minute, and their closest rivals. Each comes
/// with the zone that it was read in.
fn proposals(station: Station, frames: &Frames<'_>) -> Vec<(UtcMinute, bool)> {
    let counted = match &station.description().phase_code {
        Some(PhaseCode::Reversal { counter, .. }) => frames.counts(counter, 16),
        _ => Vec::new(),
    };
    let times = frames.times_of_day(10);
    let promising = lead(&counted) > PROMISING;
    // A change of zone in the window splits the evidence between two times of day.
    if !promising && times[0].1 - times[2].1 < PROMISING {
        return Vec::new();
    }
    let days = frames.days(times[0].0, 16);
    if !promising && lead(&days) < PROMISING {
        return Vec::new();
    }

    let mut locals: Vec<i64> =
        days.iter().map(|day| day.0 * MINUTES_PER_DAY + times[0].0).collect();
    for &(time, score) in &times[1..] {
        locals.push(days[0].0 * MINUTES_PER_DAY + time);
        if score > times[0].1 - MARGIN_NATS && score >= times[2].1 {
            locals.extend(frames.days(time, 4).iter().map(|day| day.0 * MINUTES_PER_DAY + time));
        }
    }
    let zones = [false, true]
        .into_iter()
        .take(1 + usize::from(station.description().zone.summer.is_some()));
    let in_zone = |summer_time| {
        locals.iter().map(move |&local| (on_air(station, local, summer_time), summer_time))
    };
    let mut all: Vec<_> =
        zones.flat_map(in_zone).chain(counted.iter().map(|count| (count.0, false))).collect();
    all.retain(|(minute, _)| {
        (DAYS.start - 1..=DAYS.end).contains(&minute.0.div_euclid(MINUTES_PER_DAY))
    });
    all.sort_unstable();
    all.dedup();
    all
}

/// If a month ends within the window, the timeline with the leap second that fits best.
pub(super) fn with_leap(timeline: Timeline, window: Window<'_>) -> Timeline {
    let before = timeline.minute_at(window.first).next_month();
    if timeline.start_of(before + -1) >= window.end() {
        return timeline;
    }
    let variants = timeline.leap_variants(before);
    let cost = |variant: &Timeline| if variant.leap.is_some() { LEAP_SECOND } else { 0.0 };
    variants[argmax(variants.iter().map(|variant| variant.score(window) - cost(variant)))]
}
