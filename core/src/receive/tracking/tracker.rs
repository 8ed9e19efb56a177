//! Following one station's seconds with one detector, and making a soft symbol of each.
//!
//! The tracker closes the timing loop round a detector. For each second it has the detector read
//! where the clock points, estimates whether the signal was there, corrects the clock, and allows
//! for the chance 1 - P that the second held nothing:
//!
//! ```text
//! likelihood'(state) = P likelihood(state) + (1 - P)
//! ```

use super::presence::PresenceEstimator;
use crate::dsp::narrow::Average;
use crate::receive::detect::{Acquisition, Coherent, DetectorKind, SymbolDetector, TimingInput};
use crate::receive::event::Summary;
use crate::receive::front::FrontEnd;
use crate::receive::smoothing::Smoother;
use crate::receive::soft::{SmoothedTiming, SoftSymbol, States};
use crate::receive::timing::{SecondClock, TimingRecovery};
use crate::station::Station;

/// Beyond this many nats a second, the frames tell stations apart better than the keying does.
/// Empirical; checked by `never-wrong` in `sim/`.
const MAX_KEYING_NATS: f32 = 8.0;
/// Two detectors follow the same carrier if their frequencies differ by less than this. Derived:
/// the nearest alias of a reversing carrier lies 0.5 Hz away.
const SAME_CARRIER_HZ: f64 = 0.3;

/// What a known time says of the next second. It is all that flows back from the later stages.
#[derive(Debug, Clone, Copy, Default)]
pub struct Prediction {
    /// The states that it should be in, where knowing them helps the detector to time it.
    pub states: Option<States>,
    /// It should hold Morse, which fits no symbol and has no edge at its start.
    pub is_call_sign: bool,
}

/// What a tracker gives for one second.
pub struct TrackedSecond {
    pub symbol: SoftSymbol,
    /// The length of a second by the input's clock.
    pub period_s: f64,
    /// New log odds for the phase bits of the latest seconds, this one last.
    pub phase_odds: Vec<f32>,
}

/// What a tracker says of its signal.
#[derive(Debug, Clone, Copy)]
pub struct SignalStatus {
    pub station: Station,
    pub kind: DetectorKind,
    /// The signal is there, and its seconds lie where the clock has them.
    pub is_tracking: bool,
    /// The last place at which that was beyond doubt.
    pub certain_until_s: f64,
    pub seconds_heard: u64,
    /// Where the carrier is in the channel, if the detector knows.
    pub offset_hz: Option<f64>,
    /// The detector has found a feature that no other station has.
    pub has_unique_feature: bool,
    /// The mean log-likelihood of a second. It compares only within one channel and detector.
    pub fit_nats: f32,
    /// By how much a second of the station's keying fits better than a steady carrier.
    pub keying_nats: f32,
    /// The same, but limited so that a strong signal favours no station for its larger alphabet.
    pub evidence_nats: f32,
    /// Carrier power over noise density.
    pub cn0_hz: f32,
}

/// What to do with a new acquisition of a station that has a tracker already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Handover {
    Ignore,
    /// It has the same seconds: go on with its detector.
    Renew,
    /// It has other seconds: end this tracker, and begin another.
    Replace,
}

pub struct SymbolTracker {
    station: Station,
    kind: DetectorKind,
    detector: Box<dyn SymbolDetector>,
    timing: TimingRecovery,
    /// Made when the carrier's phase is first heard.
    smoother: Option<Smoother>,
    presence: PresenceEstimator,
    certain_until_s: f64,
    seconds_heard: u64,
    fit_nats: Average,
    keying_nats: Average,
    evidence_nats: Average,
    cn0_hz: Average,
    /// The seconds of the last acquisition that this tracker did not give way to.
    challenger: Option<SecondClock>,
}

/// Whether two frequencies are one carrier's. An unknown frequency may be any.
pub fn is_same_carrier(a_hz: Option<f64>, b_hz: Option<f64>) -> bool {
    a_hz.zip(b_hz).is_none_or(|(a_hz, b_hz)| (a_hz - b_hz).abs() < SAME_CARRIER_HZ)
}

/// How long before its on-time point a station's second begins.
fn lead_s(station: Station) -> f64 {
    f64::from(station.description().lead_ms) / 1e3
}

impl SymbolTracker {
    /// Begins with the first whole second after a place.
    pub fn new(acquisition: Acquisition, from_s: f64) -> Self {
        let Acquisition { station, kind, detector, clock } = acquisition;
        Self {
            station,
            kind,
            detector,
            timing: TimingRecovery::new(clock.after(from_s - 0.02 + lead_s(station))),
            smoother: None,
            presence: PresenceEstimator::acquired(),
            certain_until_s: from_s,
            seconds_heard: 0,
            fit_nats: Average::new(64.0),
            keying_nats: Average::new(600.0),
            evidence_nats: Average::new(600.0),
            cn0_hz: Average::new(30.0),
            challenger: None,
        }
    }

    pub fn status(&self) -> SignalStatus {
        SignalStatus {
            station: self.station,
            kind: self.kind,
            is_tracking: self.presence.is_tracking(),
            certain_until_s: self.certain_until_s,
            seconds_heard: self.seconds_heard,
            offset_hz: self.detector.carrier_hz(),
            has_unique_feature: self.detector.is_sure_of_station(),
            fit_nats: self.fit_nats.value,
            keying_nats: self.keying_nats.value,
            evidence_nats: self.evidence_nats.value,
            cn0_hz: self.cn0_hz.value,
        }
    }

