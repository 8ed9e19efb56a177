//! The flags that say what the frames carry, shared by `transmit` and `generate`.
//! `frame` uses their defaults.

use std::path::PathBuf;

use chrono::{DateTime, Datelike, Utc};
use tz::TimeZone;

use super::leaps::{self, Choice, List};
use super::values;
use crate::error::{Error, Result};
use crate::station::{Bulletin, Leap, Station, UtcMinute};
use crate::transmit::Programme;

#[derive(clap::Args, Debug, Clone, Default)]
#[command(next_help_heading = "Time code")]
pub(in crate::cli) struct ContentArgs {
    /// Send this zone's wall time in place of the station's: local, America/Los_Angeles, +05:30
    #[arg(long, value_parser = values::zone, allow_hyphen_values = true)]
    zone: Option<TimeZone>,

    /// UT1 minus UTC, for the stations that send it [default: 0]
    #[arg(long, value_name = "SECONDS", value_parser = values::dut1_tenths, allow_hyphen_values = true)]
    dut1: Option<i8>,

    /// Send a leap second at the end of this UTC day: 2026-12-31, 2026-12-31:remove; or none at all
    #[arg(long, value_name = "DATE", value_parser = leaps::choice)]
    leap_second: Option<Choice>,

    /// Take leap seconds from this leap-seconds.list [default: the system's]
    #[arg(long, value_name = "FILE")]
    pub leap_list: Option<PathBuf>,

    /// Send summer time or not, whatever the station's rule says
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    summer_time: Option<bool>,

    /// JJY's notice of a planned outage, ST1 to ST6 as six bits
    #[arg(long, value_name = "BITS", value_parser = outage)]
    outage: Option<u8>,

    /// Leave out JJY's call-sign minutes and WWVB's six-minute frames, as many emulators do
    #[arg(long)]
    ordinary_frames: bool,
}

fn outage(text: &str) -> Result<u8, String> {
    let bits = u8::from_str_radix(text, 2).ok().filter(|_| text.len() == 6);
    bits.ok_or("write six bits, like 101011".into())
}

impl ContentArgs {
    /// The programme for a transmission from `start`, and when its list of leap seconds expired,
    /// if it has and no flag stands in for it.
    pub fn programme(
        &self,
        station: Station,
        start: DateTime<Utc>,
    ) -> Result<(Programme, Option<DateTime<Utc>>)> {
        let mut list = List::load(self.leap_list.as_deref())?;
        let minute = UtcMinute::containing(start);
        match self.leap_second {
            Some(Choice::Add(leap)) => list.add(leap),
            Some(Choice::None) => list.leaps.clear(),
            None => {}
        }
        // WWVB's listeners take a leap second's direction from the sign of DUT1.
        let next = list.leaps.iter().find(|leap| leap.before > minute);
        let removal = next.is_some_and(|leap| leap.kind == Leap::Remove);
        let bulletin = Bulletin {
            dut1_tenths: self.dut1.unwrap_or(if removal { 5 } else { 0 }),
            summer_time: self.summer_time,
            outage: self.outage.unwrap_or(0),
            ordinary: self.ordinary_frames,
            leap: None,
        };
        check_dut1(station, start, &bulletin)?;
        let expired = list.expires.filter(|&expires| expires < start && self.leap_second.is_none());
        Ok((Programme { station, bulletin, leaps: list.leaps, zone: self.zone.clone() }, expired))
    }
}

/// Refuses a DUT1 that the station would send as some other value.
fn check_dut1(station: Station, start: DateTime<Utc>, bulletin: &Bulletin) -> Result<()> {
    let frame = station.frame(UtcMinute::containing(start), bulletin);
    let read = station.decode(&frame.text(), Some(start.year())).ok();
    let asked_s = f64::from(bulletin.dut1_tenths) / 10.0;
    match read.and_then(|read| read.notices.dut1_s) {
        Some(sent_s) if (sent_s - asked_s).abs() > 0.05 => {
            Err(Error::new(format!("{station} cannot send a DUT1 of {asked_s} s"))
                .try_this(format!("--dut1 {sent_s:.1}")))
        }
        _ => Ok(()),
    }
}
