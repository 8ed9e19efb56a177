//! From the tuner's channels to one stream of events.
//!
//! Many tracks may follow the same signal: on mirror images of a carrier, with both detectors, or
//! as several stations. Here each minute is passed on once, and seconds come from the best track.

use super::band::{Band, ChannelId, ChannelKind, InputHealth};
use super::config::Config;
use super::demodulator::Demodulator;
use super::detect::DetectorKind;
use super::diagnosis::Diagnosis;
use super::event::{Basis, Event, State, Status, Summary, Warning};
use super::track::Track;
use super::validation::Occasion;
use super::warnings::Warnings;
use crate::station::Station;

/// How often the best channel is asked what disturbs it.
const WARNING_EVERY_S: u64 = 10;

/// What has been passed on for one station.
struct Tally {
    summary: Summary,
    last_minute_s: f64,
    last_second_s: f64,
}

pub struct Decoder {
    config: Config,
    channels: Vec<Demodulator>,
    tallies: Vec<Tally>,
    /// The last second passed on before any station had a time.
    last_second_s: f64,
    last_scope_s: f64,
    state: Option<State>,
    /// The station that was last said to be locked.
    locked: Option<Station>,
    health: InputHealth,
    diagnosis: Diagnosis,
    warnings: Warnings,
}

