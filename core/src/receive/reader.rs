//! From one track's records to its events: when to search, what to report, and in which order.

use chrono::TimeDelta;

use super::detect::DetectorKind;
use super::event::{Basis, Event, Minute, Second, State};
use super::search::{self, MAX_FRAMES, Predictor, Search};
use super::soft::{Alphabet, SoftSymbol, States, Window};
use super::validation::{LONGEST_WAIT, Lock, MOST_UNCERTAINTY_S, Occasion, Opening, Settled};
use crate::station::{Leap, MINUTES_PER_DAY, Station, UtcMinute};

/// A frame is taken to have ended here when its place in the minute has this many nats of sync.
const SYNCED: f32 = 8.0;
/// The most sync that a place keeps, so that another can overtake it after a break.
const MOST_SYNC: f32 = 60.0;
/// How long a recording's seconds wait for their station to be known.
const WAIT_UNLOCKED: i64 = 75;
/// How many seconds are looked at for a provisional time of day.
const GLANCE: i64 = 180;

/// A second placed less surely than this is checked against the clock so many seconds on.
const ROUGH_S: f64 = 0.004;
const CHECKED_AFTER: i64 = 240;
/// Any second is checked so many on, which is how long the clock may take to follow a small step.
const CAUGHT_UP_AFTER: i64 = 20;

pub(super) struct Reader {
    station: Station,
    detector: DetectorKind,
    live: bool,
    opening: Opening,
    first: i64,
    records: Vec<SoftSymbol>,
    /// A second, by the input's clock.
    period_s: f64,
    /// For each place in the minute, how well frames that end there have fitted.
    sync: [f32; 60],
    search: Search,
    pub outdone: f32,
    pub lock: Option<Lock>,
    foresight: Predictor,
    /// Seconds and minutes before these have been dealt with.
    next_second: i64,
    next_minute_from: i64,
    leap: Option<(UtcMinute, Leap)>,
    /// The start of the last frame and the time of day during it, while no lock holds.
    pub framed: Option<i64>,
    pub provisional: Option<i64>,
    pub events: Vec<Event>,
}

impl Reader {
    pub fn new(station: Station, detector: DetectorKind, live: bool, opening: Opening) -> Self {
        Self {
            station,
            detector,
            live,
            opening,
            first: 0,
            records: Vec::new(),
            period_s: 1.0,
            sync: [0.0; 60],
            search: Search::default(),
            lock: None,
            outdone: 0.0,
            foresight: Predictor::default(),
            next_second: 0,
            next_minute_from: -60,
            leap: None,
            framed: None,
            provisional: None,
            events: Vec::new(),
        }
    }

