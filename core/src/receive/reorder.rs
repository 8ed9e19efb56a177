//! A reorder buffer ahead of the arbiter.
//!
//! Minutes are passed on in order, but one track may hold a minute back for longer than another.
//! So a minute waits here while another track of its transmitter has an earlier one to give.

use super::event::Event;
use super::track::{TrackReport, TrackStatus};

/// Minutes that are closer than this are the same one. Derived: more than a lost second.
pub(super) const SAME_MINUTE_S: f64 = 2.0;

/// Reports with at most one minute each, which is their last event.
#[derive(Default)]
pub(super) struct ReorderBuffer(Vec<TrackReport>);

fn minute_s(report: &TrackReport) -> Option<f64> {
    if let Event::Minute(minute) = report.events.last()? { Some(minute.offset_s) } else { None }
}

impl ReorderBuffer {
    pub fn push(&mut self, mut report: TrackReport) {
        let events = std::mem::take(&mut report.events);
        for part in events.split_inclusive(|event| matches!(event, Event::Minute(_))) {
            self.0.push(TrackReport { events: part.to_vec(), ..report.clone() });
        }
    }

    /// The next report that need not wait. `all` is the state of every track.
    pub fn pop(&mut self, all: &[TrackStatus]) -> Option<TrackReport> {
        let is_ready = |index: usize| {
            let (report, own) = (&self.0[index], &self.0[index].status);
            if self.0[..index].iter().any(|earlier| earlier.status.id == own.id) {
                return false;
            }
            let Some(own_s) = minute_s(report) else { return true };
            let is_alike = |other: &TrackStatus| {
                other.id != own.id && other.may_be(own.signal.station, own.frequency_hz)
            };
            let deferred =
                all.iter().filter(|it| is_alike(it)).filter_map(|it| it.time.deferred_from_s);
            let waiting = self.0.iter().filter(|it| is_alike(&it.status)).filter_map(minute_s);
            deferred.chain(waiting).all(|other_s| other_s > own_s - SAME_MINUTE_S)
        };
        (0..self.0.len()).find(|&index| is_ready(index)).map(|index| self.0.remove(index))
    }
}
