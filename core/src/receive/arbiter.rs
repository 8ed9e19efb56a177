//! The arbiter: from the events of all tracks to one stream.
//!
//! Several tracks may follow one signal: on mirror images of its carrier, with both detectors, or
//! as several stations. Each minute is passed on once, and seconds come from the best track.
//!
//! Every minute and dated second is first compared with what each other track claims for the same
//! place in the input, whatever its detector, channel or station. Tracks on one carrier that have
//! different times cannot both be right, so neither is passed on. Tracks on different carriers are
//! separate signals, and each is reported by itself. So are JJY's two transmitters.

use chrono::{DateTime, Utc};

use super::detect::DetectorKind;
use super::event::{Basis, Event, Minute, Second, Summary};
use super::reorder::SAME_MINUTE_S;
use super::selection;
use super::trace::{Rejection, Trace, TraceStage, Tracer};
use super::track::{TrackId, TrackReport, TrackStatus};
use crate::station::Station;

/// What has been passed on for one signal.
struct Ledger {
    station: Station,
    frequency_hz: Option<f64>,
    /// The track that last had a time for it.
    source: Option<TrackId>,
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
        let ledger = self.ledger_for(&report.status, all);
        let frequency_hz = self.ledgers[ledger].frequency_hz;
        for mut event in std::mem::take(&mut report.events) {
            let passes = match &mut event {
                Event::Minute(minute) => {
                    minute.frequency_hz = frequency_hz;
                    let is_contradicted =
                        is_contradicted(&report.status, all, minute.utc, minute.offset_s);
                    self.take_minute(ledger, minute, &report, is_contradicted)
                }
                Event::Second(second) => {
                    second.frequency_hz = frequency_hz;
                    if second.utc.is_some_and(|utc| {
                        is_contradicted(&report.status, all, utc, second.tracked_offset_s)
                    }) {
                        (second.utc, second.basis, second.leap_today) = (None, None, None);
                    }
                    let until_s = seconds_until_s[usize::from(second.utc.is_some())];
                    second.offset_s < until_s && self.take_second(ledger, second, &report.status)
                }
                _ => true,
            };
            out.extend(self.tracer.drain().map(Event::Trace));
            out.extend(passes.then_some(event));
        }
    }

    /// A summary for each signal that gave a time.
    pub fn summaries(&self, duration_s: f64) -> Vec<Summary> {
        let summary = |ledger: &Ledger| {
            let measured = ledger.measured.as_ref().map(|(summary, _)| summary.clone());
            let measured = measured.unwrap_or_else(|| Summary::empty(0.0));
            Summary {
                station: Some(ledger.station),
                frequency_hz: ledger.frequency_hz,
                minutes: ledger.minutes,
                duration_s,
                ..measured
            }
        };
        self.ledgers.iter().filter(|ledger| ledger.minutes > 0).map(summary).collect()
    }

    fn take_minute(
        &mut self,
        ledger: usize,
        minute: &Minute,
        report: &TrackReport,
        is_contradicted: bool,
    ) -> bool {
        let ledger = &mut self.ledgers[ledger];
        let is_new = !is_contradicted && minute.offset_s > ledger.last_minute_s + SAME_MINUTE_S;
        if is_new {
            ledger.minutes += 1;
            ledger.last_minute_s = minute.offset_s;
        }
        // An image of the carrier may be the first to report, but the carrier is to be described.
        let outranks = |(_, source): &(_, TrackStatus)| selection::outranks(&report.status, source);
        if !is_contradicted
            && minute.basis != Basis::Holdover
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
            rejection: match (is_contradicted, is_new) {
                (true, _) => Some(Rejection::Contradicted),
                (false, false) => Some(Rejection::Duplicate),
                (false, true) => None,
            },
        });
        is_new
    }

    fn take_second(&mut self, ledger: usize, second: &Second, track: &TrackStatus) -> bool {
        let last_unlocked_s = self.last_unlocked_second_s;
        let ledger = &mut self.ledgers[ledger];
        let is_new = second.tracked_offset_s > ledger.last_second_s.max(last_unlocked_s) + 0.5;
        if is_new {
            ledger.last_second_s = second.tracked_offset_s;
            if !track.time.is_locked() {
                self.last_unlocked_second_s = second.tracked_offset_s;
            }
        }
        is_new
    }

    /// The index of the ledger for a track's signal.
    fn ledger_for(&mut self, track: &TrackStatus, all: &[TrackStatus]) -> usize {
        let station = track.signal.station;
        let fits = |ledger: &Ledger| track.may_be(ledger.station, ledger.frequency_hz);
        let is_taken = |ledger: &Ledger| {
            all.iter()
                .any(|other| Some(other.id) == ledger.source && is_another_signal(track, other))
        };
        let own = self.ledgers.iter().position(|it| it.source == Some(track.id) && fits(it));
        let free = || self.ledgers.iter().position(|it| fits(it) && !is_taken(it));
        let index = own.or_else(free).unwrap_or(self.ledgers.len());
        if index == self.ledgers.len() {
            let (last_minute_s, last_second_s) = (f64::MIN, f64::MIN);
            self.ledgers.push(Ledger {
                station,
                frequency_hz: None,
                source: None,
                minutes: 0,
                last_minute_s,
                last_second_s,
                measured: None,
            });
        }
        self.ledgers[index].frequency_hz = self.ledgers[index].frequency_hz.or(track.frequency_hz);
        if track.time.claim.is_some() {
            self.ledgers[index].source = Some(track.id);
        }
        index
    }
}

/// Whether two tracks follow different carriers that have different times.
fn is_another_signal(own: &TrackStatus, other: &TrackStatus) -> bool {
    own.is_separate_from(other) && own.disagrees_with(other)
}

/// Whether another track on the same carrier has another time at a place in the input.
fn is_contradicted(
    own: &TrackStatus,
    all: &[TrackStatus],
    utc: DateTime<Utc>,
    offset_s: f64,
) -> bool {
    let others = all.iter().filter(|other| other.id != own.id && !own.is_separate_from(other));
    others.filter_map(|other| other.time.claim).any(|claim| claim.contradicts(utc, offset_s))
}

/// Up to where a track's undated seconds are wanted, and its dated ones.
fn gives_seconds_until_s(report: &TrackReport, all: &[TrackStatus]) -> [f64; 2] {
    let own = &report.status;
    let is_same_transmitter =
        |other: &&TrackStatus| other.may_be(own.signal.station, own.frequency_hz);
    // A track with no time competes with every other, and one with a time only with its own signal's.
    let rivals = all.iter().filter(|other| {
        !own.time.is_locked() || (is_same_transmitter(other) && !is_another_signal(own, other))
    });
    // The track may have ended while its report was waiting.
    let gone = all.iter().all(|other| other.id != own.id).then_some(own);
    if selection::best(gone.into_iter().chain(rivals)).is_some_and(|best| best.id == own.id) {
        return [f64::MAX; 2];
    }
    // One that has ended may have held seconds back, which its successor began too late to give.
    let successors = all.iter().filter(is_same_transmitter).filter(|other| {
        other.id != own.id && other.time.is_locked() && other.signal.kind == DetectorKind::Matched
    });
    let successor_since_s = successors.filter_map(|it| it.time.since_s).fold(f64::MAX, f64::min);
    [f64::MIN, if report.has_ended { successor_since_s } else { f64::MIN }]
}