    pub fn clock(&self) -> &SecondClock {
        &self.timing.clock
    }

    /// A summary that has only what is known of the sample clock.
    pub fn clock_summary(&self) -> Summary {
        let mut summary = Summary::empty(0.0);
        summary.clock_error_ppm = Some((self.clock().period_s - 1.0) * 1e6);
        summary.clock_uncertainty_ppm = Some(self.clock().period_uncertainty_s() * 1e6);
        if let Some(smoother) = &self.smoother {
            smoother.describe(&mut summary);
        }
        summary
    }

    /// A signal that has only just returned is easily misplaced. So a tracker that `has_frames`
    /// gives way only when two acquisitions agree. One that `is_locked` keeps its seconds even if
    /// it was following a sideband or a tone.
    pub fn consider(&mut self, new: &Acquisition, has_frames: bool, is_locked: bool) -> Handover {
        let is_same_kind = new.kind == self.kind;
        let is_same_carrier =
            is_same_carrier(self.detector.carrier_hz(), new.detector.carrier_hz());
        if is_same_kind && is_same_carrier && self.presence.is_tracking() {
            return Handover::Ignore;
        }
        if is_same_kind && (is_same_carrier || is_locked) && self.clock().agrees_with(&new.clock) {
            return Handover::Renew;
        }
        let earlier = self.challenger.replace(new.clock.clone());
        let is_repeated = earlier.is_some_and(|earlier| new.clock.agrees_with(&earlier));
        if is_repeated || !has_frames { Handover::Replace } else { Handover::Ignore }
    }

    /// Goes on with a new detector for the same seconds.
    pub fn renew(&mut self, acquisition: Acquisition) {
        self.detector = acquisition.detector;
        self.timing.merge(&acquisition.clock);
        self.presence = PresenceEstimator::reacquired();
    }

    /// Whether the front end holds the next second, but for `slack_s` at its end.
    pub fn can_read(&self, front: &FrontEnd, slack_s: f64) -> bool {
        let end_s = match self.kind {
            DetectorKind::Matched | DetectorKind::Joint { .. } => front.end_s(),
            DetectorKind::Slicer { .. } => front.levels.end_s(),
        };
        self.clock().start_s + 1.03 - lead_s(self.station) <= end_s + slack_s
    }

    /// Reads the next second.
    pub fn read(&mut self, front: &FrontEnd, prediction: Prediction) -> TrackedSecond {
        let mut detection = self.detector.read(front, &self.timing.clock, prediction.states);
        if prediction.is_call_sign {
            // The symbols are kept, since an emulator may send them in place of the call sign.
            (detection.keyed, detection.alignment) = (0.0, Default::default());
            (detection.mark, detection.lesson, detection.coherent) =
                (None, TimingInput::Nothing, None);
        }
        let presence = self.presence.update(detection.keyed, &detection.alignment);
        let is_present = presence > 0.5;
        self.keying_nats.add(detection.keyed.clamp(-MAX_KEYING_NATS, MAX_KEYING_NATS));
        let choice_nats = (self.station.description().shapes.len() as f32).ln();
        self.evidence_nats
            .add(detection.keyed.clamp(-MAX_KEYING_NATS, MAX_KEYING_NATS - choice_nats));
        if self.presence.is_beyond_doubt() {
            self.certain_until_s = self.clock().start_s;
        }
        if is_present {
            self.seconds_heard += 1;
            self.fit_nats.add(detection.fit);
            match (detection.lesson, detection.mark) {
                (TimingInput::Profile(start_s, profile), _) => {
                    self.timing.gather(start_s, *profile)
                }
                (TimingInput::Mark, Some(mark)) => self.timing.measure(mark),
                _ => {}
            }
        }
        let fine = self.smooth(front, detection.coherent.as_ref().filter(|_| is_present));
        let cn0_hz = detection.cn0_hz.or_else(|| front.cn0_hz(self.clock().start_s));
        self.cn0_hz.add(cn0_hz.unwrap_or(0.0));

        // Misplaced seconds seem absent too. So an absent second loses only as much of its
        // alignment as noise could have given it, which is about 1 nat.
        let absence = 1.0 - presence;
        let from_noise = |lead: f32| lead.clamp(-1.0, 1.0) * (2.0 * absence).min(1.0);
        let filter_error_s = front.pole().map_or(0.0, |pole| pole.delay_deviation_s());
        let symbol = SoftSymbol {
            likelihoods: detection.likelihoods.diluted(absence),
            levels: detection.levels,
            reliability: 1.0,
            alignment: detection.alignment.map(|lead| lead - from_noise(lead)),
            presence,
            start_s: self.clock().start_s,
            uncertainty_s: self.timing.uncertainty_s().hypot(filter_error_s),
            mark: detection.mark,
            fine,
            cn0_hz,
            sync: 0.0,
            information: 0.0,
        };
        self.timing.clock.advance(1);
        TrackedSecond { symbol, period_s: self.clock().period_s, phase_odds: detection.phase_bits }
    }

    fn smooth(&mut self, front: &FrontEnd, heard: Option<&Coherent>) -> SmoothedTiming {
        let clock = &self.timing.clock;
        if self.smoother.is_none() {
            self.smoother = heard.map(|first| Smoother::new(self.station, front, clock, first));
        }
        self.smoother.as_mut().map(|it| it.read(front, clock, heard)).unwrap_or_default()
    }
}
