//! What every detector provides to the later stages.

use super::coherent::Coherent;
use crate::receive::config::Detector;
use crate::receive::front::FrontEnd;
use crate::receive::soft::{Likelihoods, Mark, SHIFTS, SegmentLevels, States};
use crate::receive::timing::{Profile, SecondClock};
use crate::receive::trace::{Rejection, Trace, TraceStage};
use crate::station::Station;

/// The limit for a phase bit, which a cycle slip of the carrier's phase can invert. Empirical;
/// checked by `never-wrong` in `sim/`.
pub(super) const MAX_PHASE_BIT_NATS: f32 = 8.0;

/// The most that one second can favour one symbol over another. Empirical; checked by
/// `never-wrong` in `sim/`.
pub const MAX_SYMBOL_NATS: f32 = 24.0;

/// What a second contributes to timing recovery.
pub enum TimingInput {
    Nothing,
    /// Its mark.
    Mark,
    /// The start from which the previous second was read, and that second's profile.
    Profile(f64, Box<Profile>),
}

/// A detector's output for one second.
pub struct Detection {
    pub likelihoods: Likelihoods,
    /// The mean level in each part of the second where the symbols differ.
    pub levels: Option<SegmentLevels>,
    /// The log odds that this is the station's keying, and not a steady carrier or nothing.
    pub keyed: f32,
    /// By how many nats the second fits better where it is than at each of the [`SHIFTS`].
    pub alignment: [f32; SHIFTS.len()],
    pub mark: Option<Mark>,
    pub lesson: TimingInput,
    pub cn0_hz: Option<f32>,
    /// A log-likelihood that ranks stations under the same detector.
    pub fit: f32,
    /// New log odds for the phase bits of the latest seconds, this one last.
    pub phase_bits: Vec<f32>,
    /// Only from a detector that tracks the carrier's phase.
    pub coherent: Option<Coherent>,
}

impl Detection {
    /// An erasure, which is no evidence for or against the station. It repeats the last `fit`.
    pub(super) fn jammed(fit: f32) -> Self {
        Self { keyed: 0.0, fit, ..Self::absent() }
    }

    /// A second that certainly has no keying, such as digital silence.
    pub(super) fn absent() -> Self {
        Self {
            likelihoods: Likelihoods::NONE,
            levels: None,
            keyed: -30.0,
            alignment: [0.0; SHIFTS.len()],
            mark: None,
            lesson: TimingInput::Nothing,
            cn0_hz: None,
            fit: 0.0,
            phase_bits: Vec::new(),
            coherent: None,
        }
    }
}

/// Which detector. The slicer may invert the level. The joint detector shares the carrier with a
/// partner, which is another station or, if `None`, a steady carrier.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DetectorKind {
    Matched,
    Slicer { inverted: bool },
    Joint { partner: Option<Station> },
}

impl DetectorKind {
    /// The user's choice that runs it.
    pub fn detector(self) -> Detector {
        match self {
            Self::Matched | Self::Joint { .. } => Detector::Matched,
            Self::Slicer { .. } => Detector::Slicer,
        }
    }

    pub fn is_joint(self) -> bool {
        matches!(self, Self::Joint { .. })
    }

    /// Below this C/N0, another signal could replace this one and not be acquired for minutes.
    pub fn conspicuous_dbhz(self) -> f64 {
        if self == Self::Matched { 15.0 } else { 21.0 }
    }
}

pub trait SymbolDetector: Send {
    /// Reads the second that the clock points at. `predicted` is the only thing that flows back from
    /// later stages: the states that a known time calls for in this second. It may help to time the
    /// second, and must not change the likelihoods.
    fn read(
        &mut self,
        front: &FrontEnd,
        clock: &SecondClock,
        predicted: Option<States>,
    ) -> Detection;

    /// The carrier's frequency in the channel, if the detector knows it.
    fn carrier_hz(&self) -> Option<f64> {
        None
    }

    /// Whether it has found a feature that no other station has.
    fn is_sure_of_station(&self) -> bool {
        false
    }
}

/// Seconds that may be a station's, and a detector that is ready to read them.
pub struct Acquisition {
    pub station: Station,
    pub kind: DetectorKind,
    pub detector: Box<dyn SymbolDetector>,
    /// Points at a second in the middle of the span that was searched.
    pub clock: SecondClock,
}

/// The trace of an acquisition since `from_s` that found no carrier. The traces of the other
/// outcomes are made from it.
pub(super) fn attempt(detector: Detector, front: &FrontEnd, from_s: f64) -> Trace {
    Trace {
        stage: TraceStage::Acquisition,
        offset_s: front.end_s(),
        span_s: front.end_s() - from_s.max(front.start_s()),
        station: None,
        detector,
        utc: None,
        margin_nats: 0.0,
        rejection: Some(Rejection::NoCarrier),
    }
}
