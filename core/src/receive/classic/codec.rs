//! The last stage: pulses to the time.

use super::slicer::Pulse;
use crate::receive::arbiter::Arbiter;
use crate::receive::band::ChannelId;
use crate::receive::diagnosis::Diagnosis;
use crate::receive::event::{Event, State, Status, Summary};
use crate::receive::status::next_state;
use crate::receive::timekeeper::Timekeeper;
use crate::receive::track::{TrackId, TrackReport, TrackStatus};
use crate::receive::tracking::TrackedSecond;
use crate::receive::validation::{Ending, Setup};

/// Reads the time from a [`Slicer`](super::Slicer)'s pulses, with the same search and the same
/// checks as a [`Receiver`](crate::Receiver). No time is carried across a pulse that is left out.
///
/// ```
/// use longwave_core::stage::{Codec, Slicer};
/// use longwave_core::{Event, Station};
///
/// // A receiver module's output at 100 S/s, for one frame and a few seconds on either side.
/// let dcf77: Station = "dcf77".parse()?;
/// let symbols = format!("01-{}00", dcf77.encode("2025-07-23T13:37:00Z".parse()?));
/// let low_for = |symbol| [('0', 10), ('1', 20)].iter().find(|it| it.0 == symbol).map(|it| it.1);
/// let second = |symbol| (0..100).map(move |i| f32::from(i >= low_for(symbol).unwrap_or(0)));
/// let levels: Vec<f32> = symbols.chars().flat_map(second).collect();
///
/// let (mut slicer, mut codec) = (Slicer::new(100.0, dcf77, true)?, Codec::new(false));
/// let (mut pulses, mut events) = (Vec::new(), Vec::new());
/// slicer.push(&levels, &mut pulses);
/// slicer.finish(&mut pulses);
/// codec.push(&pulses, &mut events);
/// codec.finish(65.0, &mut events);
///
/// let named = "2025-07-23T13:38:00Z".parse::<chrono::DateTime<chrono::Utc>>()?;
/// assert!(events.iter().any(|event| matches!(event, Event::Minute(it) if it.utc == named)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Codec {
    live: bool,
    run: Option<Run>,
    state: State,
    arbiter: Arbiter,
    diagnosis: Diagnosis,
}

/// Pulses that follow on from each other.
struct Run {
    timekeeper: Timekeeper,
    last: Pulse,
}

impl Run {
    fn continues_with(&self, pulse: &Pulse) -> bool {
        (self.last.number + 1, self.last.station()) == (pulse.number, pulse.station())
            && (pulse.offset_s() - self.last.offset_s() - 1.0).abs() < 0.5
    }

    fn status(&self) -> TrackStatus {
        let id = TrackId { channel: ChannelId(0), number: 0 };
        TrackStatus {
            id,
            frequency_hz: self.last.station().sole_carrier_hz(),
            signal: self.last.signal,
            time: self.timekeeper.status(),
        }
    }

    fn report(&mut self, arbiter: &mut Arbiter, events: &mut Vec<Event>) {
        let (status, clock_error_ppm) = (self.status(), Some((self.last.period_s - 1.0) * 1e6));
        let measurements = Summary { clock_error_ppm, ..Summary::empty(0.0) };
        let report = TrackReport {
            status,
            has_ended: false,
            events: self.timekeeper.take_events(),
            measurements,
        };
        arbiter.submit(report, &[status], events);
    }
}

impl Codec {
    /// A `live` codec reports each thing as soon as it is known, and its state too. Any other first
    /// checks it against what follows.
    pub fn new(live: bool) -> Self {
        let (arbiter, diagnosis) = (Arbiter::new(false), Diagnosis::of_pulses());
        Self { live, run: None, state: State::Searching, arbiter, diagnosis }
    }

    /// Appends the events that `pulses` lead to.
    pub fn push(&mut self, pulses: &[Pulse], events: &mut Vec<Event>) {
        for pulse in pulses {
            if self.run.as_ref().is_some_and(|run| !run.continues_with(pulse)) {
                self.interrupt(Ending::Break, events);
            }
            let run = self.run.get_or_insert_with(|| {
                let setup =
                    Setup { detector: pulse.signal.kind, live: self.live, opening: pulse.opening };
                Run { timekeeper: Timekeeper::new(pulse.station(), setup, false), last: *pulse }
            });
            let Pulse { symbol, period_s, .. } = *pulse;
            run.timekeeper.push(&TrackedSecond { symbol, period_s, phase_odds: Vec::new() });
            run.last = *pulse;
            run.report(&mut self.arbiter, events);
            self.report_state(pulse, events);
        }
    }

    /// Says that samples are missing here, and appends what waited for the seconds after them.
    pub fn gap(&mut self, events: &mut Vec<Event>) {
        self.interrupt(Ending::OfInput, events);
    }

    /// Ends a stream of this length, and appends the last minutes and the summary.
    pub fn finish(&mut self, duration_s: f64, events: &mut Vec<Event>) {
        self.end_run(Ending::OfInput, events);
        let mut summaries = self.arbiter.summaries(duration_s);
        if summaries.is_empty() {
            summaries.push(self.diagnosis.summary(duration_s));
        }
        events.extend(summaries.into_iter().map(Event::Summary));
    }

    fn interrupt(&mut self, ending: Ending, events: &mut Vec<Event>) {
        if let Some(last) = self.end_run(ending, events) {
            self.report_state(&last, events);
        }
    }

    /// Gives the run's last pulse.
    fn end_run(&mut self, ending: Ending, events: &mut Vec<Event>) -> Option<Pulse> {
        let mut run = self.run.take()?;
        run.timekeeper.finish(ending);
        run.report(&mut self.arbiter, events);
        if !self.arbiter.has_passed_a_minute() {
            self.diagnosis.examine_pulses(run.last.station(), &run.timekeeper);
        }
        Some(run.last)
    }

    fn report_state(&mut self, last: &Pulse, events: &mut Vec<Event>) {
        // The user has named the chain's one station, so that name needs no test.
        let state =
            next_state(self.state, self.run.as_ref().map(Run::status).as_ref(), true, false);
        if std::mem::replace(&mut self.state, state) != state && self.live {
            let (offset_s, station) = (last.offset_s() + 1.0, Some(last.station()));
            events.push(Event::Status(Status {
                offset_s,
                state,
                station,
                frequency_hz: last.station().sole_carrier_hz(),
                carrier_hz: None,
                cn0_dbhz: None,
            }));
        }
    }
}
