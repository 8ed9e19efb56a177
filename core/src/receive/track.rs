//! A track: one hypothesis about a channel. It is a station, a detector and a place for the seconds,
//! with the stages that follow it from the front end to its events.

use super::band::ChannelId;
use super::config::Config;
use super::detect::{Acquisition, DetectorKind};
use super::event::{Event, Summary};
use super::front::FrontEnd;
use super::soft::{Alphabet, Window};
use super::timekeeper::{TimeStatus, Timekeeper};
use super::tracking::{SignalStatus, Stretch, SymbolTracker, is_same_carrier};
use super::validation::Setup;
use crate::station::Station;

/// Names a track for as long as it lasts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct TrackId {
    pub channel: ChannelId,
    pub number: u32,
}

/// What the stages of a track say of themselves.
#[derive(Debug, Clone, Copy)]
pub(super) struct TrackStatus {
    pub id: TrackId,
    /// The transmitter's nominal frequency, if it can be told.
    pub frequency_hz: Option<f64>,
    pub signal: SignalStatus,
    pub time: TimeStatus,
}

impl TrackStatus {
    /// Whether it may be a given transmitter.
    pub fn may_be(&self, station: Station, frequency_hz: Option<f64>) -> bool {
        self.signal.station == station
            && self.frequency_hz.zip(frequency_hz).is_none_or(|(a, b)| a == b)
    }

    /// Whether two tracks follow different carriers, so that each could stand without the other.
    pub fn is_separate_from(&self, other: &Self) -> bool {
        self.id.channel != other.id.channel
            || !is_same_carrier(self.signal.offset_hz, other.signal.offset_hz)
    }

    /// Whether two tracks have different times for the same part of the input.
    pub fn disagrees_with(&self, other: &Self) -> bool {
        self.time.claim.zip(other.time.claim).is_some_and(|(own, other)| own.conflicts_with(&other))
    }

    /// Whether it has both its signal and a time that has passed the validation.
    pub fn is_settled(&self) -> bool {
        self.time.claim.is_some() && self.signal.is_tracking
    }
}

/// A track's new events, for the arbiter.
#[derive(Clone)]
pub(super) struct TrackReport {
    pub status: TrackStatus,
    pub has_ended: bool,
    pub events: Vec<Event>,
    /// What it has measured of the carrier and the sample clock.
    pub measurements: Summary,
}

pub(super) struct Track {
    pub id: TrackId,
    frequency_hz: Option<f64>,
    pub tracker: SymbolTracker,
    pub timekeeper: Timekeeper,
}

impl Track {
    pub fn new(
        id: TrackId,
        frequency_hz: Option<f64>,
        acquisition: Acquisition,
        stretch: &Stretch,
        config: &Config,
    ) -> Self {
        let setup =
            Setup { detector: acquisition.kind, live: config.live, opening: stretch.opening };
        Self {
            id,
            frequency_hz,
            timekeeper: Timekeeper::new(acquisition.station, setup, config.trace),
            tracker: SymbolTracker::new(acquisition, stretch.replay_from_s),
        }
    }

    pub fn status(&self) -> TrackStatus {
        TrackStatus {
            id: self.id,
            frequency_hz: self.frequency_hz,
            signal: self.tracker.status(),
            time: self.timekeeper.status(),
        }
    }

    /// Reads every second that the front end holds, but for `slack_s` at its end.
    ///
    /// A slicer cannot hear a phase code that contradicts it. So it is given the phase bits that a
    /// matched track of the same station, among the `others`, has heard.
    pub fn catch_up(&mut self, front: &FrontEnd, slack_s: f64, others: &[Self]) {
        while self.tracker.can_read(front, slack_s) {
            let mut second = self.tracker.read(front, self.timekeeper.predict());
            let station = self.tracker.status().station;
            let is_matched = |other: &&Self| {
                let signal = other.tracker.status();
                (signal.station, signal.kind) == (station, DetectorKind::Matched)
            };
            if let Some(matched) = others.iter().find(is_matched) {
                let (window, alphabet) = (matched.timekeeper.window(), Alphabet::of(station));
                second.phase_odds.extend(phase_odds_at(window, alphabet, second.symbol.start_s));
            }
            self.timekeeper.push(&second);
        }
    }
}

/// The log odds for the phase bit of the second that begins within 0.1 s of a place.
fn phase_odds_at(window: Window<'_>, alphabet: Alphabet, start_s: f64) -> Option<f32> {
    let next = window.symbols.partition_point(|symbol| symbol.start_s < start_s - 0.1);
    let symbol = window.symbols.get(next).filter(|symbol| symbol.start_s < start_s + 0.1)?;
    alphabet.has_phase.then(|| symbol.likelihoods.phase_odds(alphabet))
}
