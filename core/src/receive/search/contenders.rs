//! The closest rivals of a timeline, among those whose frames begin at the same seconds.

use std::ops::Range;

use super::params::WRONG_ZONE_NATS;
use super::scan::Scan;
use super::timeline::Timeline;
use crate::receive::soft::Window;
use crate::station::{Frame, LeapSecond, MINUTES_PER_DAY, UtcMinute};

/// A rival timeline, described by how it differs from a given one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TimeShift {
    minutes: i64,
    /// It is in summer time when the other is not, and the reverse.
    other_zone: bool,
}

impl TimeShift {
    /// Its prior cost against `own` in nats, which it pays if it breaks the summer-time rule in all
    /// of these minutes.
    pub fn handicap(self, own: &Timeline, minutes: Range<i64>) -> f32 {
        let by_rule = Timeline { summer_time: None, ..*own };
        let breaks_rule =
            |minute| by_rule.is_summer(minute + self.minutes) == own.is_summer(minute);
        let applies = self.other_zone && own.summer_time.is_none();
        if applies && minutes.map(UtcMinute).all(breaks_rule) { WRONG_ZONE_NATS } else { 0.0 }
    }

    /// The frame that it has on the air while `own` has this minute.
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
    let scan = Scan::new(station, window, own.start_of(minute));
    let local = station.named(minute).0 + station.zone_minutes(summer_time);
    let (day, time) = (local.div_euclid(MINUTES_PER_DAY), local.rem_euclid(MINUTES_PER_DAY));

    let mut offsets: Vec<i64> = Vec::new();
    offsets.extend(scan.times_of_day(count + 1).iter().map(|other| other.value - time));
    let days = scan.days(time, count * 3 / 2 + 1);
    offsets.extend(days.iter().map(|other| (other.value - day) * MINUTES_PER_DAY));
    offsets.extend(scan.counts(count + 1).iter().map(|other| other.value - minute));
    offsets.retain(|&minutes| minutes != 0);
    let same_zone = offsets.into_iter().map(|minutes| TimeShift { minutes, other_zone: false });
    // The same local time in the other zone is always a close rival.
    let other_zone = TimeShift { minutes: if summer_time { 60 } else { -60 }, other_zone: true };
    same_zone.chain(description.zone.summer.map(|_| other_zone)).collect()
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
        assert_eq!(shift(-60, true).handicap(&own, winter.clone()), WRONG_ZONE_NATS);
        assert_eq!(shift(-60, false).handicap(&own, winter.clone()), 0.0);
        assert_eq!(shift(-60, true).handicap(&own, summer), 0.0);
        let emulator = Timeline { summer_time: Some(true), ..own };
        assert_eq!(shift(60, true).handicap(&emulator, winter), 0.0);
    }
}
