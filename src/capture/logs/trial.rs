//! What a receiver makes of a log under one reading, and which of two stations it then is.
//!
//! A second less a width of JJY's is a width of WWVB's, and the two have their markers and their
//! clocks in the same places. So a log of either, misread, gives the other's minutes. Only the
//! rules that a frame must keep tell which is true.

use chrono::Datelike;

use super::parity;
use super::reading::Standing;
use super::resemblance::TRACE_HZ;
use crate::dsp::Samples;
use crate::receive::{Basis, Cause, Config, Event, Receiver};
use crate::station::{Refusal, Station, UtcMinute};

/// No misread log keeps another station's rules for this many frames in a row: its parity of the
/// minute would have to stand still.
const CONCLUSIVE_FRAMES: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub standing: Standing,
    /// The station whose pattern was found.
    pub station: Option<Station>,
    /// How many minutes are confirmed, with one that nothing confirms counted as a quarter.
    pub minutes: f64,
    /// How many whole frames the log is sure to hold.
    frames: f64,
    /// Of the minutes' frames, how many keep every rule as they were heard, and how many do not.
    sound: usize,
    broken: usize,
    /// How many of the sound frames are also another station's, if its parities are disregarded.
    shared: usize,
    /// There is no time, because clear frames break a rule.
    pub has_fault: bool,
}

/// How many of a frame's bits cannot be changed without breaking a rule.
fn guarded_bits(station: Station) -> usize {
    let text = station.frame(UtcMinute(28_488_243), &Default::default()).text();
    let is_guarded = |&(second, symbol): &(usize, &str)| {
        let other = if symbol == "0" { '1' } else { '0' };
        station.decode(&format!("{}{other}{}", &text[..second], &text[second + 1..]), None).is_err()
    };
    text.match_indices(['0', '1']).filter(is_guarded).count()
}

/// Whether a station's frame would name a time as another station's, sent with any parity.
fn is_shared(station: Station, symbols: &str) -> bool {
    Station::all().any(|other| other != station && parity::mended(other, symbols).is_some())
}

impl Trial {
    pub fn untried(standing: Standing) -> Self {
        Self {
            standing,
            station: None,
            minutes: 0.0,
            frames: 0.0,
            sound: 0,
            broken: 0,
            shared: 0,
            has_fault: false,
        }
    }

    pub fn of(levels: &[f32], standing: Standing) -> Self {
        let frames = (levels.len() as f64 / TRACE_HZ / 60.0 - 1.0).floor();
        let mut trial = Self { frames, ..Self::untried(standing) };
        let Ok(mut receiver) = Receiver::new(&Config::new(TRACE_HZ)) else { return trial };
        let mut events = receiver.push(Samples::F32(levels));
        events.extend(receiver.finish());
        for event in events {
            match event {
                Event::Minute(minute) if minute.basis != Basis::Holdover => {
                    trial.minutes += if minute.basis == Basis::Confirmed { 1.0 } else { 0.25 };
                    match minute.station.decode(&minute.symbols, Some(minute.local.year())) {
                        Ok(_) => {
                            trial.sound += 1;
                            trial.shared += usize::from(is_shared(minute.station, &minute.symbols));
                        }
                        Err(Refusal::Missing { .. }) => {}
                        Err(_) => trial.broken += 1,
                    }
                }
                Event::Summary(summary) => {
                    trial.station = trial.station.or(summary.station);
                    trial.has_fault = matches!(
                        summary.cause,
                        Some(
                            Cause::BadFrames { .. } | Cause::Swapped | Cause::OutOfSequence { .. }
                        )
                    );
                }
                _ => {}
            }
        }
        trial
    }

    /// It gives nearly all the minutes that can be expected.
    pub fn is_full(&self) -> bool {
        self.minutes >= f64::max(2.0, 0.9 * self.frames)
    }

    /// Noise breaks a frame now and then, but a misreading at least one in four.
    fn keeps_rules(&self) -> bool {
        self.sound > 3 * self.broken
    }

    /// No other station's reading could prevail over it.
    pub fn is_conclusive(&self) -> bool {
        self.keeps_rules() && self.sound >= CONCLUSIVE_FRAMES
    }

    /// Whether the log is this one's station and not the other's, beyond doubt.
    pub fn prevails(&self, other: &Self) -> bool {
        let is_stricter = self.station.map(guarded_bits) > other.station.map(guarded_bits);
        if self.keeps_rules() && self.sound > other.sound {
            // An emulator of the other station with wrong parity could have sent shared frames.
            let is_plainer = self.standing < other.standing && self.shared < self.sound;
            self.is_conclusive() || is_stricter || is_plainer
        } else {
            let both_give_times = self.minutes > 0.0 && other.minutes > 0.0 && other.broken == 0;
            is_stricter
                && self.standing <= other.standing
                && !other.keeps_rules()
                && !both_give_times
        }
    }
}
