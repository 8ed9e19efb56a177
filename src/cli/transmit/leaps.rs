//! Where a transmitter learns of leap seconds.

use std::fs::File;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Datelike, Months, NaiveDate, NaiveTime, Utc};

use crate::capture::read_text;
use crate::error::{Error, Result};
use crate::station::{Leap, LeapSecond, UtcMinute};

/// The years whose June, and those whose December, have ended with an inserted second. With
/// these, a signal for a past date is the same on every machine.
const JUNES: [i32; 11] = [1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015];
const DECEMBERS: [i32; 16] = [
    1972, 1973, 1974, 1975, 1976, 1977, 1978, 1979, 1987, 1989, 1990, 1995, 1998, 2005, 2008, 2016,
];
/// The list counts seconds from 1900.
const UNIX_EPOCH_S: i64 = 2_208_988_800;
/// The real list is 5 kB.
const LONGEST_LIST: u64 = 1 << 20;

/// What `--leap-second` says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Choice {
    None,
    Add(LeapSecond),
}

/// Reads `none`, or the last day of a month with an optional `:remove`.
pub(super) fn choice(text: &str) -> Result<Choice, String> {
    if text == "none" {
        return Ok(Choice::None);
    }
    let (day, kind) =
        text.strip_suffix(":remove").map_or((text, Leap::Insert), |day| (day, Leap::Remove));
    let next = day.parse::<NaiveDate>().ok().and_then(|day| day.succ_opt());
    let first = next.filter(|next| next.day() == 1).ok_or(
        "write the last day of a UTC month, like 2026-12-31 or 2026-12-31:remove, or none",
    )?;
    Ok(Choice::Add(ending_before(first, kind)))
}

fn ending_before(day: NaiveDate, kind: Leap) -> LeapSecond {
    LeapSecond { before: UtcMinute::containing(day.and_time(NaiveTime::MIN).and_utc()), kind }
}

/// The leap seconds of a `leap-seconds.list`.
#[derive(Debug, Default, PartialEq)]
pub(super) struct List {
    /// In order.
    pub leaps: Vec<LeapSecond>,
    /// From when the list can no longer vouch that there is none.
    pub expires: Option<DateTime<Utc>>,
}

impl List {
    /// The list in `path`, or else the system's, completed with the leap seconds of the past.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let folder = std::env::var_os("TZDIR").map_or("/usr/share/zoneinfo".into(), PathBuf::from);
        let mut list = match path {
            Some(path) => Self::read(path)?,
            None => Self::read(&folder.join("leap-seconds.list")).unwrap_or_default(),
        };
        let months =
            JUNES.map(|year| (year, 6)).into_iter().chain(DECEMBERS.map(|year| (year, 12)));
        for month in months.filter_map(|(year, month)| NaiveDate::from_ymd_opt(year, month, 1)) {
            list.add(ending_before(month + Months::new(1), Leap::Insert));
        }
        Ok(list)
    }

    /// Adds a leap second, in place of any at the same instant.
    pub fn add(&mut self, leap: LeapSecond) {
        self.leaps.retain(|known| known.before != leap.before);
        self.leaps.insert(self.leaps.partition_point(|known| known.before < leap.before), leap);
    }

    fn read(path: &Path) -> Result<Self> {
        let text = File::open(path).and_then(|file| read_text(file, LONGEST_LIST));
        text.map_err(|cause| cause.to_string()).and_then(|text| Self::parse(&text)).map_err(
            |cause| {
                Error::new(format!("cannot read the leap seconds in {}: {cause}", path.display()))
                    .try_this("the IERS's leap-seconds.list, as the tzdata package installs it")
            },
        )
    }

    fn parse(text: &str) -> Result<Self, String> {
        let instant = |word: &str| {
            DateTime::from_timestamp(word.parse::<i64>().ok()?.checked_sub(UNIX_EPOCH_S)?, 0)
        };
        let (mut list, mut last_tai_s) = (Self::default(), None);
        for (number, line) in (1..).zip(text.lines()) {
            if let Some(expiry) = line.strip_prefix("#@") {
                list.expires = instant(expiry.trim());
            }
            let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
            let Some(first) = words.next() else { continue };
            let entry = instant(first).zip(words.next().and_then(|word| word.parse::<i32>().ok()));
            let begins_month = |at: &DateTime<Utc>| {
                at.year() >= 1972 && at.day() == 1 && at.time() == NaiveTime::MIN
            };
            let entry = entry.filter(|(at, _)| begins_month(at));
            let (at, tai_s) =
                entry.ok_or(format!("line {number} is not the start of a month and an offset"))?;
            if let Some(last_s) = last_tai_s.replace(tai_s).filter(|&last_s| last_s != tai_s) {
                // A line that is cut short, with 3 for 37, must not become a removed second.
                let kind = match tai_s.checked_sub(last_s) {
                    Some(1) => Leap::Insert,
                    Some(-1) => Leap::Remove,
                    _ => return Err(format!("line {number} changes UTC by more than one second")),
                };
                list.add(LeapSecond { before: UtcMinute::containing(at), kind });
            }
        }
        last_tai_s.map(|_| list).ok_or("it lists none".into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_gives_both_directions_and_its_expiry() {
        let text =
            "# a\n#@\t3991593600\n3644697600 36 # 1 Jul 2015\r\n\n3692217600 37\n4007750400 36";
        let list = List::parse(text).unwrap();
        let leaps: Vec<_> = list.leaps.into_iter().map(|leap| Ok(Choice::Add(leap))).collect();
        assert_eq!(leaps, [choice("2016-12-31"), choice("2026-12-31:remove")]);
        assert_eq!(list.expires.unwrap().to_rfc3339(), "2026-06-28T00:00:00+00:00");
        assert!(List::parse("3692217600 37\nsoon 38").unwrap_err().contains("line 2"));
        assert!(List::parse("3 692 217 600 37").unwrap_err().contains("line 1"));
        assert!(List::parse("3644697600 36\n3692217600 3").unwrap_err().contains("line 2"));
        assert!(List::parse("").is_err() && choice("2026-12-30").is_err());
    }

    #[test]
    fn the_built_in_years_agree_with_the_system_list() {
        let Ok(system) = List::read(Path::new("/usr/share/zoneinfo/leap-seconds.list")) else {
            // Written past the test harness, which would hide it.
            let note = b"skipped: this system has no leap-seconds.list\n";
            return std::io::Write::write_all(&mut std::io::stderr(), note).unwrap();
        };
        assert_eq!(List::load(None).unwrap().leaps, system.leaps);
        assert_eq!(
            system.leaps.iter().filter(|leap| leap.before.start().year() < 2018).count(),
            27
        );
    }
}
