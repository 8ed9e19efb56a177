//! Placeholder with the final signatures.
#![allow(missing_docs, unused)]
use chrono::{DateTime, Utc};
use std::ops::Range;
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Station(u8);
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Site {
    pub name: &'static str,
    pub place: &'static str,
    pub carrier_hz: f64,
    pub latitude_deg: f64,
    pub longitude_deg: f64,
}
/// Parsed from `jjy`, `jjy40`, `tdf`... `site` is `None` only for a bare `jjy`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Selection {
    pub station: Station,
    pub site: Option<&'static Site>,
}
impl std::str::FromStr for Selection {
    type Err = String;
    fn from_str(_: &str) -> Result<Self, String> {
        todo!()
    }
}
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Leap {
    Insert,
    Remove,
}
/// `None`: not sent by this station, or not heard well enough.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Notices {
    pub summer_time: Option<bool>,
    pub summer_time_change: Option<bool>,
    pub leap_second: Option<bool>,
    pub leap_direction: Option<Leap>,
    pub dut1_s: Option<f64>,
    pub call_sign: Option<bool>,
    pub outage: Option<String>,
    pub transmitter_fault: Option<bool>,
    pub holiday: Option<bool>,
}
/// Minutes since 1970-01-01 00:00 UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct UtcMinute(pub i64);
impl UtcMinute {
    pub fn containing(_: DateTime<Utc>) -> Self {
        todo!()
    }
    pub fn start(self) -> DateTime<Utc> {
        todo!()
    }
}
/// A leap second at the end of the minute before `before`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct LeapSecond {
    pub before: UtcMinute,
    pub kind: Leap,
}
/// What a transmitter sends besides the time.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Bulletin {
    pub dut1_tenths: i8,
    /** The next one; the station decides when to announce it. */
    pub leap: Option<LeapSecond>,
    /** Overrides the station's rule. */
    pub summer_time: Option<bool>,
    /** JJY's ST1-ST6. */
    pub outage: u8,
}
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    Full,
    Low,
    Off,
}
/// A stretch of a second at one level, over which the phase runs linearly.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Piece {
    pub start_s: f64,
    pub end_s: f64,
    pub level: Level,
    pub start_rad: f64,
    pub end_rad: f64,
}
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Frame;
impl Frame {
    /// 59, 60 or 61.
    pub fn seconds(&self) -> usize {
        todo!()
    }
    /// A character for each second.
    pub fn text(&self) -> String {
        todo!()
    }
    /// The pieces that tile 0..1 s of one second.
    pub fn pieces(&self, second: usize, phase_code: bool) -> Vec<Piece> {
        todo!()
    }
}
pub(crate) struct Field {
    pub name: &'static str,
    pub seconds: Range<usize>,
}
impl Station {
    pub fn all() -> impl Iterator<Item = Station> {
        std::iter::empty()
    }
    /// `dcf77`; Display gives `DCF77`.
    pub fn name(self) -> &'static str {
        todo!()
    }
    pub(crate) fn sites(self) -> &'static [Site] {
        todo!()
    }
    /// The amplitude of `Level::Low`.
    pub(crate) fn low_level(self) -> f64 {
        todo!()
    }
    /// False for a station that keys only its phase.
    pub(crate) fn keys_amplitude(self) -> bool {
        todo!()
    }
    /// Minutes by which the station's zone is ahead of UTC.
    pub(crate) fn zone_minutes(self, summer_time: bool) -> i64 {
        todo!()
    }
    /// The frame on air during `minute`.
    pub(crate) fn frame(self, minute: UtcMinute, bulletin: &Bulletin) -> Frame {
        todo!()
    }
    /// The named fields of an ordinary frame, in order.
    pub(crate) fn fields(self) -> &'static [Field] {
        todo!()
    }
}
impl std::fmt::Display for Station {
    fn fmt(&self, _: &mut std::fmt::Formatter) -> std::fmt::Result {
        todo!()
    }
}
