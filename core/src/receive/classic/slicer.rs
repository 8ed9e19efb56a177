//! The fifth stage: a logic level to pulses, one for each second.

use num_complex::Complex32;

use crate::dsp::SettingError;
use crate::receive::band::{ChannelId, ChannelKind, Tuning};
use crate::receive::config::Config;
use crate::receive::detect::acquire_slicer;
use crate::receive::dial::Dial;
use crate::receive::front::FrontEnd;
use crate::receive::soft::{Alphabet, SoftSymbol};
use crate::receive::trace::Tracer;
use crate::receive::tracking::{
    AcquisitionSchedule, Handover, Opening, Prediction, SLICER_MAX_SPAN_S, SignalStatus, Stretch,
    SymbolTracker, TrackedSecond,
};
use crate::station::Station;

/// One second of a station, as a [`Slicer`] read it.
#[derive(Debug, Clone, Copy)]
pub struct Pulse {
    /// The count of seconds, which skips one wherever the seconds do not follow on.
    pub(super) number: u64,
    /// What came before this second.
    pub(super) opening: Opening,
    pub(super) symbol: SoftSymbol,
    pub(super) period_s: f64,
    pub(super) signal: SignalStatus,
}

impl Pulse {
    /// The station whose symbols it was measured against.
    pub fn station(&self) -> Station {
        self.signal.station
    }

    /// Where in the input the second began.
    pub fn offset_s(&self) -> f64 {
        self.symbol.start_s
    }

    /// The chance that the station was on the air.
    pub fn presence(&self) -> f32 {
        self.symbol.presence
    }

    /// Each of the station's symbols with its likelihood, scaled to a mean of 1.
    pub fn likelihoods(&self) -> impl Iterator<Item = (char, f32)> {
        let alphabet = Alphabet::of(self.station());
        let shapes = self.station().description().shapes.iter().enumerate();
        shapes.map(move |(i, shape)| {
            (shape.name, self.symbol.likelihoods.of(alphabet.with_symbol(i)))
        })
    }
}

/// Finds a station's seconds in a logic level, and says of each how likely each symbol is.
///
/// It needs about ten seconds to find them, and then gives those too.
///
/// ```
/// use longwave_core::stage::Slicer;
///
/// // DCF77 reduces its carrier for 100 ms for a 0, and 200 ms for a 1.
/// let low_for = |second: usize| if second % 3 == 0 { 20 } else { 10 };
/// let levels: Vec<f32> = (50..3000).map(|i| f32::from(i % 100 >= low_for(i / 100))).collect();
/// let mut pulses = Vec::new();
/// Slicer::new(100.0, "dcf77".parse()?, false)?.push(&levels, &mut pulses);
///
/// let third = pulses[2];
/// assert!((third.offset_s() - 2.5).abs() < 0.01);
/// assert_eq!(third.likelihoods().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0, '1');
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Slicer {
    station: Station,
    either_way: bool,
    front: FrontEnd,
    block: Vec<Complex32>,
    schedule: AcquisitionSchedule,
    run: Option<Run>,
    next_number: u64,
}

/// Seconds that follow on from each other.
struct Run {
    tracker: SymbolTracker,
    opening: Opening,
    next_number: u64,
}

impl Run {
    /// Appends the seconds that the front end holds, but for `slack_s` at its end.
    fn read(&mut self, front: &FrontEnd, slack_s: f64, out: &mut Vec<Pulse>) {
        while self.tracker.can_read(front, slack_s) {
            let TrackedSecond { symbol, period_s, .. } =
                self.tracker.read(front, Prediction::default());
            let opening = std::mem::replace(&mut self.opening, Opening::Later);
            let signal = self.tracker.status();
            out.push(Pulse { number: self.next_number, opening, symbol, period_s, signal });
            self.next_number += 1;
        }
    }
}

impl Slicer {
    /// A slicer for a level that is high while the carrier is at full strength. With `either_way`
    /// it may also be upside down, as many receiver modules give it.
    pub fn new(rate_hz: f64, station: Station, either_way: bool) -> Result<Self, SettingError> {
        SettingError::check_rate(rate_hz)?;
        if !station.keys_amplitude() {
            return Err(SettingError::NoPulses);
        }
        let (id, kind) = (ChannelId(0), ChannelKind::Level);
        let tuning =
            Tuning { id, kind, carrier_hz: 0.0, rate_hz, start_s: 0.0, of_real_input: true };
        let front = FrontEnd::new(&tuning, Dial::new(&Config::new(rate_hz), tuning), false);
        let schedule = AcquisitionSchedule::new(0.0, &front);
        Ok(Self {
            station,
            either_way,
            front,
            block: Vec::new(),
            schedule,
            run: None,
            next_number: 0,
        })
    }

