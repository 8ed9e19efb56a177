//! One of the tuner's channels: looking for seconds in it, and keeping the tracks that follow them.

use num_complex::Complex32;

use super::band::{ChannelKind, Tuning};
use super::config::{Config, Detector};
use super::detect::{Acquisition, Carrier, DetectorKind, acquire_matched, acquire_slicer};
use super::dial::Dial;
use super::event::Scope;
use super::front::{CELLS, Disturbances, FrontEnd};
use super::track::{Track, catch_up, compete};
use super::validation::{Occasion, Opening};
use crate::station::Station;

/// With no signal in hand: how many seconds are searched, and how often. A strong signal is found
/// in the first, and the weakest in the last.
const SEARCHES: [(u64, u64); 5] = [(11, 6), (32, 16), (128, 48), (512, 128), (1024, 384)];
/// The same while a signal is followed whose station is not yet certain.
const SECOND_THOUGHTS: [(u64, u64); 3] = [(32, 40), (128, 64), (512, 256)];
/// A track that never gave a time is dropped after so many seconds without its signal, and
/// four times as many as it had one.
const PATIENCE_S: f64 = 300.0;
/// The threshold's levels measure no C/N0 below this.
const SLICED_DBHZ: f64 = 22.0;
/// How long the matched detector has by itself when it was asked for, or has a recording in hand.
const FALLBACK_S: f64 = 100.0;
/// A slower drift is not worth telling of.
const NOTABLE_HZ_PER_S: f64 = 0.05;

pub(super) struct Demodulator {
    pub tuning: Tuning,
    stations: Vec<Station>,
    detector: Detector,
    live: bool,
    pub front: FrontEnd,
    block: Vec<Complex32>,
    pub tracks: Vec<Track>,
    /// Tracks that have ended, until their last events are collected.
    pub ended: Vec<Track>,
    /// The signal before this time has been dealt with.
    from_s: f64,
    /// Whole seconds since the channel opened, and that count when a signal was last in hand.
    seconds: u64,
    searching_since: u64,
    had_signal: bool,
    had_time: bool,
    /// The strongest line that the last search saw.
    pub carrier: Option<Carrier>,
    /// A track has begun since this was last cleared.
    pub began_track: bool,
    drift_hz_per_s: f64,
}

impl Demodulator {
    pub fn new(tuning: Tuning, config: &Config) -> Self {
        let stations = config.stations();
        let detector =
            if tuning.kind == ChannelKind::Level { Detector::Slicer } else { config.detector };
        let front = FrontEnd::new(&tuning, Dial::new(config, tuning), detector != Detector::Slicer);
        Self {
            tuning,
            stations,
            detector,
            live: config.live,
            from_s: front.end_s(),
            front,
            block: Vec::new(),
            tracks: Vec::new(),
            ended: Vec::new(),
            seconds: 0,
            searching_since: 0,
            had_signal: false,
            had_time: false,
            carrier: None,
            began_track: false,
            drift_hz_per_s: 0.0,
        }
    }

    /// Takes at most one block from `samples`. Says whether a whole second has passed.
    pub fn take(&mut self, samples: &mut &[Complex32]) -> bool {
        let (taken, rest) =
            samples.split_at(samples.len().min(self.front.block() - self.block.len()));
        self.block.extend_from_slice(taken);
        *samples = rest;
        if self.block.len() < self.front.block() {
            return false;
        }
        self.front.push(&mut self.block);
        catch_up(&mut self.tracks, &self.front, 0.0);
        let ticks = self.front.end_s() - self.tuning.start_s >= (self.seconds + 1) as f64;
        self.seconds += u64::from(ticks);
        ticks
    }

    /// Does what is due once a second. New signals are looked for only if `searching`.
    pub fn tick(&mut self, searching: bool) {
        self.prune();
        compete(&mut self.tracks);
        let has_signal = self.tracks.iter().any(Track::is_sound);
        if std::mem::replace(&mut self.had_signal, has_signal) && !has_signal {
            self.from_s =
                self.tracks.iter().map(|track| track.sound_until_s).fold(self.from_s, f64::max);
            self.searching_since = self.seconds;
        }
        let settled = self.is_settled();
        self.had_time |= settled;
        self.front.forget(if settled { self.front.end_s() - 30.0 } else { self.from_s });
        if settled || !searching {
            return;
        }
        let (waited, available) =
            (self.seconds - self.searching_since, (self.front.end_s() - self.from_s) as u64);
        let schedule = if has_signal { &SECOND_THOUGHTS[..] } else { &SEARCHES[..] };
        let due = |&&(span, every): &&(u64, u64)| waited % every == 0 && 2 * available >= span;
        for &(span, _) in schedule.iter().filter(due) {
            if self.search(span as f64, false) {
                break;
            }
        }
    }

