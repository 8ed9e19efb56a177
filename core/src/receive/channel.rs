//! One of the tuner's channels: its front end, the acquisition of signals in it, and their tracks.

use num_complex::Complex32;

use super::band::{ChannelKind, Tuning};
use super::config::{Config, Detector};
use super::detect::{
    Acquisition, Carrier, DetectorKind, Occupancy, acquire_joint, acquire_matched, acquire_slicer,
};
use super::detect::{FilterEstimate, estimate_filter};
use super::dial::Dial;
use super::event::{Event, Summary};
use super::front::{Disturbances, FrontEnd};
use super::selection;
use super::trace::Tracer;
use super::track::{Track, TrackId, TrackReport, TrackStatus};
use super::tracking::{AcquisitionSchedule, Handover, SLICER_MAX_SPAN_S, Stretch};
use super::validation::Ending;

/// How long the matched detector works alone, when it was asked for or has a recording's signal.
/// Derived: a strong signal has given its time by then. A stretch shorter than this is a short one.
const MATCHED_ALONE_S: f64 = 100.0;
/// A slower drift is not reported. Derived: the tuner follows it at no cost.
const MIN_DRIFT_HZ_PER_S: f64 = 0.05;
/// While there is no time, the radio's filter is estimated at the first interval until the second
/// has passed, and then at the second. Derived: twice before the first minute can be given.
const FILTER_INTERVALS_S: [u64; 2] = [16, 64];
/// A new estimate replaces the equaliser if the widths differ by this factor. Derived: about three
/// times the scatter of a weak signal's estimate.
const FILTER_CHANGE: f64 = 1.4;

pub(super) struct Channel {
    tuning: Tuning,
    config: Config,
    front: FrontEnd,
    block: Vec<Complex32>,
    schedule: AcquisitionSchedule,
    /// The matched tracks come first.
    tracks: Vec<Track>,
    /// Tracks that have ended, until their last events are taken.
    ended: Vec<Track>,
    tracks_begun: u32,
    /// When a track last had both the time and its signal, or else when the input began.
    settled_at_s: f64,
    /// The last conclusive test found two signals on the carrier.
    is_shared: bool,
    /// The strongest line that the last acquisition saw.
    carrier: Option<Carrier>,
    drift_hz_per_s: f64,
    tracer: Tracer,
}

impl Channel {
    pub fn new(tuning: Tuning, config: &Config) -> Self {
        let mut config = config.clone();
        if tuning.kind == ChannelKind::Level {
            config.detector = Detector::Slicer;
        }
        let is_coherent = config.detector != Detector::Slicer;
        let front = FrontEnd::new(&tuning, Dial::new(&config, tuning), is_coherent);
        Self {
            tuning,
            schedule: AcquisitionSchedule::new(tuning.start_s, &front),
            front,
            block: Vec::new(),
            tracks: Vec::new(),
            ended: Vec::new(),
            tracks_begun: 0,
            settled_at_s: tuning.start_s,
            is_shared: false,
            carrier: None,
            drift_hz_per_s: 0.0,
            tracer: Tracer::new(config.trace),
            config,
        }
    }

    pub fn tuning(&self) -> &Tuning {
        &self.tuning
    }

    pub fn front(&self) -> &FrontEnd {
        &self.front
    }

    /// The end of the last whole second.
    pub fn now_s(&self) -> f64 {
        self.schedule.now_s()
    }