    pub fn window(&self) -> Window<'_> {
        Window { first: self.first, symbols: &self.records }
    }

    /// How well the best place for frames has fitted, in nats.
    pub fn best_sync(&self) -> f32 {
        self.sync.iter().copied().fold(0.0, f32::max)
    }

    /// Whether the seconds have fitted this station's frames for more than chance would give.
    pub fn has_frames(&self) -> bool {
        self.best_sync() > 2.0 * SYNCED
    }

    /// The states that the next second should be in, where knowing them helps to time it.
    pub fn foresee(&mut self) -> Option<States> {
        let window = Window { first: self.first, symbols: &self.records };
        self.foresight.next(&self.lock.as_ref()?.timeline, window)
    }

    /// Takes the next second. `phase_bits` are fresh log odds for the latest seconds' phase bits.
    pub fn push(&mut self, record: SoftSymbol, period_s: f64, phase_bits: &[f32]) {
        self.period_s = period_s;
        let alphabet = Alphabet::of(self.station);
        self.records
            .push(SoftSymbol { information: record.likelihoods.information(alphabet), ..record });
        for (record, &odds) in self.records.iter_mut().rev().zip(phase_bits.iter().rev()) {
            record.likelihoods = record.likelihoods.with_phase(alphabet, odds);
        }
        for i in self.records.len().saturating_sub(phase_bits.len().max(1))..self.records.len() {
            self.records[i].sync =
                search::sync(self.station, self.window(), self.first + i as i64 - 59).1;
        }

        let second = self.window().end() - 1;
        let place = &mut self.sync[second.rem_euclid(60) as usize];
        *place = (*place * 0.99 + self.records[self.records.len() - 1].sync).clamp(0.0, MOST_SYNC);

        let window = Window { first: self.first, symbols: &self.records };
        let due = self.lock.as_mut().is_some_and(|lock| lock.follow(window));
        if self.takes_leap_second(due) || due {
            self.settle(Occasion::Frame);
        }
        if record.presence < 0.5 && self.best_sync() <= SYNCED || !self.wants_time() {
            self.search.rest(second);
        }
        // A frame's end may not have been heard until a minute has passed.
        if (second < 120 || self.best_sync() > SYNCED) && self.search(false) {
            self.settle(Occasion::Frame);
        }
        if self.live && !self.lock.as_ref().is_some_and(|lock| lock.holds(State::Seconds)) {
            self.glance();
        }

        let wait = if self.lock.is_some() { LONGEST_WAIT } else { WAIT_UNLOCKED };
        let basis =
            self.lock.as_ref().filter(|_| self.live).and_then(|lock| lock.basis_now(self.window()));
        self.report_seconds(second + 1 - if self.live { 0 } else { wait }, basis);
        if self.records.len() as i64 > 60 * (MAX_FRAMES + 10) {
            self.records.drain(..600);
            self.first += 600;
        }
    }

    pub fn finish(&mut self, occasion: Occasion) {
        if self.records.is_empty() {
            return;
        }
        // The last seconds may be of another time than the lock's, and not have been tested yet.
        self.takes_leap_second(true);
        self.settle(Occasion::Frame);
        self.search(true);
        self.settle(occasion);
        if self.lock.is_none() {
            self.glance();
        }
        self.report_seconds(self.window().end(), None);
    }

    /// Another signal has appeared while this one is away, so its time is not counted on.
    pub fn displace(&mut self) {
        let now = self.window().end();
        self.lock.iter_mut().for_each(|lock| lock.displaced_at = Some(now));
    }

    fn wants_time(&self) -> bool {
        self.lock.as_ref().is_none_or(Lock::is_shaken)
    }

    /// Gives the lock the leap second that fits best, if it is in doubt or its test is `due`. Says
    /// whether that is a change.
    fn takes_leap_second(&mut self, due: bool) -> bool {
        let window = Window { first: self.first, symbols: &self.records };
        self.lock.as_mut().filter(|lock| due || lock.is_shaken()).is_some_and(|lock| {
            let fitted = search::with_leap(lock.timeline, window);
            std::mem::replace(&mut lock.timeline, fitted) != fitted
        })
    }

    /// Looks for the time unless the lock stands firm. Says whether there is a new lock.
    fn search(&mut self, last_chance: bool) -> bool {
        if !self.wants_time() || self.records.len() < 20 {
            return false;
        }
        let window = Window { first: self.first, symbols: &self.records };
        let known = self.lock.as_ref().map(|lock| &lock.timeline);
        let Some(found) = self.search.run(
            search::Query {
                station: self.station,
                detector: self.detector.detector(),
                window,
                known,
                is_final: last_chance,
                other_station_nats_per_s: self.outdone,
            },
            &mut crate::receive::trace::Tracer::new(false),
        ) else {
            return false;
        };
        self.settle(Occasion::Break);
        let from = self.next_minute_from;
        let mut lock = Lock::new(found, from, self.detector, self.live, self.opening);
        if self.lock.is_some() {
            lock.note_jump(from);
        }
        self.lock = Some(lock);
        self.leap = None;
        true
    }

    fn glance(&mut self) {
        let window = self.window().part(self.window().end() - GLANCE, i64::MAX);
        let (start, margin) = search::frame_start(self.station, window);
        let framed = (margin > SYNCED).then_some(start);
        let named = framed.and_then(|start| search::time_of_day(self.station, window, start));
        let ahead = i64::from(self.station.description().names_next_minute);
        self.provisional = named.map(|time| (time - ahead).rem_euclid(MINUTES_PER_DAY));
        self.framed = framed;
    }

    fn settle(&mut self, occasion: Occasion) {
        let window = Window { first: self.first, symbols: &self.records };
        let Some(lock) = &mut self.lock else { return };
        let timeline = lock.timeline;
        for Settled { on_air, basis, seconds } in lock.settle(window, occasion) {
            let (start, end) = (timeline.start_of(on_air), timeline.start_of(on_air + 1));
            if start < self.next_minute_from {
                continue;
            }
            self.next_minute_from = end - 2;
            let mut minute = self.minute(on_air, basis).map(Event::Minute);
            self.report_seconds(start, None);
            // A frame that names its start is reported before its seconds, and any other after.
            if !self.station.description().names_next_minute {
                self.events.extend(minute.take());
            }
            self.report_seconds(seconds.start, None);
            self.report_seconds(seconds.end, Some(basis));
            self.events.extend(minute);
        }
    }

    fn minute(&mut self, on_air: UtcMinute, basis: Basis) -> Option<Minute> {
        let (lock, window) = (self.lock.as_ref()?, self.window());
        let (named, timeline) = (self.station.named(on_air), &lock.timeline);
        let (instant, start) = (timeline.start_of(named), timeline.start_of(on_air));
        // A clock that has only just been started knows a past second better some seconds on.
        let young = window.get(instant).is_none_or(|record| record.uncertainty_s > 0.002);
        let from = (instant + if young { 59 } else { 0 }).clamp(window.first, window.end() - 1);
        let from = from.min(timeline.start_of(on_air + 1));
        let placing = window.get(from).filter(|record| self.is_well_placed(from, record))?;
        let start_s = placing.fine.start_s.map_or(placing.start_s, |fine| fine.0);
        let offset_s = start_s + (instant - from) as f64 * self.period_s;

        let end = timeline.start_of(on_air + 1);
        let mut notices = lock.notices(on_air, window);
        let summer_time = timeline.is_summer(on_air);
        if basis == Basis::Holdover {
            notices = crate::station::Notices::default();
        }
        // A warning that goes to a time daemon needs more than one frame's word.
        if basis == Basis::Single && notices.leap_second == Some(true) {
            (notices.leap_second, notices.leap_direction) = (None, None);
        }
        let minute = Minute {
            station: self.station,
            utc: named.start(),
            local: self.station.local(named, summer_time),
            offset_s,
            basis,
            cn0_dbhz: window.part(start, end).cn0_dbhz().filter(|_| basis != Basis::Holdover),
            symbols: (start..end).map(|second| self.symbol(second)).collect(),
            notices,
        };
        if let Some(announced) = minute.notices.leap_second {
            let kind = minute.notices.leap_direction.unwrap_or(Leap::Insert);
            self.leap = announced.then(|| (on_air.next_month(), kind));
        }
        Some(minute)
    }

    /// Whether the clock was sure of a second, and has not since thought better of it.
    fn is_well_placed(&self, second: i64, record: &SoftSymbol) -> bool {
        let has_moved = |after: i64| {
            let later = (second + after).min(self.window().end() - 1);
            self.window().get(later).is_some_and(|then| {
                let start_s = then.start_s - (later - second) as f64 * self.period_s;
                (start_s - record.start_s).abs() > 2.0 * MOST_UNCERTAINTY_S
            })
        };
        record.uncertainty_s < MOST_UNCERTAINTY_S
            && !has_moved(CAUGHT_UP_AFTER)
            && !(record.uncertainty_s > ROUGH_S && has_moved(CHECKED_AFTER))
    }

    fn symbol(&self, second: i64) -> char {
        let record = self.window().get(second).filter(|record| record.presence > 0.5);
        let symbol =
            record.and_then(|record| record.likelihoods.symbol(Alphabet::of(self.station)));
        symbol.map_or('?', |symbol| self.station.description().shapes[symbol].name)
    }

    /// Reports the seconds before `end` that have not been, with the lock's time if they have a basis.
    fn report_seconds(&mut self, end: i64, basis: Option<Basis>) {
        let end = end.min(self.window().end());
        for second in self.next_second..end {
            let Some(&record) = self.window().get(second) else { continue };
            if record.presence < 0.5 && basis.is_none() {
                continue;
            }
            let timeline = self.lock.as_ref().map(|lock| lock.timeline);
            let minute = timeline.map(|timeline| (timeline.minute_at(second), timeline));
            let index = minute.map(|(minute, timeline)| second - timeline.start_of(minute));
            let index = index.or(self.framed.map(|start| (second - start).rem_euclid(60)));
            let placed = self.is_well_placed(second, &record);
            // An inserted second has no name of its own in these terms.
            let timed =
                minute.zip(index).filter(|&(_, index)| basis.is_some() && index < 60 && placed);
            let today = |&(before, _): &(UtcMinute, Leap)| {
                timed.is_some_and(|((minute, _), _)| {
                    (1..=MINUTES_PER_DAY).contains(&(before - minute))
                })
            };
            let own_s = record.mark.map(|mark| mark.at_s - mark.lever_s * self.period_s);
            let (tracked_offset_s, uncertainty_s) =
                record.fine.start_s.unwrap_or((record.start_s, record.uncertainty_s));
            self.events.push(Event::Second(Second {
                station: self.station,
                offset_s: record.fine.own_s.or(own_s).unwrap_or(tracked_offset_s),
                tracked_offset_s,
                uncertainty_s,
                symbol: self.symbol(second),
                index: index.map(|index| index as u8),
                utc: timed.map(|((minute, _), index)| minute.start() + TimeDelta::seconds(index)),
                basis: timed.and(basis),
                leap_today: self.leap.filter(today).map(|leap| leap.1),
                cn0_dbhz: self.window().part(second - 2, second + 1).cn0_dbhz(),
                timebase: record.fine.timebase,
                phase: record.fine.phase,
            }));
        }
        self.next_second = self.next_second.max(end);
    }
}