    /// Takes note that the tuner has moved the channel to follow its carrier.
    pub fn retune(&mut self, carrier_hz: f64, drift_hz_per_s: f64) {
        (self.tuning.carrier_hz, self.drift_hz_per_s) = (carrier_hz, drift_hz_per_s);
    }

    /// What has lately been on the channel besides its station.
    pub fn disturbances(&self) -> Disturbances {
        let drift_hz_per_s = Some(self.drift_hz_per_s).filter(|it| it.abs() > NOTABLE_HZ_PER_S);
        Disturbances { drift_hz_per_s, ..self.front.disturbances() }
    }

    /// Whether a track has the time and its signal.
    pub fn is_settled(&self) -> bool {
        self.tracks.iter().any(|track| track.is_locked() && track.is_sound())
    }

    /// Ends every track. After a break the channel goes on, from nothing.
    pub fn end(&mut self, occasion: Occasion) {
        if occasion == Occasion::End {
            self.front.push(&mut self.block);
            self.front.flush();
        }
        if !self.tracks.iter().any(Track::is_sound) {
            let available_s = self.front.end_s() - self.from_s;
            let spans = [32.0, 128.0, 600.0].into_iter();
            spans
                .filter(|span| *span == 32.0 || available_s > span / 4.0)
                .any(|span| self.search(span, true));
        } else if !self.is_settled() && self.puts_off_slicer() {
            let from_s = self.from_s.max(self.front.start_s());
            let finds = acquire_slicer(
                &self.front,
                &self.stations,
                from_s,
                false,
                &mut crate::receive::trace::Tracer::new(false),
            );
            finds.into_iter().for_each(|find| self.adopt(find, from_s, false));
        }
        catch_up(&mut self.tracks, &self.front, if occasion == Occasion::End { 0.1 } else { 0.0 });
        for mut track in std::mem::take(&mut self.tracks) {
            track.reader.finish(occasion);
            self.ended.push(track);
        }
        self.had_signal = false;
    }

    /// A track by its place, the ended ones first.
    pub fn nth(&self, place: usize) -> &Track {
        self.ended.get(place).unwrap_or_else(|| &self.tracks[place - self.ended.len()])
    }

    pub fn nth_mut(&mut self, place: usize) -> &mut Track {
        let ended = self.ended.len();
        self.ended.get_mut(place).unwrap_or_else(|| &mut self.tracks[place - ended])
    }

    /// Has the next search begin after a time.
    pub fn resume_after(&mut self, time_s: f64) {
        (self.from_s, self.searching_since) = (time_s, self.seconds);
    }

    /// Where a track's carrier sits in the input.
    pub fn carrier_hz(&self, track: Option<&Track>) -> Option<f64> {
        let tracked = track.and_then(|track| track.detector.carrier_hz());
        let offset_hz = tracked.or(self.carrier.map(|carrier| carrier.frequency_hz)).unwrap_or(0.0);
        (self.tuning.kind == ChannelKind::Carrier).then_some(self.tuning.carrier_hz + offset_hz)
    }

    /// The envelope's last whole second.
    pub fn scope(&self, track: Option<&Track>) -> Option<Scope> {
        let from_s = self.tuning.start_s + self.seconds as f64 - 1.3;
        let part = |series: &crate::dsp::narrow::Series<f32>| {
            series.between(from_s, from_s + 1.0).1.to_vec()
        };
        let (offset_s, envelope) = self.front.envelope.between(from_s, from_s + 1.0);
        let tracked = track.and_then(|track| track.reader.window().symbols.last()?.cn0_hz);
        let dbhz =
            |hz: Option<f32>| hz.filter(|&hz| hz > 0.0).map(|hz| 10.0 * f64::from(hz).log10());
        // The threshold makes pulses of noise too, so a weak carrier is measured by its line.
        let sliced = || dbhz(self.front.cn0_hz(from_s)).filter(|&it| it > SLICED_DBHZ);
        let line = || self.carrier.map(|carrier| carrier.cn0_dbhz());
        let is_matched = track.is_some_and(|track| track.kind == DetectorKind::Matched);
        let offset_hz = self.carrier_hz(track).map(|hz| hz - self.tuning.carrier_hz);
        (envelope.len() == CELLS).then(|| Scope {
            offset_s,
            envelope: envelope.to_vec(),
            threshold: part(&self.front.threshold),
            carrier_hz: self.carrier_hz(track),
            phase_rad: offset_hz
                .map_or(Vec::new(), |hz| self.front.phase_rad(offset_s, hz, is_matched)),
            cn0_dbhz: dbhz(tracked).filter(|_| is_matched).or_else(sliced).or_else(line),
        })
    }

