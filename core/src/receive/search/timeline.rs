//! A hypothesis of the search: which minute is on the air during which seconds.

use std::ops::Range;

use crate::receive::soft::{Alphabet, States, Window};
use crate::station::{Bulletin, Frame, Leap, LeapSecond, Role, Station, UtcMinute};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timeline {
    pub station: Station,
    /// The anchor: a minute, and the second of the track at which it goes on the air.
    pub minute: UtcMinute,
    pub second: i64,
    /// Set for a transmitter that does not follow its station's summer-time rule.
    pub summer_time: Option<bool>,
    pub leap: Option<LeapSecond>,
}

impl Timeline {
    /// The second at which a minute goes on the air.
    pub fn start_of(&self, minute: UtcMinute) -> i64 {
        let leap_s =
            |minute| self.leap.filter(|leap| minute >= leap.before).map_or(0, LeapSecond::seconds);
        self.second + 60 * (minute - self.minute) + leap_s(minute) - leap_s(self.minute)
    }

    /// The minute that is on the air during a second.
    pub fn minute_at(&self, second: i64) -> UtcMinute {
        let near = self.minute + (second - self.second).div_euclid(60);
        let has_begun = |minute: &UtcMinute| self.start_of(*minute) <= second;
        [near + 1, near].into_iter().find(has_begun).unwrap_or(near + -1)
    }

    /// The minutes that are on the air during a window, counted from 1970.
    pub fn minute_range(&self, window: Window<'_>) -> Range<i64> {
        self.minute_at(window.first).0..self.minute_at(window.end() - 1).0 + 1
    }

    /// The same, one by one.
    pub fn minutes(&self, window: Window<'_>) -> impl Iterator<Item = UtcMinute> + use<> {
        self.minute_range(window).map(UtcMinute)
    }

    /// Whether the frame on the air in this minute is written in summer time.
    pub fn is_summer(&self, minute: UtcMinute) -> bool {
        self.summer_time.unwrap_or_else(|| self.station.summer_time(self.station.named(minute)))
    }

    /// The frame on the air in a minute. With `ordinary`, it is never a special one.
    pub fn frame(&self, minute: UtcMinute, ordinary: bool) -> Frame {
        let Self { summer_time, leap, .. } = *self;
        self.station.frame(minute, &Bulletin { leap, summer_time, ordinary, ..Bulletin::default() })
    }

    /// Whether the station sends Morse in a second, and no symbol.
    pub fn has_call_sign_at(&self, second: i64) -> bool {
        let minute = self.minute_at(second);
        let place = (second - self.start_of(minute)) as usize;
        self.station.description().morse_ms.is_some()
            && self.frame(minute, false).slots()[place].role == Role::Morse
    }

    /// Whether this timeline has the same minute and zone as another, at the other's anchor.
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.start_of(other.minute) == other.second
            && self.is_summer(other.minute) == other.is_summer(other.minute)
    }

    /// This timeline with no leap second before a minute, and with each kind.
    pub fn leap_variants(&self, before: UtcMinute) -> [Self; 3] {
        let kinds = [None, Some(Leap::Insert), Some(Leap::Remove)];
        kinds.map(|kind| Self { leap: kind.map(|kind| LeapSecond { before, kind }), ..*self })
    }

    /// The same timeline, anchored at another minute.
    pub fn anchored(&self, minute: UtcMinute) -> Self {
        Self { minute, second: self.start_of(minute), ..*self }
    }
}

/// The states that each second of a frame allows.
pub fn states(frame: &Frame, alphabet: Alphabet) -> Vec<States> {
    frame.slots().iter().map(|slot| alphabet.allowed(slot)).collect()
}
