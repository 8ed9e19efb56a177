//! The fifth stage: a logic level to pulses, one for each second.

use num_complex::Complex32;

use crate::dsp::SettingError;
use crate::receive::band::{ChannelId, ChannelKind, Tuning};
use crate::receive::detect::{Acquisition, DetectorKind, acquire_slicer};
use crate::receive::front::FrontEnd;
use crate::receive::soft::{Alphabet, SoftSymbol};
use crate::receive::timing::SecondClock;
use crate::receive::track::Track;
use crate::receive::validation::Opening;
use crate::station::Station;

/// With no signal in hand: how many seconds are searched, and how often.
const SEARCHES: [(u64, u64); 3] = [(11, 6), (32, 16), (128, 48)];
/// Seconds that were followed for this long give way to others only when two searches agree, since
/// a signal that has only just returned is easily misplaced.
const ESTABLISHED_S: u64 = 60;

/// One second of a station, as a [`Slicer`] read it.
#[derive(Debug, Clone, Copy)]
pub struct Pulse {
    station: Station,
    /// The count of seconds, which skips one wherever the seconds do not follow on.
    pub(super) number: u64,
    /// The input began with this run of seconds.
    pub(super) opens_input: bool,
    pub(super) kind: DetectorKind,
    pub(super) record: SoftSymbol,
    pub(super) period_s: f64,
    pub(super) is_sound: bool,
}

impl Pulse {
    /// The station whose symbols it was measured against.
    pub fn station(&self) -> Station {
        self.station
    }

    /// Where in the input the second began.
    pub fn offset_s(&self) -> f64 {
        self.record.start_s
    }

    /// The chance that the station was on the air.
    pub fn presence(&self) -> f32 {
        self.record.presence
    }

