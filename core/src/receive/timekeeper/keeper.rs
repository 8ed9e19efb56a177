//! When to search for the time, when to test it, and when to report.

use super::history::SymbolHistory;
use super::reporter::{Reporter, Source};
use crate::receive::event::Event;
use crate::receive::search::{self, Predictor, Query, Search};
use crate::receive::soft::Window;
use crate::receive::trace::Tracer;
use crate::receive::tracking::{Prediction, TrackedSecond};
use crate::receive::validation::{Claim, Ending, LockQuality, MAX_WAIT_S, Setup, Validator};
use crate::station::{MINUTES_PER_DAY, Station};

/// There is frame sync from this many nats. Derived: ln 60 for the places, and as much again.
const FRAME_SYNC_NATS: f32 = 8.0;
/// How long a recording's seconds wait for a lock. Derived: a frame, and the time to acquire.
const UNLOCKED_WAIT_S: i64 = 75;
/// How many of the newest seconds give the provisional time of day. Derived: three frames.
const PROVISIONAL_SPAN_S: i64 = 180;

/// How far a timekeeper has come.
#[derive(Debug, Clone, Copy)]
pub struct TimeStatus {
    /// `None` until a timeline has been found.
    pub lock: Option<LockQuality>,
    /// The stretch of the input in which the lock has its margin.
    pub claim: Option<Claim>,
    /// The place of the first minute that it is likely to report later.
    pub deferred_from_s: Option<f64>,
    pub has_given_minute: bool,
    /// How well the best place for frames has fitted.
    pub sync_nats: f32,
    /// The time of day in the station's zone, in minutes, before anything has checked it.
    pub provisional: Option<i64>,
    /// Where the oldest second that is kept begins.
    pub since_s: Option<f64>,
}

impl TimeStatus {
    pub fn is_locked(&self) -> bool {
        self.lock.is_some()
    }

    /// Whether the seconds have fitted the station's frames far better than chance would.
    pub fn has_frames(&self) -> bool {
        self.is_locked() || self.sync_nats > 2.0 * FRAME_SYNC_NATS
    }
}

pub struct Timekeeper {
    station: Station,
    setup: Setup,
    history: SymbolHistory,
    /// The length of a second by the input's clock.
    period_s: f64,
    search: Search,
    other_station_nats_per_s: f32,
    validator: Option<Validator>,
    /// The second at which its timeline was found.
    found_at: Option<i64>,
    predictor: Predictor,
    /// The start of the last frame and the time of day in it, while no lock is firm.
    frame_start: Option<i64>,
    provisional: Option<i64>,
    reporter: Reporter,
    tracer: Tracer,
}

impl Timekeeper {
    pub fn new(station: Station, setup: Setup, traces: bool) -> Self {
        Self {
            station,
            setup,
            history: SymbolHistory::new(station),
            period_s: 1.0,
            search: Search::default(),
            other_station_nats_per_s: 0.0,
            validator: None,
            found_at: None,
            predictor: Predictor::default(),
            frame_start: None,
            provisional: None,
            reporter: Reporter::new(station),
            tracer: Tracer::new(traces),
        }
    }

