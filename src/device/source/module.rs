//! A receiver module on a GPIO line: the kernel's edge timestamps, drawn as a sampled level.

use std::time::{Duration, Instant};

use gpiocdev::line::{Bias, EdgeDetection, EdgeKind};

use super::{Connection, Pull, READ_TIMEOUT};
use crate::device::clock;
use crate::device::pin::Pin;
use crate::dsp::{SampleFormat, Samples};
use crate::error::Result;
use crate::stream::{Chunk, Source, StreamInfo};

const RATE_HZ: f64 = 1000.0;
/// Short of full scale, which would be taken for clipping.
const HIGH: f64 = 0.5;
/// How long an edge may take from its timestamp to our queue.
const SETTLING_S: f64 = 0.02;

pub(super) fn connect(pin: &Pin, pull: Option<Pull>) -> Result<Connection> {
    let bias = pull.map(|pull| if pull == Pull::Up { Bias::PullUp } else { Bias::PullDown });
    let request = pin.request(|line| {
        let line = line.as_input().with_bias(bias).with_edge_detection(EdgeDetection::BothEdges);
        line.with_kernel_event_buffer_size(1024)
    })?;
    let high = request.lone_value().map_err(|cause| pin.error(cause))?.into();
    let module = Module {
        request,
        pin: pin.clone(),
        start: Instant::now(),
        start_s: clock::read_s(libc::CLOCK_MONOTONIC),
        trace: Trace::new(high),
    };
    Ok(Connection::new(module, format!("a receiver module on {pin}")))
}

struct Module {
    request: gpiocdev::Request,
    pin: Pin,
    /// The start of the trace, and the same on the clock that stamps the edges.
    start: Instant,
    start_s: f64,
    trace: Trace,
}

impl Module {
    /// Draws the edges of the next short while, and the level after them.
    fn follow(&mut self) -> gpiocdev::Result<()> {
        let deadline = Instant::now() + READ_TIMEOUT;
        // Waiting on the line, and not asleep, keeps a noisy module from filling the kernel's queue.
        while self.request.wait_edge_event(deadline.saturating_duration_since(Instant::now()))? {
            let edge = self.request.read_edge_event()?;
            let at_s = edge.timestamp_ns as f64 * 1e-9 - self.start_s;
            self.trace
                .edge(at_s.min(self.start.elapsed().as_secs_f64()), edge.kind == EdgeKind::Rising);
            if Instant::now() > deadline + READ_TIMEOUT {
                return Ok(());
            }
        }
        self.trace.hold_until((deadline - self.start).as_secs_f64() - SETTLING_S);
        Ok(())
    }
}

impl Source for Module {
    fn info(&self) -> StreamInfo {
        StreamInfo { rate_hz: RATE_HZ, format: SampleFormat::F32, center_hz: None }
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        self.trace.samples.clear();
        self.follow().map_err(|cause| self.pin.error(cause))?;
        let end = self.start + Duration::from_secs_f64(self.trace.count as f64 / RATE_HZ);
        Ok(Chunk::Samples(Samples::F32(&self.trace.samples), Some(end)))
    }
}

/// Each sample is the share of its period that the line was high, so an edge keeps its place
/// between samples. Sample `n` is centred on `n / RATE_HZ`.
struct Trace {
    high: bool,
    /// Whole samples so far.
    count: u64,
    /// How much of the next sample has passed, and how much of it was high.
    passed: f64,
    area: f64,
    samples: Vec<f32>,
}

impl Trace {
    fn new(high: bool) -> Self {
        Self { high, count: 0, passed: 0.0, area: 0.0, samples: Vec::new() }
    }

    fn edge(&mut self, at_s: f64, high: bool) {
        self.hold_until(at_s);
        self.high = high;
    }

    fn hold_until(&mut self, until_s: f64) {
        loop {
            let reached = (until_s * RATE_HZ + 0.5 - self.count as f64).clamp(self.passed, 1.0);
            self.area += f64::from(self.high) * (reached - self.passed);
            self.passed = reached;
            if reached < 1.0 {
                return;
            }
            self.samples.push((HIGH * self.area) as f32);
            (self.count, self.passed, self.area) = (self.count + 1, 0.0, 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edge_keeps_its_place_between_samples() {
        let mut trace = Trace::new(false);
        trace.edge(0.00225, true);
        trace.hold_until(0.0031);
        trace.edge(0.005, false);
        trace.hold_until(0.0066);
        assert_eq!(trace.samples, [0.0, 0.0, 0.125, 0.5, 0.5, 0.25, 0.0]);
    }

    #[test]
    fn a_late_edge_takes_effect_at_once() {
        let mut trace = Trace::new(true);
        trace.hold_until(0.0015);
        trace.edge(0.0001, false);
        trace.hold_until(0.0036);
        assert_eq!(trace.samples, [0.5, 0.5, 0.0, 0.0]);
    }
}
