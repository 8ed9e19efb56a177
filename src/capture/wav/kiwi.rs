//! The GPS stamps that a KiwiSDR puts before each of its many data chunks.
//!
//! Ten bytes: the age of the fix, a zero, the second of the GPS week (u32), nanoseconds (u32).

use chrono::{DateTime, TimeDelta};

use crate::capture::Start;
use crate::capture::input::field;

pub(super) const STAMP_BYTES: usize = 10;
const WEEK_S: f64 = 604_800.0;
/// Stamps are stale at first, and stay so without a fix: so many must agree to earn our trust.
const TRUSTED_AFTER: u32 = 8;

/// The stamp in seconds of the GPS week, if the receiver had a fix.
fn stamp_s(chunk: &[u8]) -> Option<f64> {
    let [seconds, nanoseconds] = [2, 6].map(|at| f64::from(u32::from_le_bytes(field(chunk, at))));
    (*chunk.first()? < 253).then_some(seconds + nanoseconds * 1e-9)
}

fn within_week(seconds: f64) -> f64 {
    (seconds + WEEK_S / 2.0).rem_euclid(WEEK_S) - WEEK_S / 2.0
}

/// Watches the stamps for blocks that the network dropped.
#[derive(Default)]
pub(crate) struct Stamps {
    /// The last stamp, and where in the recording it stood.
    last: Option<(f64, f64)>,
    agreeing: u32,
}

impl Stamps {
    /// Takes the stamp that stands `offset_s` into the recording. Gives the time lost before it.
    pub fn lost_s(&mut self, chunk: &[u8], offset_s: f64) -> Option<f64> {
        let now = stamp_s(chunk).map(|stamp_s| (stamp_s, offset_s));
        let (before, now) = std::mem::replace(&mut self.last, now).zip(now)?;
        let block_s = now.1 - before.1;
        let lost_s = within_week(now.0 - before.0 - block_s);
        if lost_s.abs() < block_s / 2.0 {
            self.agreeing = self.agreeing.saturating_add(1);
            return None;
        }
        (std::mem::take(&mut self.agreeing) >= TRUSTED_AFTER).then_some(lost_s)
    }

    /// The last stamp in seconds of the GPS week, if those before it bear it out.
    pub fn trusted_s(&self) -> Option<f64> {
        self.last.filter(|_| self.agreeing >= TRUSTED_AFTER).map(|(stamp_s, _)| stamp_s)
    }
}

/// Sharpens the start in a file's name, which supplies the week, with the third stamp.
///
/// `chunks` begins at the first `kiwi` chunk.
pub(super) fn start(chunks: &[u8], bytes_per_s: f64, named: Start) -> Option<Start> {
    const GPS_EPOCH_S: i64 = 315_964_800;
    const GPS_AHEAD_S: i64 = 18;
    const GPS_AHEAD_SINCE_S: i64 = 1_483_228_800;
    const DATA_AT: usize = 8 + STAMP_BYTES + 8;
    let (mut rest, mut offset_s) = (chunks, 0.0);
    for _ in 0..2 {
        let size = u32::from_le_bytes(field(rest, DATA_AT - 4));
        rest = rest.get(DATA_AT..)?.get(size as usize..)?;
        offset_s += f64::from(size) / bytes_per_s;
    }
    let first_s = stamp_s(rest.strip_prefix(b"kiwi")?.get(4..4 + STAMP_BYTES)?)? - offset_s;
    let named_s = named.clock.and_utc().timestamp();
    let step_s = within_week(first_s - (named_s + GPS_AHEAD_S - GPS_EPOCH_S) as f64);
    if !(step_s.abs() < 60.0 && named_s >= GPS_AHEAD_SINCE_S) {
        return None;
    }
    let utc = DateTime::from_timestamp(named_s, 0)? + TimeDelta::nanoseconds((step_s * 1e9) as i64);
    Some(Start::utc(utc, "the GPS stamps"))
}