    /// Appends the pulses that `levels` complete.
    pub fn push(&mut self, levels: &[f32], out: &mut Vec<Pulse>) {
        for &level in levels {
            self.block.push(if level.abs() < 1e12 { level } else { 0.0 }.into());
            if self.block.len() < self.front.block() {
                continue;
            }
            self.front.push(&mut self.block);
            self.read(0.0, out);
            if self.schedule.advance(&self.front) {
                self.front.forget(self.schedule.unread_from_s());
                let signal = self.run.as_ref().map(|run| run.tracker.status());
                let certain_until_s = signal.map_or(f64::MIN, |signal| signal.certain_until_s);
                self.schedule.note_tracking(self.is_tracking(), certain_until_s);
                self.acquire_in_first(&self.schedule.due(&self.front), out);
            }
        }
    }

    /// Says that an unknown number of samples is missing at this place in the input, which the
    /// levels so far have not passed. No second is counted across it.
    pub fn gap(&mut self, offset_s: f64, out: &mut Vec<Pulse>) {
        self.end_run(0.0, out);
        self.schedule.resume_at(offset_s.max(self.front.end_s()));
    }

    /// Ends the stream, and appends the last pulses.
    pub fn finish(&mut self, out: &mut Vec<Pulse>) {
        self.front.push(&mut self.block);
        self.front.flush();
        self.end_run(0.1, out);
        self.schedule.resume_at(self.front.end_s());
    }

    fn is_tracking(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.tracker.status().is_tracking)
    }

    fn read(&mut self, slack_s: f64, out: &mut Vec<Pulse>) {
        if let Some(run) = &mut self.run {
            run.read(&self.front, slack_s, out);
            self.next_number = run.next_number;
        }
    }

    fn end_run(&mut self, slack_s: f64, out: &mut Vec<Pulse>) {
        self.acquire_in_first(&self.schedule.at_end(&self.front), out);
        self.read(slack_s, out);
        self.run = None;
    }

    fn acquire_in_first(&mut self, stretches: &[Stretch], out: &mut Vec<Pulse>) {
        for stretch in stretches.iter().filter(|stretch| stretch.span_s < SLICER_MAX_SPAN_S) {
            if !self.is_tracking() {
                self.acquire(stretch, out);
            }
        }
    }

    fn acquire(&mut self, stretch: &Stretch, out: &mut Vec<Pulse>) {
        let tracer = &mut Tracer::new(false);
        let mut found =
            acquire_slicer(&self.front, &[self.station], stretch.from_s, self.either_way, tracer);
        if let Some(Run { tracker, .. }) = self.run.as_mut().filter(|_| !found.is_empty()) {
            let signal = tracker.status();
            let index = found.iter().position(|new| new.kind == signal.kind).unwrap_or(0);
            // This stage knows no frames, so a minute of seconds stands for them.
            let is_established = signal.seconds_heard >= 60 && !stretch.is_final;
            match tracker.consider(&found[index], is_established, false) {
                Handover::Ignore => return,
                Handover::Renew => return tracker.renew(found.swap_remove(index)),
                Handover::Replace => {}
            }
        }
        // The level may seem to be either way up. Only one run can be given, so both are read first.
        let tried = found.into_iter().map(|acquisition| {
            let tracker = SymbolTracker::new(acquisition, stretch.replay_from_s);
            let mut run =
                Run { tracker, opening: stretch.opening, next_number: self.next_number + 1 };
            let mut pulses = Vec::new();
            run.read(&self.front, 0.0, &mut pulses);
            (run, pulses)
        });
        let merit = |run: &Run| (run.tracker.status().is_tracking, run.tracker.status().fit_nats);
        if let Some((run, pulses)) =
            tried.reduce(|a, b| if merit(&b.0) > merit(&a.0) { b } else { a })
        {
            self.run = Some(run);
            out.extend(pulses);
            self.read(0.0, out);
        }
    }
}