    pub fn window(&self) -> Window<'_> {
        self.history.window()
    }

    pub fn status(&self) -> TimeStatus {
        TimeStatus {
            lock: self.validator.as_ref().map(Validator::quality),
            claim: self.validator.as_ref().and_then(|it| it.claim(self.window(), self.period_s)),
            deferred_from_s: self.validator.as_ref().and_then(Validator::deferred_from_s),
            has_given_minute: self.reporter.has_given_minute(),
            sync_nats: self.history.sync_nats(),
            provisional: self.provisional,
            since_s: self.window().symbols.first().map(|symbol| symbol.start_s),
        }
    }

    /// Takes out the events so far.
    pub fn take_events(&mut self) -> Vec<Event> {
        let mut events: Vec<Event> = self.tracer.drain().map(Event::Trace).collect();
        events.extend(self.reporter.drain());
        events
    }

    /// What the time says of the next second.
    pub fn predict(&mut self) -> Prediction {
        let Some(timeline) = self.validator.as_ref().map(Validator::timeline) else {
            return Prediction::default();
        };
        let window = self.history.window();
        Prediction {
            states: self.predictor.next(timeline, window),
            is_call_sign: timeline.has_call_sign_at(window.end()),
        }
    }

    /// A time must make up for this lead of another station's keying in the same samples.
    pub fn note_other_station(&mut self, lead_nats_per_s: f32) {
        self.other_station_nats_per_s = lead_nats_per_s;
    }

    /// Another signal has appeared while this one is away, so its time is not held over.
    pub fn note_other_signal(&mut self) {
        if let Some(validator) = &mut self.validator {
            validator.note_other_signal(self.history.window().end());
        }
    }

    pub fn push(&mut self, second: &TrackedSecond) {
        self.period_s = second.period_s;
        self.history.push(second.symbol, &second.phase_odds);
        let (window, live) = (self.history.window(), self.setup.live);
        let end = window.end();
        if self.validator.as_mut().is_some_and(|validator| validator.update(window)) {
            self.test(None);
        }

        let has_sync = self.history.sync_nats() > FRAME_SYNC_NATS;
        if !self.wants_time() || !(has_sync || second.symbol.is_present()) {
            self.search.rest(end - 1);
        }
        // In the first two minutes, no frame's end may have been heard yet.
        if (has_sync || end <= 120) && self.search(false) {
            self.test(None);
        }
        if live && self.status().lock != Some(LockQuality::Firm) {
            self.read_provisional();
        }

        let validator = self.validator.as_ref();
        let basis = validator.filter(|_| live).and_then(|it| it.date_latest(self.window()));
        let wait_s = if validator.is_some() { MAX_WAIT_S } else { UNLOCKED_WAIT_S };
        let (reporter, source) = self.reporter();
        reporter.report_seconds(&source, if live { end } else { end - wait_s }, basis);
    }

    pub fn finish(&mut self, ending: Ending) {
        let window = self.history.window();
        if window.symbols.is_empty() {
            return;
        }
        // The last seconds have not been tested yet, and may be of another time.
        if let Some(validator) = &mut self.validator {
            validator.fit_leap_second(window);
        }
        self.test(None);
        self.search(true);
        self.test(Some(ending));
        if self.validator.is_none() {
            self.read_provisional();
        }
        let (reporter, source) = self.reporter();
        reporter.report_seconds(&source, source.window.end(), None);
    }

    fn wants_time(&self) -> bool {
        self.validator.as_ref().is_none_or(Validator::is_in_doubt)
    }

    /// Looks for the time, unless the lock has its margin. Says whether there is a new lock.
    fn search(&mut self, is_final: bool) -> bool {
        let window = self.history.window();
        // The shortest frame, BPC's, has 20 seconds.
        if !self.wants_time() || window.symbols.len() < 20 {
            return false;
        }
        let query = Query {
            station: self.station,
            detector: self.setup.detector.detector(),
            window,
            known: self.validator.as_ref().map(Validator::timeline),
            is_final,
            other_station_nats_per_s: self.other_station_nats_per_s,
        };
        let Some(solution) = self.search.run(query, &mut self.tracer) else { return false };
        self.test(Some(Ending::Break));
        // The frame in which the last timeline was found had that time, so the new one begins later.
        let last_found_at = self.found_at.replace(self.history.window().end());
        let from = self
            .reporter
            .begin_timeline()
            .max(last_found_at.map_or(i64::MIN, |second| second - 60));
        let has_jumped = last_found_at.is_some();
        self.validator = Some(Validator::new(solution, self.setup, from, has_jumped));
        true
    }

    fn test(&mut self, ending: Option<Ending>) {
        let Some(validator) = &mut self.validator else { return };
        let minutes =
            validator.test(self.history.window(), self.period_s, ending, &mut self.tracer);
        let (reporter, source) = self.reporter();
        minutes.iter().for_each(|minute| reporter.report_minute(&source, minute));
    }

    fn read_provisional(&mut self) {
        let window = self.history.window();
        let window = window.part(window.end() - PROVISIONAL_SPAN_S, window.end());
        let (start, margin_nats) = search::frame_start(self.station, window);
        self.frame_start = (margin_nats > FRAME_SYNC_NATS).then_some(start);
        let named = self.frame_start.and_then(|it| search::time_of_day(self.station, window, it));
        let ahead = i64::from(self.station.description().names_next_minute);
        self.provisional = named.map(|minute| (minute - ahead).rem_euclid(MINUTES_PER_DAY));
    }

    fn reporter(&mut self) -> (&mut Reporter, Source<'_>) {
        let source = Source {
            window: self.history.window(),
            timeline: self.validator.as_ref().map(Validator::timeline),
            frame_start: self.frame_start,
            period_s: self.period_s,
        };
        (&mut self.reporter, source)
    }
}