    /// Each of the station's symbols with its likelihood, scaled to a mean of 1.
    pub fn likelihoods(&self) -> impl Iterator<Item = (char, f32)> {
        let alphabet = Alphabet::of(self.station);
        let shapes = self.station.description().shapes.iter().enumerate();
        shapes.map(move |(i, shape)| {
            (shape.name, self.record.likelihoods.of(alphabet.with_symbol(i)))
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
    run: Option<Run>,
    /// The level before this place has been dealt with.
    from_s: f64,
    /// Whole seconds of input, and that count when a signal was last in hand.
    seconds: u64,
    searching_since: u64,
    had_signal: bool,
    /// The seconds of the last find that the run did not give way to.
    challenger: Option<SecondClock>,
    /// The number of the next pulse.
    number: u64,
}

/// Seconds that follow on from each other.
struct Run {
    track: Track,
    opens_input: bool,
}

impl Run {
    /// Reads the seconds that the front holds, and leaves them without numbers.
    fn read(&mut self, front: &FrontEnd, slack_s: f64) -> Vec<Pulse> {
        let (track, opens_input) = (&mut self.track, self.opens_input);
        let next = || {
            let (record, period_s, _) = track.next_second(front, slack_s)?;
            let (station, kind, is_sound) = (track.station, track.kind, track.is_sound());
            Some(Pulse { station, number: 0, opens_input, kind, record, period_s, is_sound })
        };
        std::iter::from_fn(next).collect()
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
        let front = FrontEnd::new(
            &tuning,
            crate::receive::dial::Dial::new(&crate::Config::new(rate_hz), tuning),
            false,
        );
        Ok(Self {
            station,
            either_way,
            from_s: front.end_s(),
            front,
            block: Vec::new(),
            run: None,
            seconds: 0,
            searching_since: 0,
            had_signal: false,
            challenger: None,
            number: 0,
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
            if self.front.end_s() >= (self.seconds + 1) as f64 {
                self.seconds += 1;
                self.tick(out);
            }
        }
    }

    /// Says that an unknown number of samples is missing at this place in the input, which the
    /// levels so far have not passed. No second is counted across it.
    pub fn gap(&mut self, offset_s: f64, out: &mut Vec<Pulse>) {
        self.end_run(0.0, out);
        (self.from_s, self.searching_since) = (offset_s.max(self.front.end_s()), self.seconds);
    }

    /// Ends the stream, and appends the last pulses.
    pub fn finish(&mut self, out: &mut Vec<Pulse>) {
        self.front.push(&mut self.block);
        self.front.flush();
        self.end_run(0.1, out);
        self.from_s = self.front.end_s();
    }

    fn has_signal(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.track.is_sound())
    }

    fn read(&mut self, slack_s: f64, out: &mut Vec<Pulse>) {
        let pulses = self.run.as_mut().map(|run| run.read(&self.front, slack_s));
        self.give(pulses.unwrap_or_default(), out);
    }

    fn give(&mut self, pulses: Vec<Pulse>, out: &mut Vec<Pulse>) {
        for pulse in pulses {
            out.push(Pulse { number: self.number, ..pulse });
            self.number += 1;
        }
    }

    fn end_run(&mut self, slack_s: f64, out: &mut Vec<Pulse>) {
        for span_s in [32.0, 128.0] {
            if !self.has_signal() {
                self.search(span_s, true, out);
            }
        }
        self.read(slack_s, out);
        (self.run, self.had_signal, self.challenger) = (None, false, None);
    }

    fn tick(&mut self, out: &mut Vec<Pulse>) {
        self.front.forget(self.from_s);
        let has_signal = self.has_signal();
        if std::mem::replace(&mut self.had_signal, has_signal) && !has_signal {
            let sound_until_s = self.run.iter().map(|run| run.track.sound_until_s);
            self.from_s = sound_until_s.fold(self.from_s, f64::max);
            self.searching_since = self.seconds;
        }
        let (waited, available_s) =
            (self.seconds - self.searching_since, self.front.end_s() - self.from_s);
        for (span, every) in SEARCHES {
            let is_due = waited.is_multiple_of(every) && 2.0 * available_s >= span as f64;
            if is_due && !self.has_signal() {
                self.search(span as f64, false, out);
            }
        }
    }

    /// Looks for seconds in the last `span_s`, and follows those that it finds.
    fn search(&mut self, span_s: f64, last_chance: bool, out: &mut Vec<Pulse>) {
        let earliest_s = self.from_s.max(self.front.start_s());
        let from_s = earliest_s.max(self.front.end_s() - span_s);
        let mut finds = acquire_slicer(
            &self.front,
            &[self.station],
            from_s,
            self.either_way,
            &mut crate::receive::trace::Tracer::new(false),
        );
        if let Some(Run { track, .. }) = self.run.as_mut().filter(|_| !finds.is_empty()) {
            let same = |find: &Acquisition| find.kind == track.kind && track.can_take(find);
            if let Some(place) = finds.iter().position(same) {
                return track.renew(finds.swap_remove(place));
            }
            let before = self.challenger.replace(finds[0].clock.clone());
            let agrees = |before| finds.iter().any(|find| find.clock.agrees_with(&before));
            if track.heard >= ESTABLISHED_S && !last_chance && !before.is_some_and(agrees) {
                return;
            }
        }
        // The signal may be older than the stretch that revealed it.
        let replay_s = earliest_s.max(from_s - (2.0 * span_s).max(60.0));
        let tried = finds.into_iter().map(|find| {
            let track = Track::new(find, replay_s, false, Opening::Later);
            let mut run = Run { track, opens_input: replay_s < 0.5 };
            let pulses = run.read(&self.front, 0.0);
            (run, pulses)
        });
        let best = tried.reduce(|a, b| if b.0.track.merit() > a.0.track.merit() { b } else { a });
        if let Some((run, pulses)) = best {
            (self.run, self.challenger) = (Some(run), None);
            self.number += 1;
            self.give(pulses, out);
        }
    }
}
