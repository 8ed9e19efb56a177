//! The timelines that come closest to a given one, of all that have its frames.

use std::ops::Range;

use super::scan::Frames;
use super::{AGAINST_THE_RULE, Timeline};
use crate::receive::soft::Window;
use crate::station::{Frame, LeapSecond, MINUTES_PER_DAY, PhaseCode, UtcMinute};

/// A timeline, by how it differs from another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TimeShift {
    minutes: i64,
    /// It is in summer time when the other is not, and the reverse.
    other_zone: bool,
}

impl TimeShift {
    /// By how many nats it is less likely than `own` before anything is heard, during some minutes.
    pub fn handicap(self, own: &Timeline, minutes: Range<i64>) -> f32 {
        let by_rule = Timeline { summer_time: None, ..*own };
        let is_odd = |minute| by_rule.is_summer(minute + self.minutes) == own.is_summer(minute);
        let applies = self.other_zone && own.summer_time.is_none();
        if applies && minutes.map(UtcMinute).all(is_odd) { AGAINST_THE_RULE } else { 0.0 }
    }

    /// What it has on the air while `own` has a minute.
    pub fn frame(self, own: &Timeline, minute: UtcMinute, ordinary: bool) -> Frame {
        // A station that sends UTC only announces summer time, by the rule for each date.
        let zoned = own.station.description().zone.summer.is_some();
        let summer_time = zoned.then(|| own.is_summer(minute) != self.other_zone);
        let leap = own.leap.map(|leap| LeapSecond { before: leap.before + self.minutes, ..leap });
        Timeline { summer_time, leap, ..*own }.frame(minute + self.minutes, ordinary)
    }
}

/// Scores every time of day, every date and every count of a phase code on a window, and gives
/// about `count` of each: the best that are not the timeline's own.
pub fn contenders(own: &Timeline, window: Window<'_>, count: usize) -> Vec<TimeShift> {
    let (station, minute) = (own.station, own.minute_at(window.end() - 1));
    let (description, summer_time) = (station.description(), own.is_summer(minute));
    let frames = Frames::new(station, window, own.start_of(minute));
    let local = station.named(minute).0 + station.zone_minutes(summer_time);
    let (day, time) = (local.div_euclid(MINUTES_PER_DAY), local.rem_euclid(MINUTES_PER_DAY));

    let times = frames.times_of_day(count + 1).into_iter().map(|other| other.0 - time);
    let days = frames.days(time, count * 3 / 2 + 1).into_iter();
    let mut all: Vec<i64> =
        times.chain(days.map(|other| (other.0 - day) * MINUTES_PER_DAY)).collect();
    if let Some(PhaseCode::Reversal { counter, .. }) = &description.phase_code {
        all.extend(frames.counts(counter, count + 1).into_iter().map(|other| other.0 - minute));
    }
    let same_zone = all.into_iter().filter(|&minutes| minutes != 0);
    let other_zone = description.zone.summer.map(|_| if summer_time { 60 } else { -60 });
    (same_zone.map(|minutes| TimeShift { minutes, other_zone: false }))
        .chain(other_zone.map(|minutes| TimeShift { minutes, other_zone: true }))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::station::Station;

    #[test]
    fn only_a_zone_that_is_against_the_rule_is_handicapped() {
        // Summer time began at 01:00 UTC on 29 March 2026.
        let change = UtcMinute::containing("2026-03-29T01:00:00Z".parse().unwrap());
        let own = Timeline {
            station: "msf".parse::<Station>().unwrap(),
            minute: change,
            second: 0,
            summer_time: None,
            leap: None,
        };
        let (winter, summer) = (change.0 - 600..change.0 - 590, change.0 + 10..change.0 + 20);
        let shift = |minutes, other_zone| TimeShift { minutes, other_zone };
        assert_eq!(shift(-60, true).handicap(&own, winter.clone()), AGAINST_THE_RULE);
        assert_eq!(shift(-60, false).handicap(&own, winter.clone()), 0.0);
        assert_eq!(shift(-60, true).handicap(&own, summer), 0.0);
        let emulator = Timeline { summer_time: Some(true), ..own };
        assert_eq!(shift(60, true).handicap(&emulator, winter), 0.0);
    }
}
