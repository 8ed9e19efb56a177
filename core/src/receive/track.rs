//! One guess at what a channel holds: a station, a detector, and where the seconds lie.

use super::detect::{Acquisition, Coherent, DetectorKind, SymbolDetector, TimingInput};
use super::event::Summary;
use super::front::FrontEnd;
use super::reader::Reader;
use super::smoothing::Smoother;
use super::soft::{Alphabet, SHIFTS, SmoothedTiming, SoftSymbol};
use super::timing::{SecondClock, TimingRecovery};
use super::validation::Opening;
use crate::dsp::narrow::Average;
use crate::station::Station;

/// The log odds for a signal, and against one, that carry over from one second to the next.
const MOST_PRESENCE: f32 = 17.0;
const MOST_ABSENCE: f32 = 10.0;
/// What they lose each second, so that no evidence either way comes to mean no signal.
const PRESENCE_LEAK: f32 = 0.02;
/// The seconds have moved when another alignment has gained this many nats.
const MISALIGNED: f32 = 15.0;
/// Beyond so many nats a second, the frames tell stations apart better than the keying does.
const PLAINLY_KEYED: f32 = 8.0;
const SAME_CARRIER_HZ: f64 = 0.3;
const SAME_SECOND_S: f64 = 0.1;

pub(super) struct Track {
    pub station: Station,
    pub kind: DetectorKind,
    pub detector: Box<dyn SymbolDetector>,
    timing: TimingRecovery,
    /// Made when the carrier's phase is first heard.
    vernier: Option<Smoother>,
    pub reader: Reader,
    presence: f32,
    /// How much each shifted alignment has gained lately.
    slips: [f32; SHIFTS.len()],
    /// The last time at which all was clearly well.
    pub sound_until_s: f64,
    /// How many seconds have had a signal.
    pub heard: u64,
    fit: Average,
    /// By how many nats a second the station's keying beats a steady carrier.
    keyed: Average,
    /// Carrier power over noise density, in Hz.
    pub cn0_hz: Average,
    /// It has reported a minute.
    pub proven: bool,
    /// The seconds of the last find that it did not yield to.
    challenger: Option<SecondClock>,
}

impl Track {
    /// Begins with the first whole second after a time.
    pub fn new(find: Acquisition, from_s: f64, live: bool, opening: Opening) -> Self {
        let Acquisition { station, kind, detector, clock } = find;
        Self {
            station,
            kind,
            detector,
            timing: TimingRecovery::new(clock.after(from_s - 0.02 + lead_s(station))),
            vernier: None,
            reader: Reader::new(station, kind, live, opening),
            presence: MOST_PRESENCE,
            slips: [0.0; SHIFTS.len()],
            sound_until_s: from_s,
            heard: 0,
            fit: Average::new(64.0),
            keyed: Average::new(600.0),
            cn0_hz: Average::new(30.0),
            proven: false,
            challenger: None,
        }
    }

    /// False if the find shows that it follows a sideband or a tone.
    pub fn has_carrier_of(&self, find: &Acquisition) -> bool {
        let both = self.detector.carrier_hz().zip(find.detector.carrier_hz());
        both.is_none_or(|(own, found)| (own - found).abs() < SAME_CARRIER_HZ)
    }

    /// Whether a find has these seconds, and what was read of them is worth keeping.
    pub fn can_take(&self, find: &Acquisition) -> bool {
        self.clock().agrees_with(&find.clock) && (self.is_locked() || self.has_carrier_of(find))
    }

    /// Whether to give way to a find with other seconds. A signal that has only just returned is
    /// easily misplaced, so a track with frames waits for a second find to bear out the first.
    pub fn yields_to(&mut self, find: &Acquisition) -> bool {
        let before = self.challenger.replace(find.clock.clone());
        !(self.is_locked() || self.reader.has_frames())
            || before.is_some_and(|before| find.clock.agrees_with(&before))
    }

    /// Takes a fresh detector for the same seconds, after a fade.
    pub fn renew(&mut self, find: Acquisition) {
        self.detector = find.detector;
        self.timing.merge(&find.clock);
        (self.presence, self.slips) = (0.0, [0.0; SHIFTS.len()]);
    }

    /// Whether there is a signal, and it lies where the clock says.
    pub fn is_sound(&self) -> bool {
        self.presence > -3.0 && self.slips.iter().all(|&slip| slip < MISALIGNED)
    }

    pub fn clock(&self) -> &SecondClock {
        &self.timing.clock
    }

    /// A summary that has only what it knows of the sample clock.
    pub fn clock_summary(&self) -> Summary {
        let mut summary = Summary::empty(0.0);
        summary.clock_error_ppm = Some((self.clock().period_s - 1.0) * 1e6);
        summary.clock_uncertainty_ppm = Some(self.clock().period_uncertainty_s() * 1e6);
        self.vernier.iter().for_each(|vernier| vernier.describe(&mut summary));
        summary
    }

    pub fn is_locked(&self) -> bool {
        self.reader.lock.is_some()
    }

    /// Greater for the track that is likelier to be the right one.
    pub fn merit(&self) -> (bool, bool, bool, bool, f32) {
        let fit = self.fit.value + self.reader.best_sync() / 20.0;
        (
            self.is_sound(),
            self.is_locked(),
            self.detector.is_sure_of_station(),
            self.kind == DetectorKind::Matched,
            fit,
        )
    }