impl Decoder {
    pub fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            channels: Vec::new(),
            tallies: Vec::new(),
            last_second_s: f64::MIN,
            last_scope_s: f64::MIN,
            state: None,
            locked: None,
            health: InputHealth::default(),
            diagnosis: Diagnosis::new(config),
            warnings: Warnings::default(),
        }
    }

    pub fn push(&mut self, band: Band, events: &mut Vec<Event>) {
        match band {
            Band::Open(tuning) => self.channels.push(Demodulator::new(tuning, &self.config)),
            Band::Samples(id, samples) => {
                let (Some(i), mut samples) = (self.position(id), &samples[..]) else { return };
                while !samples.is_empty() {
                    if self.channels[i].take(&mut samples) {
                        self.tick(i, events);
                    }
                    self.collect(i, events);
                }
            }
            Band::Retune { id, carrier_hz, drift_hz_per_s } => {
                if let Some(i) = self.position(id) {
                    self.channels[i].retune(carrier_hz, drift_hz_per_s);
                }
            }
            Band::Turn(id, knots) => {
                if let Some(i) = self.position(id) {
                    self.channels[i].front.note_tuner_phase(&knots);
                }
            }
            Band::Close(id) => {
                if let Some(i) = self.position(id) {
                    self.end(i, Occasion::Break, events);
                    self.channels.remove(i);
                }
            }
            Band::Health(health) => self.note_health(health, events),
            Band::Gap { at_s } => {
                // Its place is known, so what lies before it ends as an input does.
                for i in 0..self.channels.len() {
                    self.end(i, Occasion::End, events);
                    self.channels[i].resume_after(at_s);
                }
            }
        }
    }

    pub fn finish(&mut self, events: &mut Vec<Event>) {
        // The best channel goes first, so that its minutes are the ones passed on.
        let best =
            self.best().map(|(channel, _)| channel.tuning.id).and_then(|id| self.position(id));
        for i in best.into_iter().chain((0..self.channels.len()).filter(|&i| Some(i) != best)) {
            self.end(i, Occasion::End, events);
        }
        let duration_s = self.health.duration_s;
        self.tallies.retain(|tally| tally.summary.minutes > 0);
        let warnings = self.warnings.all();
        let warned = |summary| Event::Summary(Summary { warnings: warnings.clone(), ..summary });
        if self.tallies.is_empty() {
            events.push(warned(self.diagnosis.summary(duration_s)));
        }
        events.extend(
            self.tallies.drain(..).map(|tally| warned(Summary { duration_s, ..tally.summary })),
        );
    }

    fn position(&self, id: ChannelId) -> Option<usize> {
        self.channels.iter().position(|channel| channel.tuning.id == id)
    }

    /// The track that is likeliest to be right, among those that `among` accepts.
    fn best_among(&self, among: impl Fn(&Track) -> bool) -> Option<(&Demodulator, &Track)> {
        let all = self.channels.iter().flat_map(|channel| {
            channel.tracks.iter().chain(&channel.ended).map(move |track| (channel, track))
        });
        // Fits compare within a channel only. A later channel must be clearly the stronger.
        let better = |best: (&Demodulator, &Track), next: (&Demodulator, &Track)| {
            let (mut a, mut b) = (best.1.merit(), next.1.merit());
            if best.0.tuning.id != next.0.tuning.id {
                (a.4, b.4) = (4.0 * best.1.cn0_hz.value, next.1.cn0_hz.value);
            }
            b > a
        };
        all.filter(|(_, track)| among(track))
            .reduce(|best, next| if better(best, next) { next } else { best })
    }

    fn best(&self) -> Option<(&Demodulator, &Track)> {
        self.best_among(|_| true)
    }

    /// The channel to show: the best track's, or else the one with the strongest carrier.
    fn shown(&self) -> Option<(&Demodulator, Option<&Track>)> {
        let strength = |channel: &&Demodulator| {
            let carrier = channel.carrier.map_or(-50.0, |carrier| carrier.cn0_dbhz());
            if channel.tuning.kind == ChannelKind::Level { -100.0 } else { carrier }
        };
        let strongest =
            || self.channels.iter().rev().max_by(|a, b| strength(a).total_cmp(&strength(b)));
        self.best()
            .map(|(channel, track)| (channel, Some(track)))
            .or_else(|| Some((strongest()?, None)))
    }

    fn tick(&mut self, i: usize, events: &mut Vec<Event>) {
        // A radio signal that gives the time leaves no reason to read the input as a module's.
        let is_level = self.channels[i].tuning.kind == ChannelKind::Level;
        let searching = !(is_level && self.channels.iter().any(Demodulator::is_settled));
        self.channels[i].tick(searching);
        if std::mem::take(&mut self.channels[i].began_track) {
            let faded = self
                .channels
                .iter_mut()
                .flat_map(|channel| &mut channel.tracks)
                .filter(|track| !track.is_sound());
            faded.for_each(|track| track.reader.displace());
        }
        let shown = self.shown().filter(|(channel, _)| {
            self.config.scope && channel.tuning.id == self.channels[i].tuning.id
        });
        let scope = shown.and_then(|(channel, track)| channel.scope(track));
        // A better channel begins with what is past, which only a recording's picture can use.
        let is_due = |offset_s| !self.config.live || offset_s > self.last_scope_s + 0.5;
        if let Some(scope) = scope.filter(|scope| is_due(scope.offset_s)) {
            self.last_scope_s = scope.offset_s;
            events.push(Event::Scope(scope));
        }
    }

    fn end(&mut self, i: usize, occasion: Occasion, events: &mut Vec<Event>) {
        self.channels[i].end(occasion);
        if self.tallies.iter().all(|tally| tally.summary.minutes == 0) {
            self.collect_events(i, events);
        }
        if self.tallies.iter().all(|tally| tally.summary.minutes == 0) {
            self.diagnosis.examine(&self.channels[i]);
        }
        self.collect(i, events);
    }

    fn collect(&mut self, i: usize, events: &mut Vec<Event>) {
        self.collect_events(i, events);
        self.channels[i].ended.clear();
    }

    /// Passes on what a channel's tracks have to report, unless another has already.
    fn collect_events(&mut self, i: usize, events: &mut Vec<Event>) {
        for place in 0..self.channels[i].ended.len() + self.channels[i].tracks.len() {
            let track = self.channels[i].nth(place);
            if track.reader.events.is_empty() {
                continue;
            }
            let (station, locked) = (track.station, track.is_locked());
            let best = self.best_among(|other| !locked || other.station == station);
            let leads = best.is_some_and(|(_, best)| std::ptr::eq(best, track));
            // One that has ended may have kept seconds back, which no other is going to give.
            let has_ended = place < self.channels[i].ended.len();
            let sole_until_s = if has_ended { self.followed_since_s(station) } else { f64::MIN };
            // An image of the carrier may be the first to report, but the carrier is described.
            let (channel, track) = best.filter(|_| locked).unwrap_or((&self.channels[i], track));
            let carrier_hz = channel.carrier_hz(Some(track));
            let has_minute = |event: &Event| matches!(event, Event::Minute(_));
            let has_minute = self.channels[i].nth(place).reader.events.iter().any(has_minute);
            let clock = has_minute.then(|| track.clock_summary());
            for event in std::mem::take(&mut self.channels[i].nth_mut(place).reader.events) {
                let unlocked_s = self.last_second_s;
                let tally = self.tally(station);
                match &event {
                    Event::Minute(minute) if minute.offset_s > tally.last_minute_s + 2.0 => {
                        tally.last_minute_s = minute.offset_s;
                        tally.summary.minutes += 1;
                        if let Some(clock) =
                            clock.as_ref().filter(|_| minute.basis != Basis::Holdover)
                        {
                            tally.summary = Summary {
                                station: Some(station),
                                minutes: tally.summary.minutes,
                                carrier_hz,
                                cn0_dbhz: minute.cn0_dbhz,
                                ..clock.clone()
                            };
                        }
                        self.channels[i].nth_mut(place).proven = true;
                    }
                    Event::Minute(_) => {
                        self.channels[i].nth_mut(place).proven = true;
                        continue;
                    }
                    Event::Second(second)
                        if (leads || second.utc.is_some() && second.offset_s < sole_until_s)
                            && second.tracked_offset_s
                                > tally.last_second_s.max(unlocked_s) + 0.5 =>
                    {
                        tally.last_second_s = second.tracked_offset_s;
                        if !locked {
                            self.last_second_s = second.tracked_offset_s;
                        }
                    }
                    _ => continue,
                }
                events.push(event);
            }
        }
    }

    /// Since when a matched track that has the time has followed a station.
    fn followed_since_s(&self, station: Station) -> f64 {
        let tracks = self.channels.iter().flat_map(|channel| &channel.tracks);
        let own = tracks.filter(|it| {
            (it.station, it.kind) == (station, DetectorKind::Matched) && it.is_locked()
        });
        own.filter_map(|it| Some(it.reader.window().symbols.first()?.start_s))
            .fold(f64::MAX, f64::min)
    }

    fn tally(&mut self, station: Station) -> &mut Tally {
        let place = self.tallies.iter().position(|tally| tally.summary.station == Some(station));
        let place = place.unwrap_or_else(|| {
            let summary = Summary { station: Some(station), ..Summary::empty(0.0) };
            self.tallies.push(Tally { summary, last_minute_s: f64::MIN, last_second_s: f64::MIN });
            self.tallies.len() - 1
        });
        &mut self.tallies[place]
    }

    fn note_health(&mut self, mut health: InputHealth, events: &mut Vec<Event>) {
        // A logic level is meant to swing from one limit to the other.
        let is_module = self.best().is_some_and(|(channel, _)| !channel.front.is_carrier());
        health.clipping &= !is_module;
        let before = std::mem::replace(&mut self.health, health);
        self.diagnosis.note(health);
        self.warn(events);
        if !self.config.live {
            return;
        }
        let state = self.state();
        let warnings = [
            (health.silent && !before.silent, State::Silent),
            (health.clipping && !before.clipping, State::Clipping),
        ];
        let last = self.state.replace(state);
        let searched = matches!(last, None | Some(State::Searching));
        let has_carrier = self.shown().is_some_and(|(channel, _)| channel.front.is_carrier());
        let skipped =
            searched && has_carrier && !matches!(state, State::Searching | State::Carrier);
        let changes =
            warnings.into_iter().chain([(skipped, State::Carrier), (last != Some(state), state)]);
        let shown = self.shown().filter(|_| state != State::Searching);
        let shown = shown.filter(|(_, track)| state != State::Lost || track.is_some());
        let track = shown.and_then(|shown| shown.1);
        let recent = track.and_then(|track| {
            let window = track.reader.window();
            window.part(window.end() - 10, window.end()).cn0_dbhz()
        });
        // Seconds alone do not tell the stations apart; frames do.
        let framed = track.filter(|track| track.is_locked() || track.reader.framed.is_some());
        let station = if state == State::Lost { self.locked } else { framed.map(|it| it.station) };
        events.extend(changes.filter(|change| change.0).map(|(_, state)| {
            Event::Status(Status {
                offset_s: health.duration_s,
                state,
                station,
                carrier_hz: shown.and_then(|(channel, track)| channel.carrier_hz(track)),
                cn0_dbhz: recent
                    .or_else(|| Some(shown?.0.carrier?.cn0_dbhz()))
                    .filter(|_| state != State::Lost),
            })
        }));
        if state == State::Locked {
            self.locked = station;
        }
    }

    /// Levels are told against the carrier, so it must be a station's, with frames in it.
    fn warn(&mut self, events: &mut Vec<Event>) {
        let offset_s = self.health.duration_s;
        if !(offset_s as u64).is_multiple_of(WARNING_EVERY_S) {
            return;
        }
        let Some((channel, track)) = self.best() else { return };
        let mut found = channel.disturbances();
        if !track.is_locked() && !track.reader.has_frames() {
            (found.interferer, found.drift_hz_per_s) = (None, None);
        }
        let news = self.warnings.note(offset_s, found).into_iter().filter(|_| self.config.live);
        events.extend(news.map(|message| Event::Warning(Warning { offset_s, message })));
    }

    fn state(&self) -> State {
        let last = self.state.unwrap_or(State::Searching);
        let was_locked = matches!(last, State::Locked | State::Lost);
        match self.shown() {
            Some((_, Some(track))) if track.is_sound() => {
                match (&track.reader.lock, track.reader.provisional) {
                    (Some(lock), _) if lock.holds(last) => State::Locked,
                    (Some(_), _) if was_locked => State::Lost,
                    _ if last == State::Locked => State::Lost,
                    (_, Some(time)) => {
                        State::Provisional { hour: (time / 60) as u8, minute: (time % 60) as u8 }
                    }
                    _ => State::Seconds,
                }
            }
            _ if was_locked => State::Lost,
            Some((channel, _)) if channel.carrier.is_some() => State::Carrier,
            _ => State::Searching,
        }
    }
}
