//! Making one track's events, each once and in order. It decides nothing about their times, and
//! leaves it to the arbiter to name the transmitter.

use chrono::TimeDelta;

use crate::receive::event::{Basis, Event, Minute, Second};
use crate::receive::search::Timeline;
use crate::receive::soft::{Alphabet, SoftSymbol, Window};
use crate::receive::validation::{self, ValidMinute};
use crate::station::{Leap, LeapSecond, MINUTES_PER_DAY, Notices, Station};

/// What events are made from.
pub struct Source<'a> {
    pub window: Window<'a>,
    pub timeline: Option<&'a Timeline>,
    /// A second at which a frame begins, where that is known without a timeline.
    pub frame_start: Option<i64>,
    pub period_s: f64,
}

pub struct Reporter {
    station: Station,
    /// Seconds and frames that begin before these have been dealt with.
    next_second: i64,
    next_frame: i64,
    has_given_minute: bool,
    announced_leap: Option<LeapSecond>,
    events: Vec<Event>,
}

impl Reporter {
    pub fn new(station: Station) -> Self {
        Self {
            station,
            next_second: 0,
            next_frame: -60,
            has_given_minute: false,
            announced_leap: None,
            events: Vec::new(),
        }
    }

    pub fn has_given_minute(&self) -> bool {
        self.has_given_minute
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Event> {
        self.events.drain(..)
    }

    /// Forgets the old timeline's announcement. Gives the second from which minutes are wanted.
    pub fn begin_timeline(&mut self) -> i64 {
        self.announced_leap = None;
        self.next_frame
    }

    /// Reports a minute, with the seconds up to the last that it dates.
    pub fn report_minute(&mut self, source: &Source<'_>, valid: &ValidMinute) {
        let Some(timeline) = source.timeline else { return };
        let start = timeline.start_of(valid.on_air);
        if start < self.next_frame {
            return;
        }
        // The next frame of another timeline may begin a little early, as after a lost second.
        self.next_frame = timeline.start_of(valid.on_air + 1) - 2;
        self.has_given_minute = true;

        let minute = self.minute(source.window, timeline, valid);
        if let Some(is_announced) = minute.notices.leap_second {
            let kind = minute.notices.leap_direction.unwrap_or(Leap::Insert);
            let before = valid.on_air.next_month();
            self.announced_leap = is_announced.then_some(LeapSecond { before, kind });
        }
        self.report_seconds(source, start, None);
        // A frame that names its start is reported before its seconds, and any other after them.
        let mut event = Some(Event::Minute(minute));
        if !self.station.description().names_next_minute {
            self.events.extend(event.take());
        }
        for &second in &valid.dated_seconds {
            self.report_seconds(source, second, None);
            self.report_seconds(source, second + 1, Some(valid.basis));
        }
        self.events.extend(event);
    }

    /// Reports the seconds before `end` that have not been reported. A basis dates them.
    pub fn report_seconds(&mut self, source: &Source<'_>, end: i64, basis: Option<Basis>) {
        let unreported = source.window.part(self.next_second, end);
        for (second, symbol) in (unreported.first..).zip(unreported.symbols) {
            if symbol.is_present() || basis.is_some() {
                let event = self.second(source, second, symbol, basis);
                self.events.push(Event::Second(event));
            }
        }
        self.next_second = self.next_second.max(end.min(source.window.end()));
    }

    fn minute(&self, window: Window<'_>, timeline: &Timeline, valid: &ValidMinute) -> Minute {
        let ValidMinute { on_air, basis, offset_s, .. } = *valid;
        let (start, end) = (timeline.start_of(on_air), timeline.start_of(on_air + 1));
        let mut notices = match basis {
            Basis::Holdover => Notices::default(),
            _ => validation::notices(timeline, on_air, window),
        };
        // A warning that goes to a time daemon needs more than one frame.
        if basis == Basis::Single && notices.leap_second == Some(true) {
            (notices.leap_second, notices.leap_direction) = (None, None);
        }
        let named = self.station.named(on_air);
        Minute {
            station: self.station,
            frequency_hz: None,
            utc: named.start(),
            local: self.station.local(named, timeline.is_summer(on_air)),
            offset_s,
            basis,
            cn0_dbhz: window.part(start, end).cn0_dbhz().filter(|_| basis != Basis::Holdover),
            symbols: (start..end).map(|second| self.name(window.get(second))).collect(),
            notices,
        }
    }

    fn second(
        &self,
        source: &Source<'_>,
        second: i64,
        symbol: &SoftSymbol,
        basis: Option<Basis>,
    ) -> Second {
        let minute = source.timeline.map(|timeline| timeline.minute_at(second));
        let index = match source.timeline.zip(minute) {
            Some((timeline, minute)) => Some(second - timeline.start_of(minute)),
            None => source.frame_start.map(|start| (second - start).rem_euclid(60)),
        };
        // An inserted second has no name of its own in a `DateTime`.
        let dated = minute.zip(index).filter(|&(_, index)| basis.is_some() && index < 60);
        let is_today = |leap: &LeapSecond| {
            dated.is_some_and(|(minute, _)| (1..=MINUTES_PER_DAY).contains(&(leap.before - minute)))
        };
        let mark_s = symbol.mark.map(|mark| mark.at_s - mark.lever_s * source.period_s);
        let (tracked_offset_s, uncertainty_s) =
            symbol.fine.start_s.unwrap_or((symbol.start_s, symbol.uncertainty_s));
        Second {
            station: self.station,
            frequency_hz: None,
            offset_s: symbol.fine.own_s.or(mark_s).unwrap_or(tracked_offset_s),
            tracked_offset_s,
            uncertainty_s,
            symbol: self.name(Some(symbol)),
            index: index.map(|index| index as u8),
            utc: dated.map(|(minute, index)| minute.start() + TimeDelta::seconds(index)),
            basis: dated.and(basis),
            leap_today: self.announced_leap.filter(is_today).map(|leap| leap.kind),
            cn0_dbhz: source.window.part(second - 2, second + 1).cn0_dbhz(),
            timebase: symbol.fine.timebase,
            phase: symbol.fine.phase,
        }
    }

    /// The character for a second's likeliest symbol.
    fn name(&self, symbol: Option<&SoftSymbol>) -> char {
        let heard = symbol.filter(|symbol| symbol.is_present());
        let index = heard.and_then(|symbol| symbol.likelihoods.symbol(Alphabet::of(self.station)));
        index.map_or('?', |index| self.station.description().shapes[index].name)
    }
}