    /// The tracks whose events have not all been taken, the ended ones last.
    pub fn tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().chain(&self.ended)
    }

    /// The C/N0 of the strongest line that the last acquisition saw.
    pub fn line_cn0_dbhz(&self) -> Option<f64> {
        self.carrier.map(|carrier| carrier.cn0_dbhz())
    }

    /// Where a track's carrier, or else the strongest line, sits in the input.
    pub fn carrier_hz(&self, track: Option<&Track>) -> Option<f64> {
        let tracked_hz = track.and_then(|track| track.tracker.status().offset_hz);
        let offset_hz = tracked_hz.or(self.carrier.map(|line| line.frequency_hz)).unwrap_or(0.0);
        self.front.is_carrier().then_some(self.tuning.carrier_hz + offset_hz)
    }

    /// What has recently been on the channel besides its station.
    pub fn disturbances(&self) -> Disturbances {
        // Until a station's frames are seen, the tuner may be following an interferer.
        let is_station = self.tracks.iter().any(|track| track.status().time.has_frames());
        let drift_hz_per_s =
            Some(self.drift_hz_per_s).filter(|it| is_station && it.abs() > MIN_DRIFT_HZ_PER_S);
        Disturbances { drift_hz_per_s, ..self.front.disturbances() }
    }

    /// Whether a track has the time and its signal.
    pub fn is_settled(&self) -> bool {
        self.tracks.iter().any(|track| track.status().is_settled())
    }

    /// Whether the carrier was last seen to hold two signals.
    pub fn is_shared(&self) -> bool {
        self.is_shared
    }

    /// Takes note that the tuner has moved the channel to follow its carrier.
    pub fn retune(&mut self, carrier_hz: f64, drift_hz_per_s: f64) {
        (self.tuning.carrier_hz, self.drift_hz_per_s) = (carrier_hz, drift_hz_per_s);
    }

    pub fn note_tuner_phase(&mut self, knots: &[(f64, f64)]) {
        self.front.note_tuner_phase(knots);
    }

    /// A new signal has appeared, here or elsewhere. The tracks that lack theirs may have lost it
    /// to that one.
    pub fn note_other_signal(&mut self) {
        let faded = self.tracks.iter_mut().filter(|track| !track.tracker.status().is_tracking);
        faded.for_each(|track| track.timekeeper.note_other_signal());
    }

    /// Takes at most one block from `samples`. Says whether a whole second has passed.
    pub fn take(&mut self, samples: &mut &[Complex32]) -> bool {
        let room = self.front.block() - self.block.len();
        let (taken, rest) = samples.split_at(samples.len().min(room));
        self.block.extend_from_slice(taken);
        *samples = rest;
        if taken.len() < room {
            return false;
        }
        self.front.push(&mut self.block);
        self.catch_up(0.0);
        self.schedule.advance(&self.front)
    }

    /// Does what is due once a second. Says whether a track has begun.
    pub fn tick(&mut self, may_acquire: bool) -> bool {
        self.select();
        let signals = || self.tracks.iter().map(|track| track.tracker.status());
        let certain_until_s = signals().map(|it| it.certain_until_s).fold(f64::MIN, f64::max);
        self.schedule.note_tracking(signals().any(|it| it.is_tracking), certain_until_s);

        let (is_settled, begun_before) = (self.is_settled(), self.tracks_begun);
        if is_settled {
            self.settled_at_s = self.front.end_s();
        }
        let unread_from_s = self.schedule.unread_from_s();
        self.front.forget(if is_settled { self.front.end_s() - 30.0 } else { unread_from_s });
        // Once a signal is alone again, the matched detector reads it better than the joint one.
        let suffices = |track: &Track| {
            let status = track.status();
            status.is_settled() && (self.is_shared || !status.signal.kind.is_joint())
        };
        if may_acquire && !self.tracks.iter().any(suffices) {
            // The filter is estimated from a lone signal's edges.
            if !is_settled && !self.is_shared {
                self.review_filter();
            }
            self.acquire_in_first(&self.schedule.due(&self.front));
        }
        if self.front.is_carrier() && self.config.detector != Detector::Slicer {
            self.acquire_with_joint(is_settled);
        }
        self.tracks_begun > begun_before
    }

    /// Ends every track, after a last search for signals that have not been read.
    pub fn end(&mut self, ending: Ending) {
        if ending == Ending::OfInput {
            self.front.push(&mut self.block);
            self.front.flush();
        }
        if !self.tracks.iter().any(|track| track.tracker.status().is_tracking) {
            self.acquire_in_first(&self.schedule.at_end(&self.front));
        } else if !self.is_settled() && self.slicer_can_wait() {
            self.acquire_with_slicer(&self.schedule.stretch(&self.front, MATCHED_ALONE_S, false));
        }
        self.catch_up(if ending == Ending::OfInput { 0.1 } else { 0.0 });
        for mut track in std::mem::take(&mut self.tracks) {
            track.timekeeper.finish(ending);
            self.ended.push(track);
        }
    }

    /// Goes on from nothing after a gap in the input.
    pub fn resume_at(&mut self, offset_s: f64) {
        self.schedule.resume_at(offset_s);
        self.settled_at_s = offset_s;
    }

    /// Takes out the tracks' new events, those of the ended tracks first.
    pub fn take_reports(&mut self, traces: &mut Vec<Event>) -> Vec<TrackReport> {
        traces.extend(self.tracer.drain().map(Event::Trace));
        let mut reports = Vec::new();
        for (has_ended, count) in [(true, self.ended.len()), (false, self.tracks.len())] {
            for index in 0..count {
                let tracks = if has_ended { &mut self.ended } else { &mut self.tracks };
                let events = tracks[index].timekeeper.take_events();
                if !events.is_empty() {
                    let track = if has_ended { &self.ended[index] } else { &self.tracks[index] };
                    let carrier_hz = self.carrier_hz(Some(track));
                    let measurements = Summary { carrier_hz, ..track.tracker.clock_summary() };
                    reports.push(TrackReport {
                        status: track.status(),
                        has_ended,
                        events,
                        measurements,
                    });
                }
            }
        }
        reports
    }

    pub fn forget_ended_tracks(&mut self) {
        self.ended.clear();
    }

    fn catch_up(&mut self, slack_s: f64) {
        for index in 0..self.tracks.len() {
            let (earlier, later) = self.tracks.split_at_mut(index);
            later[0].catch_up(&self.front, slack_s, earlier);
        }
    }

    /// Lets the tracks compete, and drops those that have lost.
    fn select(&mut self) {
        let all: Vec<TrackStatus> = self.tracks.iter().map(Track::status).collect();
        for (mut track, status) in std::mem::take(&mut self.tracks).into_iter().zip(&all) {
            let takes_over = |other: &TrackStatus| {
                other.is_settled() && other.signal.station == status.signal.station
            };
            // A track that disagrees stays, so that the arbiter goes on withholding both.
            let disagrees =
                status.is_settled() && all.iter().any(|other| status.disagrees_with(other));
            if disagrees || !selection::has_lost(status, &all, self.is_shared, self.front.end_s()) {
                track.timekeeper.note_other_station(selection::other_station_lead(status, &all));
                self.tracks.push(track);
            } else if status.time.is_locked() && !all.iter().any(takes_over) {
                track.timekeeper.finish(Ending::Break);
                self.ended.push(track);
            }
        }
    }

    /// Estimates the radio's filter when that is due. If the equaliser must change, all that has
    /// been read since the last good time is read again, because its seconds were misplaced.
    fn review_filter(&mut self) {
        let ([early_s, late_s], waited_s) = (FILTER_INTERVALS_S, self.unsettled_s().round() as u64);
        let interval_s = if waited_s < late_s { early_s } else { late_s };
        if !self.front.is_carrier() || !waited_s.is_multiple_of(interval_s) {
            return;
        }
        let estimate = estimate_filter(&self.front, &self.config.stations(), self.settled_at_s);
        let differ = |a_hz: f64, b_hz: f64| a_hz.max(b_hz) > FILTER_CHANGE * a_hz.min(b_hz);
        let pole = match (estimate, self.front.pole()) {
            (FilterEstimate::Narrow(new), None) => Some(new),
            (FilterEstimate::Narrow(new), Some(old)) if differ(new.width_hz(), old.width_hz()) => {
                Some(new)
            }
            (FilterEstimate::Wide, Some(_)) => None,
            _ => return,
        };
        self.front.set_pole(pole);
        for mut track in std::mem::take(&mut self.tracks) {
            if track.status().time.is_locked() {
                track.timekeeper.finish(Ending::Break);
                self.ended.push(track);
            }
        }
        self.schedule.search_again_from(self.settled_at_s);
    }

    /// Searches the stretches in turn, until one holds a signal.
    fn acquire_in_first(&mut self, stretches: &[Stretch]) {
        for stretch in stretches {
            let (is_short, length_s) =
                (stretch.span_s < MATCHED_ALONE_S, self.front.end_s() - stretch.from_s);
            if is_short && 3.0 * self.front.covered_s(stretch.from_s, f64::INFINITY) > length_s {
                continue;
            }
            let needs_slicer = self.has_station_without_slicer();
            let mut has_found = self.front.is_carrier() && self.acquire_with_matched(stretch);
            if needs_slicer && self.is_slicer_due(stretch) {
                has_found |= self.acquire_with_slicer(stretch);
            }
            if has_found {
                break;
            }
        }
    }

    fn acquire_with_matched(&mut self, stretch: &Stretch) -> bool {
        let is_short = stretch.span_s < MATCHED_ALONE_S;
        // With no station to look for, the matched detector still says where the carrier is.
        let stations = match self.config.detector {
            Detector::Slicer if is_short => Vec::new(),
            Detector::Slicer => return false,
            Detector::Auto | Detector::Matched => self.config.stations(),
        };
        let (found, line) =
            acquire_matched(&self.front, &stations, stretch.from_s, &mut self.tracer);
        self.carrier = line.or(self.carrier.filter(|_| is_short));
        self.adopt(found, stretch)
    }

    /// Tests for a second signal when that is due. It may hide under one that gives the time.
    fn acquire_with_joint(&mut self, is_settled: bool) {
        let is_lost = |track: &Track| {
            let signal = track.tracker.status();
            signal.kind.is_joint() && !signal.is_tracking
        };
        let is_settled = is_settled && !self.tracks.iter().any(is_lost);
        let Some(stretch) = self.schedule.take_sharing_test(&self.front, is_settled) else {
            return;
        };
        let all: Vec<TrackStatus> = self.tracks.iter().map(Track::status).collect();
        let likely = selection::best(&all).map(|track| track.signal.station);
        match acquire_joint(&self.front, &self.config.stations(), likely, stretch.from_s) {
            Occupancy::Lone => self.is_shared = false,
            Occupancy::Shared(mut found) => {
                self.is_shared = true;
                found.retain(|new| !selection::is_ruled_out(new.station, new.kind, &all));
                self.adopt(found, &stretch);
            }
            Occupancy::Unknown => {}
        }
    }

    fn acquire_with_slicer(&mut self, stretch: &Stretch) -> bool {
        let (stations, either_way) = (self.config.stations(), !self.front.is_carrier());
        let found =
            acquire_slicer(&self.front, &stations, stretch.from_s, either_way, &mut self.tracer);
        let is_matched = |track: &Track| track.tracker.status().kind == DetectorKind::Matched;
        let has_waited = !self.tracks.is_empty() && self.tracks.iter().all(is_matched);
        let backlog = self.schedule.with_backlog(&self.front, stretch, self.settled_at_s);
        self.adopt(found, if has_waited { &backlog } else { stretch })
    }

    fn has_station_without_slicer(&self) -> bool {
        let is_sliced = |station| {
            let mut signals = self.tracks.iter().map(|track| track.tracker.status());
            signals.any(|it| {
                it.station == station && it.kind.detector() == Detector::Slicer && it.is_tracking
            })
        };
        self.config.stations().into_iter().any(|it| it.keys_amplitude() && !is_sliced(it))
    }

    fn is_slicer_due(&self, stretch: &Stretch) -> bool {
        let is_short_enough = stretch.span_s < SLICER_MAX_SPAN_S;
        match self.config.detector {
            Detector::Slicer => true,
            Detector::Auto => is_short_enough && (stretch.is_final || !self.slicer_can_wait()),
            // The envelope is the fallback for a carrier with no stable phase.
            Detector::Matched => is_short_enough && self.unsettled_s() > MATCHED_ALONE_S,
        }
    }

    /// In a recording the slicer loses nothing by reading later, so it waits to see if it is needed.
    fn slicer_can_wait(&self) -> bool {
        let mut signals = self.tracks.iter().map(|track| track.tracker.status());
        (self.config.detector, self.config.live) == (Detector::Auto, false)
            && self.unsettled_s() < MATCHED_ALONE_S
            && signals.any(|signal| signal.kind == DetectorKind::Matched && signal.is_tracking)
    }

    fn unsettled_s(&self) -> f64 {
        self.front.end_s() - self.settled_at_s
    }

    /// Hands each acquisition to its track, or begins one. Says whether there were any.
    fn adopt(&mut self, mut acquisitions: Vec<Acquisition>, stretch: &Stretch) -> bool {
        if let Some(chosen_hz) = self.config.radio_hz {
            acquisitions.retain(|new| self.transmitter_hz(new) == Some(chosen_hz));
        }
        let has_found = !acquisitions.is_empty();
        for new in acquisitions {
            let is_same = |track: &Track| {
                let signal = track.tracker.status();
                (signal.station, signal.kind) == (new.station, new.kind)
            };
            let Some(index) = self.tracks.iter().position(is_same) else {
                self.begin_track(new, stretch);
                continue;
            };
            let Track { tracker, timekeeper, .. } = &mut self.tracks[index];
            let time = timekeeper.status();
            match tracker.consider(&new, time.has_frames() && !stretch.is_final, time.is_locked()) {
                Handover::Ignore => {}
                Handover::Renew => tracker.renew(new),
                Handover::Replace => {
                    timekeeper.finish(Ending::Break);
                    self.ended.push(self.tracks.remove(index));
                    self.begin_track(new, stretch);
                }
            }
        }
        has_found
    }

    fn transmitter_hz(&self, acquisition: &Acquisition) -> Option<f64> {
        self.front
            .dial
            .transmitter_hz(acquisition.station, acquisition.detector.carrier_hz().unwrap_or(0.0))
    }

    fn begin_track(&mut self, acquisition: Acquisition, stretch: &Stretch) {
        self.tracks_begun += 1;
        let id = TrackId { channel: self.tuning.id, number: self.tracks_begun };
        let mut track =
            Track::new(id, self.transmitter_hz(&acquisition), acquisition, stretch, &self.config);
        track.catch_up(&self.front, 0.0, &self.tracks);
        self.tracks.push(track);
        self.tracks.sort_by_key(|track| track.tracker.status().kind != DetectorKind::Matched);
    }
}
