//! A hypothesis: which minute is on the air during which seconds.

use super::prevailing::Prevailing;
use crate::receive::soft::{Alphabet, Polarity, States, Window};
use crate::station::{Bulletin, Frame, Leap, LeapSecond, Station, UtcMinute};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timeline {
    pub station: Station,
    /// A minute, and the second at which it goes on the air.
    pub minute: UtcMinute,
    pub second: i64,
    /// Set for a transmitter that does not follow its station's summer-time rule.
    pub summer_time: Option<bool>,
    pub leap: Option<LeapSecond>,
}

/// The form of one minute that fits the evidence best.
pub struct FittedFrame {
    pub frame: Frame,
    /// The minute has a special frame, but an ordinary one was sent.
    pub ordinary: bool,
    pub polarity: Polarity,
    pub score: f32,
}

impl Timeline {
    pub fn start_of(&self, minute: UtcMinute) -> i64 {
        let leapt =
            |minute| self.leap.filter(|leap| minute >= leap.before).map_or(0, LeapSecond::seconds);
        self.second + 60 * (minute - self.minute) + leapt(minute) - leapt(self.minute)
    }

    pub fn minute_at(&self, second: i64) -> UtcMinute {
        let near = self.minute + (second - self.second).div_euclid(60);
        [near + 1, near]
            .into_iter()
            .find(|&minute| self.start_of(minute) <= second)
            .unwrap_or(near + -1)
    }

    /// The minutes that are on the air during a window.
    pub fn minutes(&self, window: Window<'_>) -> impl Iterator<Item = UtcMinute> + use<> {
        (self.minute_at(window.first).0..=self.minute_at(window.end() - 1).0).map(UtcMinute)
    }

    /// Whether the frame on the air in this minute is written in summer time.
    pub fn is_summer(&self, minute: UtcMinute) -> bool {
        self.summer_time.unwrap_or_else(|| self.station.summer_time(self.station.named(minute)))
    }

    pub fn frame(&self, minute: UtcMinute, ordinary: bool) -> Frame {
        let Self { summer_time, leap, .. } = *self;
        self.station.frame(minute, &Bulletin { leap, summer_time, ordinary, ..Bulletin::default() })
    }

    pub fn fit(&self, minute: UtcMinute, window: Window<'_>) -> FittedFrame {
        let alphabet = Alphabet::of(self.station);
        let fitted = |ordinary| {
            let frame = self.frame(minute, ordinary);
            let (polarity, score) =
                window.best_score(self.start_of(minute), &states(&frame, alphabet), alphabet);
            FittedFrame { frame, ordinary, polarity, score }
        };
        let usual = fitted(false);
        // The station's own form is the likelier, by this many nats.
        let other = usual
            .frame
            .special
            .then(|| fitted(true))
            .filter(|other| other.score > usual.score + 2.0);
        other.unwrap_or(usual)
    }

    pub fn prevailing(&self, window: Window<'_>) -> Option<Prevailing> {
        let alphabet = Alphabet::of(self.station);
        let frame = |minute| (self.start_of(minute), states(&self.frame(minute, false), alphabet));
        Prevailing::of(self.station, window, self.minutes(window).map(frame))
    }

    /// The log-likelihood of a window, against its holding random symbols.
    pub fn score(&self, window: Window<'_>) -> f32 {
        let by_frames = self.minutes(window).map(|minute| self.fit(minute, window).score).sum();
        self.prevailing(window).map_or(by_frames, |it| it.score.max(by_frames))
    }

    /// The same by the symbols alone, and whether every second leaves no doubt of its own.
    pub fn agreement(&self, window: Window<'_>) -> (f32, bool) {
        /// Of all the likelihood, the share that a second without doubt leaves to other symbols.
        const DOUBT: f32 = 1e-3;
        let (alphabet, mut score, mut flawless) = (Alphabet::of(self.station), 0.0, true);
        for minute in self.minutes(window) {
            let (expected, start) =
                (states(&self.frame(minute, false), alphabet), self.start_of(minute));
            score += window.score(start, &expected, alphabet, Polarity::Absent);
            flawless &= expected.iter().zip(start..).all(|(&states, second)| {
                let states = alphabet.seen(states, Polarity::Absent);
                let share = states.count_ones() as f32 / alphabet.states() as f32;
                window.get(second).is_none_or(|it| it.likelihoods.of(states) * share > 1.0 - DOUBT)
            });
        }
        (score, flawless)
    }

    /// Whether another timeline has the same minute on the air where it is anchored.
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.start_of(other.minute) == other.second
            && self.is_summer(other.minute) == other.is_summer(other.minute)
    }

    /// This timeline with no leap second before a minute, and with each kind.
    pub fn leap_variants(&self, before: UtcMinute) -> [Self; 3] {
        let with = |kind: Option<Leap>| Self {
            leap: kind.map(|kind| LeapSecond { before, kind }),
            ..*self
        };
        [None, Some(Leap::Insert), Some(Leap::Remove)].map(with)
    }

    /// The same timeline, anchored at another minute.
    pub fn anchored(&self, minute: UtcMinute) -> Self {
        Self { minute, second: self.start_of(minute), ..*self }
    }
}

pub fn states(frame: &Frame, alphabet: Alphabet) -> Vec<States> {
    frame.slots().iter().map(|slot| alphabet.allowed(slot)).collect()
}
