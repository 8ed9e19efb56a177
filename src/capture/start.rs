//! When a recording began by its recorder's clock, and how far that clock was off.

use chrono::{DateTime, NaiveDateTime, TimeDelta, Timelike, Utc};

/// The offsets from UTC, in minutes, that are in use and are not whole hours. They are those of
/// the IANA time zone database since 2020, summer time included.
const FRACTIONAL_ZONES_MINUTES: [i32; 13] =
    [-570, -210, -150, 210, 270, 330, 345, 390, 525, 570, 630, 765, 825];

/// Neighbouring zones are at most an hour apart, so a clock that is further than this from every
/// zone lies beyond the first or the last.
const MAX_ZONE_ERROR_S: f64 = 1800.0;

/// Two stamps of one start differ by less than this: one may be cut to whole seconds, and a
/// recorder does not write its file's name and header at the same instant.
const SAME_START_S: f64 = 2.0;

/// When a recording says that it began.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Start {
    /// What the recorder's clock showed at the first sample.
    pub clock: NaiveDateTime,
    /// `clock` is UTC; otherwise it is the time in some zone.
    pub zone_known: bool,
    /// Where it was found, such as `the file's name`.
    pub origin: &'static str,
    /// The place in the recording at which the clock was read. If that is not 0, `clock` was
    /// counted back from there at the nominal sample rate.
    pub read_at_s: f64,
}

impl Start {
    pub(super) fn utc(utc: DateTime<Utc>, origin: &'static str) -> Self {
        Self { zone_known: true, ..Self::local(utc.naive_utc(), origin) }
    }

    /// A start in a zone that is not stated.
    pub(super) fn local(clock: NaiveDateTime, origin: &'static str) -> Self {
        Self { clock, zone_known: false, origin, read_at_s: 0.0 }
    }

    /// The start of a recording of `length_s` that was stamped with `self` at its end.
    pub(super) fn counted_back(self, length_s: f64) -> Option<Self> {
        let clock = self.clock.checked_sub_signed(time_delta(length_s))?;
        Some(Self { clock, read_at_s: length_s, ..self })
    }

    /// How far this clock was ahead of `true_start`, and the zone in minutes that was taken out.
    ///
    /// An unknown zone is taken to be the one, of those that exist, that leaves the least error.
    pub fn error_s(self, true_start: DateTime<Utc>) -> (f64, Option<i32>) {
        let ahead_s = (self.clock - true_start.naive_utc()).as_seconds_f64();
        if self.zone_known {
            return (ahead_s, None);
        }
        let zones_minutes = (-12..=14).map(|hours| 60 * hours).chain(FRACTIONAL_ZONES_MINUTES);
        zones_minutes
            .map(|minutes| (ahead_s - 60.0 * f64::from(minutes), Some(minutes)))
            .filter(|(error_s, _)| error_s.abs() <= MAX_ZONE_ERROR_S)
            .min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))
            .unwrap_or((ahead_s, None))
    }

    /// Completes a header's start with the one in the file's name. Where the two agree, either
    /// may supply the zone, and either the fraction of the second.
    pub(super) fn completed_by(self, named: Self) -> Self {
        let finer = if self.is_whole_second() && !named.is_whole_second() { named } else { self };
        if self.zone_known == named.zone_known {
            let apart_s = (self.clock - named.clock).as_seconds_f64();
            return if apart_s.abs() < SAME_START_S { finer } else { self };
        }
        let (utc, local) = if self.zone_known { (self, named) } else { (named, self) };
        match local.error_s(utc.clock.and_utc()) {
            // No zone explains the difference, so the file was named for something else.
            (_, None) => self,
            (apart_s, Some(minutes)) if apart_s.abs() < SAME_START_S && finer == local => {
                let clock = local.clock - TimeDelta::minutes(minutes.into());
                Self { clock, zone_known: true, ..local }
            }
            _ => utc,
        }
    }

    /// Whether the stamp has no fraction of a second, and so may have been cut by up to one.
    pub fn is_whole_second(self) -> bool {
        (self.clock + time_delta(self.read_at_s)).nanosecond() == 0
    }
}

fn time_delta(seconds: f64) -> TimeDelta {
    TimeDelta::nanoseconds((seconds * 1e9).round() as i64)
}