    /// Reads every second that the front holds, but for `slack_s` at its end. A slicer cannot hear
    /// a phase code that contradicts it, so it is given what the `others` have heard of one.
    pub fn catch_up(&mut self, front: &FrontEnd, slack_s: f64, others: &[Self]) {
        let is_coherent =
            |it: &&Self| (it.station, it.kind) == (self.station, DetectorKind::Matched);
        let coherent = others.iter().find(is_coherent);
        while let Some((record, period_s, phase_bits)) = self.next_second(front, slack_s) {
            let lent = coherent.map(|track| track.phase_bit_at(record.start_s));
            self.reader.push(record, period_s, &lent.unwrap_or(phase_bits));
        }
    }

    /// The log odds for the phase bit of the second that begins at a time, if it was heard.
    fn phase_bit_at(&self, start_s: f64) -> Vec<f32> {
        let (alphabet, records) = (Alphabet::of(self.station), self.reader.window().symbols);
        let next = records.get(records.partition_point(|it| it.start_s < start_s - SAME_SECOND_S));
        let same = next.filter(|it| alphabet.has_phase && it.start_s < start_s + SAME_SECOND_S);
        same.map(|record| record.likelihoods.phase_odds(alphabet)).into_iter().collect()
    }

    /// Reads one such second without passing it to the reader. Gives its record, the length of a
    /// second, and fresh log odds for the latest phase bits.
    pub fn next_second(
        &mut self,
        front: &FrontEnd,
        slack_s: f64,
    ) -> Option<(SoftSymbol, f64, Vec<f32>)> {
        let end_s =
            if self.kind == DetectorKind::Matched { front.end_s() } else { front.levels.end_s() };
        let is_held = self.timing.clock.start_s + 1.03 - lead_s(self.station) <= end_s + slack_s;
        is_held.then(|| self.read(front))
    }

    fn refine(&mut self, front: &FrontEnd, heard: Option<&Coherent>) -> SmoothedTiming {
        let clock = &self.timing.clock;
        if self.vernier.is_none() {
            self.vernier = heard.map(|it| Smoother::new(self.station, front, clock, it));
        }
        self.vernier.as_mut().map(|it| it.read(front, clock, heard)).unwrap_or_default()
    }

    fn read(&mut self, front: &FrontEnd) -> (SoftSymbol, f64, Vec<f32>) {
        let reading = self.detector.read(front, &self.timing.clock, self.reader.foresee());
        let odds = self.presence + reading.keyed.clamp(-40.0, 40.0) - PRESENCE_LEAK;
        self.keyed.add(reading.keyed.clamp(-PLAINLY_KEYED, PLAINLY_KEYED));
        let absent = 1.0 / (1.0 + odds.exp());
        self.presence = odds.clamp(-MOST_ABSENCE, MOST_PRESENCE);
        for (slip, gain) in self.slips.iter_mut().zip(reading.alignment) {
            *slip = (*slip - gain).clamp(0.0, 2.0 * MISALIGNED);
        }
        if self.presence > MOST_PRESENCE - 3.0 && self.slips.iter().all(|&slip| slip < 3.0) {
            self.sound_until_s = self.timing.clock.start_s;
        }
        if absent < 0.5 {
            self.heard += 1;
            self.fit.add(reading.fit);
            match (reading.lesson, reading.mark) {
                (TimingInput::Profile(start_s, profile), _) => {
                    self.timing.gather(start_s, *profile)
                }
                (TimingInput::Mark, Some(mark)) => self.timing.measure(mark),
                _ => {}
            }
        }

        let fine = self.refine(front, reading.coherent.as_ref().filter(|_| absent < 0.5));
        let cn0_hz = reading.cn0_hz.or_else(|| front.cn0_hz(self.timing.clock.start_s));
        self.cn0_hz.add(cn0_hz.unwrap_or(0.0));
        // Misplaced seconds seem absent too, so only what noise could give is taken away.
        let faint = |gain: f32| gain.clamp(-1.0, 1.0) * (2.0 * absent).min(1.0);
        let record = SoftSymbol {
            likelihoods: reading.likelihoods.diluted(absent),
            alignment: reading.alignment.map(|gain| gain - faint(gain)),
            presence: 1.0 - absent,
            start_s: self.timing.clock.start_s,
            uncertainty_s: self.timing.uncertainty_s(),
            mark: reading.mark,
            fine,
            cn0_hz,
            sync: 0.0,
            information: 0.0,
        };
        self.timing.clock.advance(1);
        (record, self.timing.clock.period_s, reading.phase_bits)
    }
}

/// Has each track catch up, the matched ones first.
pub(super) fn catch_up(tracks: &mut [Track], front: &FrontEnd, slack_s: f64) {
    tracks.sort_by_key(|track| track.kind != DetectorKind::Matched);
    let (matched, slicers) =
        tracks.split_at_mut(tracks.partition_point(|it| it.kind == DetectorKind::Matched));
    matched.iter_mut().for_each(|track| track.catch_up(front, slack_s, &[]));
    slicers.iter_mut().for_each(|track| track.catch_up(front, slack_s, matched));
}

/// Has the stations compete on the same samples: a track's time must explain them better than
/// another station's keying does.
pub(super) fn compete(tracks: &mut [Track]) {
    for i in 0..tracks.len() {
        let own = &tracks[i];
        let alike = |other: &&Track| {
            let carriers = own.detector.carrier_hz().zip(other.detector.carrier_hz());
            let same = carriers.is_none_or(|(own, other)| (own - other).abs() < SAME_CARRIER_HZ);
            same && other.kind == own.kind && other.is_sound()
        };
        let ahead = tracks.iter().filter(alike).map(|other| other.keyed.value - own.keyed.value);
        tracks[i].reader.outdone = ahead.fold(0.0, f32::max);
    }
}

fn lead_s(station: Station) -> f64 {
    f64::from(station.description().lead_ms) / 1e3
}
