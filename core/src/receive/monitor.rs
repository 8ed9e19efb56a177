//! What a receiver says of its progress: its state, its warnings, and the scope's picture.

use super::band::InputHealth;
use super::channel::Channel;
use super::detect::DetectorKind;
use super::event::{Event, Scope, State, Status, Warning};
use super::front::CELLS;
use super::selection;
use super::status::next_state;
use super::track::Track;
use super::warnings::Warnings;
use crate::dsp::narrow::Series;
use crate::station::Station;

/// How often the channel is asked what disturbs it. Derived: a sixth of the front end's memory.
const WARNING_EVERY_S: u64 = 10;
/// The threshold makes pulses of noise too, so its levels measure no C/N0 below this. Derived:
/// 2 dB over the noise in a cell.
const MIN_SLICED_DBHZ: f64 = 22.0;

/// The channel that is shown, with the best track if there is one.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub channel: &'a Channel,
    pub track: Option<&'a Track>,
}

#[derive(Default)]
pub(super) struct Monitor {
    live: bool,
    state: Option<State>,
    /// The station that the last status named.
    named: Option<Station>,
    /// The station and the frequency that were last said to be locked.
    locked: Option<(Station, Option<f64>)>,
    health: InputHealth,
    warnings: Warnings,
    last_scope_s: Option<f64>,
}

impl Monitor {
    pub fn new(live: bool) -> Self {
        Self { live, ..Self::default() }
    }

    pub fn duration_s(&self) -> f64 {
        self.health.duration_s
    }

    /// The worst disturbance of each kind.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.all()
    }

    /// Takes the report that comes with each second of input.
    pub fn update(&mut self, health: InputHealth, view: Option<View<'_>>, events: &mut Vec<Event>) {
        let before = std::mem::replace(&mut self.health, health);
        if let Some(View { channel, track: Some(track) }) = view
            && (health.duration_s as u64).is_multiple_of(WARNING_EVERY_S)
        {
            self.warn(channel, track, events);
        }
        if !self.live {
            return;
        }
        let last = self.state.unwrap_or(State::Searching);
        let best = view.and_then(|view| view.track).map(Track::status);
        let has_line = view.is_some_and(|view| view.channel.line_cn0_dbhz().is_some());
        let named = view.and_then(|View { channel, track }| {
            let track = track.filter(|track| selection::may_name(track, channel.tracks()))?;
            Some(track.tracker.status().station)
        });
        let state = next_state(last, best.as_ref(), named.is_some(), has_line);
        let status = self.status(state, view, named);
        // A name that was given without a time is taken back as soon as it fails the test.
        let takes_name_back =
            state != State::Locked && self.named.is_some() && self.named != status.station;
        let transmitter = status.station.map(|station| (station, status.frequency_hz));
        let changes_transmitter = state == State::Locked && transmitter != self.locked;
        let skips_carrier = last == State::Searching
            && !matches!(state, State::Searching | State::Carrier)
            && view.is_some_and(|view| view.channel.front().is_carrier());
        let changes = [
            (State::Silent, health.silent && !before.silent),
            (State::Clipping, health.clipping && !before.clipping),
            (State::Carrier, skips_carrier),
            (state, self.state != Some(state) || takes_name_back || changes_transmitter),
        ];
        for (state, _) in changes.into_iter().filter(|&(_, has_begun)| has_begun) {
            events.push(Event::Status(Status { state, ..status.clone() }));
            self.named = status.station;
        }
        self.state = Some(state);
        if state == State::Locked {
            self.locked = transmitter;
        }
    }

    fn status(&self, state: State, view: Option<View<'_>>, named: Option<Station>) -> Status {
        let view = view.filter(|view| match state {
            State::Searching => false,
            State::Lost => view.track.is_some(),
            _ => true,
        });
        let track = view.and_then(|view| view.track);
        let recent_dbhz = track.and_then(|track| {
            let window = track.timekeeper.window();
            window.part(window.end() - 10, window.end()).cn0_dbhz()
        });
        let (transmitter, cn0_dbhz) = match state {
            State::Lost => (self.locked, None),
            _ => (
                named.zip(track.map(|track| track.status().frequency_hz)),
                recent_dbhz.or_else(|| view?.channel.line_cn0_dbhz()),
            ),
        };
        let carrier_hz = view.and_then(|view| view.channel.carrier_hz(track));
        let (station, frequency_hz) = transmitter.unzip();
        Status {
            offset_s: self.health.duration_s,
            state,
            station,
            frequency_hz: frequency_hz.flatten(),
            carrier_hz,
            cn0_dbhz,
        }
    }

    fn warn(&mut self, channel: &Channel, track: &Track, events: &mut Vec<Event>) {
        let (offset_s, mut found) = (self.health.duration_s, channel.disturbances());
        // Levels are given against the carrier, so it must be a station's.
        if !track.status().time.has_frames() {
            (found.interferer, found.drift_hz_per_s) = (None, None);
        }
        let messages = self.warnings.note(offset_s, found);
        if self.live {
            events.extend(
                messages.into_iter().map(|message| Event::Warning(Warning { offset_s, message })),
            );
        }
    }

    /// The last whole second of the envelope.
    pub fn scope(&mut self, View { channel, track }: View<'_>) -> Option<Scope> {
        let (front, from_s) = (channel.front(), channel.now_s() - 1.3);
        let second_of = |series: &Series<f32>| series.between(from_s, from_s + 1.0).1.to_vec();
        let (offset_s, envelope) = front.envelope.between(from_s, from_s + 1.0);
        // A better channel begins in the past, which only a recording's picture can use.
        let is_past = self.live && self.last_scope_s.is_some_and(|last_s| offset_s <= last_s + 0.5);
        if envelope.len() != CELLS || is_past {
            return None;
        }
        self.last_scope_s = Some(offset_s);

        let dbhz = |hz: f32| (hz > 0.0).then(|| 10.0 * f64::from(hz).log10());
        let matched = track.filter(|track| track.tracker.status().kind == DetectorKind::Matched);
        let cn0_dbhz = (matched
            .and_then(|it| dbhz(it.timekeeper.window().symbols.last()?.cn0_hz?)))
        .or_else(|| dbhz(front.cn0_hz(from_s)?).filter(|&it| it > MIN_SLICED_DBHZ))
        .or_else(|| channel.line_cn0_dbhz());
        let carrier_hz = channel.carrier_hz(track);
        let phase_at =
            |hz| front.phase_rad(offset_s, hz - channel.tuning().carrier_hz, matched.is_some());
        Some(Scope {
            offset_s,
            envelope: envelope.to_vec(),
            threshold: second_of(&front.threshold),
            phase_rad: carrier_hz.map_or(Vec::new(), phase_at),
            carrier_hz,
            cn0_dbhz,
        })
    }
}
