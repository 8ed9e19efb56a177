//! What a lock says of a stretch of the input, in a form that other results can be compared with.

use std::ops::Range;

use chrono::{DateTime, Timelike, Utc};

use crate::receive::search::Timeline;
use crate::station::UtcMinute;

#[derive(Debug, Clone, Copy)]
pub struct Claim {
    pub timeline: Timeline,
    /// One second of the timeline, where it begins in the input, and how long a second is there.
    pub second: i64,
    pub start_s: f64,
    pub period_s: f64,
    /// The timeline has its margin from the first of these seconds up to the second.
    pub from: i64,
    pub to: i64,
}

impl Claim {
    fn offset_s(&self, second: i64) -> f64 {
        self.start_s + (second as f64 - self.second as f64) * self.period_s
    }

    pub fn span_s(&self) -> Range<f64> {
        self.offset_s(self.from)..self.offset_s(self.to)
    }

    /// Whether it has another time at this place in the input. Two stations' paths differ by far
    /// less than the half second that is allowed.
    pub fn contradicts(&self, utc: DateTime<Utc>, offset_s: f64) -> bool {
        let second = self.timeline.start_of(UtcMinute::containing(utc)) + i64::from(utc.second());
        self.span_s().contains(&offset_s) && (self.offset_s(second) - offset_s).abs() > 0.5
    }

    /// Whether two claims have different times at the later of their beginnings.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        let (later, earlier) =
            if self.span_s().start > other.span_s().start { (self, other) } else { (other, self) };
        let minute = later.timeline.minute_at(later.from) + 1;
        earlier.contradicts(minute.start(), later.offset_s(later.timeline.start_of(minute)))
    }
}
