//! Real time for sinks that have no clock of their own.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::dsp::Samples;
use crate::error::Result;
use crate::stream::Sink;

/// A stream that has fallen this far behind, as after a suspend, skips instead of catching up.
const MOST_BEHIND: Duration = Duration::from_secs(5);

/// When each sample of a stream is due.
pub(super) struct Pace {
    rate_hz: f64,
    start: Instant,
    done: u64,
}

impl Pace {
    /// A stream whose first sample is due now.
    pub fn new(rate_hz: f64) -> Self {
        Self { rate_hz, start: Instant::now(), done: 0 }
    }

    /// Sleeps until the instant that lies `ahead` samples after the next sample's.
    pub fn wait(&self, ahead: f64) {
        std::thread::sleep(self.due(ahead).saturating_duration_since(Instant::now()));
    }

    /// Waits out the next `count` samples.
    pub fn pass(&mut self, count: usize) {
        self.done += count as u64;
        self.wait(0.0);
        let behind = self.due(0.0).elapsed();
        if behind > MOST_BEHIND {
            self.start += behind;
        }
    }

    pub fn departures(&self) -> Vec<(u64, Instant)> {
        vec![(self.done, self.due(0.0))]
    }

    fn due(&self, ahead: f64) -> Instant {
        self.start + Duration::from_secs_f64((self.done as f64 + ahead).max(0.0) / self.rate_hz)
    }
}

/// Gives samples to another sink as a capture device would: each chunk when its time is over.
pub(crate) struct Paced {
    sink: Box<dyn Sink>,
    pace: Pace,
}

impl Paced {
    pub fn new(sink: Box<dyn Sink>, rate_hz: f64) -> Self {
        Self { sink, pace: Pace::new(rate_hz) }
    }
}

impl Sink for Paced {
    fn write(&mut self, samples: Samples<'_>) -> Result<ControlFlow<()>> {
        self.pace.pass(samples.len());
        self.sink.write(samples)
    }

    fn departures(&mut self) -> Vec<(u64, Instant)> {
        self.pace.departures()
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.sink.finish()
    }
}