    /// Drops the tracks that a lock has made pointless, and those long without a signal.
    fn prune(&mut self) {
        let winners = self.tracks.iter().filter(|track| track.is_locked() && track.is_sound());
        let winners: Vec<_> =
            winners.map(|track| (track.station, track.kind, track.proven)).collect();
        let now_s = self.front.end_s();
        let pointless = |track: &mut Track| {
            let beaten = |&(station, kind, proven): &(Station, DetectorKind, bool)| match station
                == track.station
            {
                true => kind == DetectorKind::Matched && track.kind != kind && proven,
                false => !(track.is_locked() && track.is_sound()),
            };
            let given_up = !track.is_locked()
                && !track.is_sound()
                && now_s - track.sound_until_s > PATIENCE_S + 4.0 * track.heard.min(800) as f64;
            given_up || winners.iter().any(beaten)
        };
        for mut track in self.tracks.extract_if(.., pointless) {
            if track.is_locked() && winners.iter().all(|winner| winner.0 != track.station) {
                track.reader.finish(Occasion::Break);
                self.ended.push(track);
            }
        }
    }

    /// Looks through the last `span_s`. Says whether anything was found.
    fn search(&mut self, span_s: f64, last_chance: bool) -> bool {
        let earliest_s = self.from_s.max(self.front.start_s());
        let from_s = earliest_s.max(self.front.end_s() - span_s);
        if 3.0 * self.front.covered_s(from_s, f64::INFINITY) > self.front.end_s() - from_s
            && span_s < 100.0
        {
            return false;
        }
        let is_sliced = |station: Station| {
            let slices = |track: &Track| track.kind != DetectorKind::Matched && track.is_sound();
            !station.keys_amplitude()
                || self.tracks.iter().any(|track| track.station == station && slices(track))
        };
        let all_are_sliced = self.stations.iter().copied().all(is_sliced);
        // The signal may be older than the stretch that revealed it.
        let replay_s = earliest_s.max(from_s - (2.0 * span_s).max(60.0));
        let mut finds = Vec::new();
        let carrier = self.tuning.kind == ChannelKind::Carrier;
        // With no station to look for, the matched detector still says where the carrier is.
        if carrier && (self.detector != Detector::Slicer || span_s < 100.0) {
            let stations = if self.detector == Detector::Slicer { &[] } else { &self.stations[..] };
            let strongest;
            (finds, strongest) = acquire_matched(
                &self.front,
                stations,
                from_s,
                &mut crate::receive::trace::Tracer::new(false),
            );
            self.carrier = strongest.or(self.carrier.filter(|_| span_s < 100.0));
        }
        let mut found = !finds.is_empty();
        finds.into_iter().for_each(|find| self.adopt(find, replay_s, last_chance));
        let slices = match self.detector {
            _ if all_are_sliced => false,
            Detector::Slicer => true,
            // What the slicer can read at all, it finds in less time than the matched detector takes.
            Detector::Auto => span_s < 200.0 && (last_chance || !self.puts_off_slicer()),
            // The envelope is the fallback for a carrier with no stable phase.
            Detector::Matched => span_s < 200.0 && self.front.end_s() - self.from_s > FALLBACK_S,
        };
        if slices {
            let finds = acquire_slicer(
                &self.front,
                &self.stations,
                from_s,
                !carrier,
                &mut crate::receive::trace::Tracer::new(false),
            );
            found |= !finds.is_empty();
            finds.into_iter().for_each(|find| self.adopt(find, replay_s, last_chance));
        }
        found
    }

    /// Whether the slicer can wait to see if it is needed, since it loses nothing by reading later.
    fn puts_off_slicer(&self) -> bool {
        let is_matched = |track: &Track| track.kind == DetectorKind::Matched && track.is_sound();
        (self.detector, self.live) == (Detector::Auto, false)
            && self.front.end_s() - self.from_s < FALLBACK_S
            && self.tracks.iter().any(is_matched)
    }

    fn adopt(&mut self, find: Acquisition, from_s: f64, last_chance: bool) {
        let same = |track: &Track| (track.station, track.kind) == (find.station, find.kind);
        match self.tracks.iter().position(same) {
            Some(i) if self.tracks[i].is_sound() && self.tracks[i].has_carrier_of(&find) => return,
            Some(i) if self.tracks[i].can_take(&find) => {
                return self.tracks[i].renew(find);
            }
            Some(i) => {
                if !self.tracks[i].yields_to(&find) && !last_chance {
                    return;
                }
                let mut old = self.tracks.remove(i);
                old.reader.finish(Occasion::Break);
                self.ended.push(old);
            }
            None => {}
        }
        let opening =
            if from_s < 0.5 && !self.had_time { Opening::OfInput } else { Opening::Later };
        let mut track = Track::new(find, from_s, self.live, opening);
        track.catch_up(&self.front, 0.0, &self.tracks);
        self.tracks.push(track);
        self.began_track = true;
    }
}
