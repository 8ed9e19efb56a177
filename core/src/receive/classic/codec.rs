//! The last stage: pulses to the time.

use super::slicer::Pulse;
use crate::receive::diagnosis::Diagnosis;
use crate::receive::event::{Event, State, Status, Summary};
use crate::receive::reader::Reader;
use crate::receive::validation::{Occasion, Opening};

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
    /// Reads the run of seconds that the last pulse was part of.
    reader: Option<Reader>,
    last: Option<Pulse>,
    state: State,
    summary: Summary,
    diagnosis: Diagnosis,
    last_minute_s: f64,
    last_second_s: f64,
}

impl Codec {
    /// A `live` codec reports each thing as soon as it is known, and its state too. Any other first
    /// checks it against what follows.
    pub fn new(live: bool) -> Self {
        Self {
            live,
            reader: None,
            last: None,
            state: State::Searching,
            summary: Summary::empty(0.0),
            diagnosis: Diagnosis::of_pulses(),
            last_minute_s: f64::MIN,
            last_second_s: f64::MIN,
        }
    }

    /// Appends the events that `pulses` bring to light.
    pub fn push(&mut self, pulses: &[Pulse], events: &mut Vec<Event>) {
        for pulse in pulses {
            let follows = |last: Pulse| {
                (last.number + 1, last.station()) == (pulse.number, pulse.station())
                    && (pulse.offset_s() - last.offset_s() - 1.0).abs() < 0.5
            };
            if !self.last.is_some_and(follows) {
                self.end_run(Occasion::Break, events);
                self.report_state(false, events);
            }
            let opens = self.summary.minutes == 0 && pulse.opens_input && pulse.offset_s() < 1.5;
            let opening = if opens { Opening::OfInput } else { Opening::Later };
            let new = || Reader::new(pulse.station(), pulse.kind, self.live, opening);
            self.reader.get_or_insert_with(new).push(pulse.record, pulse.period_s, &[]);
            self.last = Some(*pulse);
            self.collect(events);
            self.report_state(pulse.is_sound, events);
        }
    }

    /// Says that samples are missing here, and appends what waited for the seconds after them.
    pub fn gap(&mut self, events: &mut Vec<Event>) {
        self.end_run(Occasion::End, events);
        self.report_state(false, events);
    }

    /// Ends a stream of this length, and appends the last minutes and the summary.
    pub fn finish(&mut self, duration_s: f64, events: &mut Vec<Event>) {
        self.end_run(Occasion::End, events);
        let station = self.last.map(|pulse| pulse.station());
        events.push(Event::Summary(match self.summary.minutes {
            0 => self.diagnosis.summary(duration_s),
            _ => Summary { station, duration_s, ..self.summary.clone() },
        }));
    }

    fn end_run(&mut self, occasion: Occasion, events: &mut Vec<Event>) {
        self.reader.iter_mut().for_each(|reader| reader.finish(occasion));
        self.collect(events);
        if let (Some(reader), Some(last), 0) = (&self.reader, self.last, self.summary.minutes) {
            self.diagnosis.examine_pulses(last.station(), reader);
        }
        self.reader = None;
    }

    /// Passes on what the reader has to report, but not what an earlier run already has.
    fn collect(&mut self, events: &mut Vec<Event>) {
        for event in self.reader.iter_mut().flat_map(|reader| reader.events.drain(..)) {
            match &event {
                Event::Minute(minute) if minute.offset_s > self.last_minute_s + 2.0 => {
                    self.last_minute_s = minute.offset_s;
                    self.summary.minutes += 1;
                    self.summary.clock_error_ppm = self.last.map(|it| (it.period_s - 1.0) * 1e6);
                }
                Event::Second(second) if second.tracked_offset_s > self.last_second_s + 0.5 => {
                    self.last_second_s = second.tracked_offset_s;
                }
                _ => continue,
            }
            events.push(event);
        }
    }

    fn report_state(&mut self, has_signal: bool, events: &mut Vec<Event>) {
        let lock = self.reader.as_ref().and_then(|reader| reader.lock.as_ref());
        let state = match self.state {
            state if has_signal && lock.is_some_and(|it| it.holds(state)) => State::Locked,
            State::Locked | State::Lost if lock.is_some() => State::Lost,
            _ if has_signal => State::Seconds,
            State::Locked | State::Lost => State::Lost,
            _ => State::Searching,
        };
        let has_changed = std::mem::replace(&mut self.state, state) != state;
        if let Some(pulse) = self.last.filter(|_| self.live && has_changed) {
            events.push(Event::Status(Status {
                offset_s: pulse.offset_s() + 1.0,
                state,
                station: Some(pulse.station()),
                carrier_hz: None,
                cn0_dbhz: None,
            }));
        }
    }
}
