//! The arbiter: from the events of all tracks to one stream.
//!
//! Several tracks may follow one signal: on mirror images of its carrier, with both detectors, or
//! as several stations. Each minute is passed on once, and seconds come from the best track.

use super::detect::DetectorKind;
use super::event::{Basis, Event, Minute, Second, Summary};
use super::selection;
use super::trace::{Rejection, Trace, TraceStage, Tracer};
use super::track::{TrackReport, TrackStatus};
use crate::station::Station;

/// What has been passed on for one station.
struct Ledger {
    station: Station,
    minutes: u64,
    last_minute_s: f64,
    last_second_s: f64,
    /// The measurements at the last minute that was heard, and the track that made them.
    measured: Option<(Summary, TrackStatus)>,
}

pub(super) struct Arbiter {
    ledgers: Vec<Ledger>,
    /// The last second that was passed on from a track with no time.
    last_unlocked_second_s: f64,
    tracer: Tracer,
}

impl Arbiter {
    pub fn new(traces: bool) -> Self {
        Self { ledgers: Vec::new(), last_unlocked_second_s: f64::MIN, tracer: Tracer::new(traces) }
    }

    pub fn has_passed_a_minute(&self) -> bool {
        self.ledgers.iter().any(|ledger| ledger.minutes > 0)
    }

    /// Passes on those of a track's events that are new. `all` is the state of every track.
    pub fn submit(&mut self, mut report: TrackReport, all: &[TrackStatus], out: &mut Vec<Event>) {
        let seconds_until_s = gives_seconds_until_s(&report, all);
        for event in std::mem::take(&mut report.events) {
            let passes = match &event {
                Event::Minute(minute) => self.take_minute(minute, &report),
                Event::Second(second) => {
                    let until_s = seconds_until_s[usize::from(second.utc.is_some())];
                    second.offset_s < until_s && self.take_second(second, &report.status)
                }
                _ => true,
            };
            out.extend(self.tracer.drain().map(Event::Trace));
            out.extend(passes.then_some(event));
        }
    }

    /// A summary for each station that gave a time.
    pub fn summaries(&self, duration_s: f64) -> Vec<Summary> {
        let summary = |ledger: &Ledger| {
            let measured = ledger.measured.as_ref().map(|(summary, _)| summary.clone());
            let measured = measured.unwrap_or_else(|| Summary::empty(0.0));
            Summary {
                station: Some(ledger.station),
                minutes: ledger.minutes,
                duration_s,
                ..measured
            }
        };
        self.ledgers.iter().filter(|ledger| ledger.minutes > 0).map(summary).collect()
    }

    fn take_minute(&mut self, minute: &Minute, report: &TrackReport) -> bool {
        let ledger = self.ledger(minute.station);
        let is_new = minute.offset_s > ledger.last_minute_s + 2.0;
        if is_new {
            ledger.minutes += 1;
            ledger.last_minute_s = minute.offset_s;
        }
        // An image of the carrier may be the first to report, but the carrier is to be described.
        let outranks = |(_, source): &(_, TrackStatus)| selection::outranks(&report.status, source);
        if minute.basis != Basis::Holdover
            && (is_new || ledger.measured.as_ref().is_none_or(outranks))
        {
            let summary = Summary { cn0_dbhz: minute.cn0_dbhz, ..report.measurements.clone() };
            ledger.measured = Some((summary, report.status));
        }
        self.tracer.record(|| Trace {
            stage: TraceStage::Arbiter,
            offset_s: minute.offset_s,
            span_s: 60.0,
            station: Some(minute.station),
            detector: report.status.signal.kind.detector(),
            utc: Some(minute.utc),
            margin_nats: 0.0,
            rejection: (!is_new).then_some(Rejection::Duplicate),
        });
        is_new
    }

    fn take_second(&mut self, second: &Second, track: &TrackStatus) -> bool {
        let last_unlocked_s = self.last_unlocked_second_s;
        let ledger = self.ledger(second.station);
        let is_new = second.tracked_offset_s > ledger.last_second_s.max(last_unlocked_s) + 0.5;
        if is_new {
            ledger.last_second_s = second.tracked_offset_s;
            if !track.time.is_locked() {
                self.last_unlocked_second_s = second.tracked_offset_s;
            }
        }
        is_new
    }

    fn ledger(&mut self, station: Station) -> &mut Ledger {
        let index = self.ledgers.iter().position(|ledger| ledger.station == station);
        let index = index.unwrap_or_else(|| {
            let (last_minute_s, last_second_s) = (f64::MIN, f64::MIN);
            self.ledgers.push(Ledger {
                station,
                minutes: 0,
                last_minute_s,
                last_second_s,
                measured: None,
            });
            self.ledgers.len() - 1
        });
        &mut self.ledgers[index]
    }
}

/// Up to where a track's undated seconds are wanted, and its dated ones.
fn gives_seconds_until_s(report: &TrackReport, all: &[TrackStatus]) -> [f64; 2] {
    let own = &report.status;
    let is_same_station = |other: &&TrackStatus| other.signal.station == own.signal.station;
    // A track with no time competes with every other, and one with a time only with its station's.
    let rivals = all.iter().filter(|other| !own.time.is_locked() || is_same_station(other));
    if selection::best(rivals).is_some_and(|best| best.id == own.id) {
        return [f64::MAX; 2];
    }
    // One that has ended may have held seconds back, which its successor began too late to give.
    let successors = all.iter().filter(is_same_station).filter(|other| {
        other.id != own.id && other.time.is_locked() && other.signal.kind == DetectorKind::Matched
    });
    let successor_since_s = successors.filter_map(|it| it.time.since_s).fold(f64::MAX, f64::min);
    [f64::MIN, if report.has_ended { successor_since_s } else { f64::MIN }]
}
