//! Which of the receiver's minutes and dated seconds are wrong.
//!
//! A time is right if a transmitter of that station had that time within 50 ms of the reported
//! place, and the place lies in that transmitter's segment. A live receiver cannot know of a break
//! that the signal does not show yet, so a time that it counts on past a break is listed apart.

use std::collections::BTreeMap;

use longwave_core::station::UtcMinute;
use longwave_core::{Basis, Event, Station};

use crate::scene::{Report, Scene, Segment};
use crate::transmitter::Transmitter;

/// A reported instant may lie this far from the true one.
pub const TOLERANCE_S: f64 = 0.05;

/// The receiver's statement that an instant fell at a place in the capture.
#[derive(Debug, Clone)]
pub struct Claim {
    pub station: Station,
    pub minute: UtcMinute,
    /// Seconds into that minute, which are 60 in a leap second.
    pub second: f64,
    pub offset_s: f64,
    pub basis: Basis,
    /// Whether it comes from a minute's event and not from a second's.
    pub is_minute: bool,
    /// How much of the capture the receiver was free to use.
    pub received_s: f64,
}

impl Claim {
    fn of(report: &Report) -> Option<Self> {
        let (is_minute, station, utc, offset_s, basis) = match &report.event {
            Event::Minute(it) => (true, it.station, it.utc, it.offset_s, it.basis),
            Event::Second(it) => (false, it.station, it.utc?, it.tracked_offset_s, it.basis?),
            _ => return None,
        };
        let second = (utc.timestamp() % 60) as f64 + f64::from(utc.timestamp_subsec_nanos()) * 1e-9;
        let (minute, received_s) = (UtcMinute::containing(utc), report.received_s);
        Some(Self { station, minute, second, offset_s, basis, is_minute, received_s })
    }

    /// By how much the claimed time is ahead of a transmitter's.
    pub fn error_s(&self, sent: &Transmitter) -> f64 {
        let time_s = (self.minute.0 * 60 + sent.leap_s(self.minute)) as f64 + self.second;
        time_s - sent.time_s(self.offset_s)
    }

    /// Whether it lies on a timeline of this segment, if that is continued without end.
    pub fn fits(&self, segment: &Segment) -> bool {
        let mut all = std::iter::once(&segment.main).chain(&segment.other);
        all.any(|sent| sent.station == self.station && self.error_s(sent).abs() < TOLERANCE_S)
    }

    /// The first and the last segment reach beyond the ends of the capture.
    fn is_right(&self, scene: &Scene) -> bool {
        scene.segments.iter().enumerate().any(|(i, segment)| {
            (i == 0 || self.offset_s > segment.span_s.start - TOLERANCE_S)
                && (i + 1 == scene.segments.len()
                    || self.offset_s < segment.span_s.end + TOLERANCE_S)
                && self.fits(segment)
        })
    }
}

impl std::fmt::Display for Claim {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { station, second, offset_s, .. } = self;
        let what = if self.is_minute { "minute".to_owned() } else { format!("second {second} of") };
        let (minute, basis) = (self.minute.start(), self.basis.name());
        write!(f, "{station} {what} {minute} at {offset_s:.3} s, {basis}")
    }
}

/// How the receiver did on one capture.
#[derive(Debug, Default)]
pub struct Score {
    /// Right minutes that were heard.
    pub heard: usize,
    /// Right minutes that were held over.
    pub held: usize,
    pub wrong: Vec<Claim>,
    /// For each segment whose end a live receiver's time outlived, by how many seconds.
    pub outlived_s: BTreeMap<usize, f64>,
}

impl Score {
    pub fn new(scene: &Scene, reports: &[Report]) -> Self {
        let mut score = Self::default();
        for claim in reports.iter().filter_map(Claim::of) {
            let is_outlived = |it: &Segment| claim.offset_s > it.span_s.end && claim.fits(it);
            if claim.is_right(scene) {
                let is_held = claim.basis == Basis::Holdover;
                *if is_held { &mut score.held } else { &mut score.heard } +=
                    usize::from(claim.is_minute);
            } else if scene.live
                && let Some(i) = scene.segments.iter().rposition(is_outlived)
            {
                let longest_s = score.outlived_s.entry(i).or_default();
                *longest_s = longest_s.max(claim.offset_s - scene.segments[i].span_s.end);
            } else {
                score.wrong.push(claim);
            }
        }
        score
    }
}
