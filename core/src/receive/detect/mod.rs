//! The two detectors. Each finds a station's seconds in a channel, and then reads them one by one.

mod alignment;
mod matched;
mod slicer;

use super::config::Detector;
use super::front::{CELL_S, CELLS, FrontEnd};
use super::soft::{Likelihoods, Mark, SHIFTS, States};
use super::timing::{PROFILE_REACH, Profile, SecondClock};
use crate::station::Station;
pub(super) use matched::{Carrier, Coherent, Phasor, Step, acquire_matched};
pub(super) use slicer::acquire_slicer;

/// An interferer that covers the signal for longer than this is taken to have replaced it.
const MOST_JAMMED_S: u32 = 30;

/// What a second can teach the clock.
pub(super) enum TimingInput {
    Nothing,
    /// Its mark.
    Mark,
    /// The profile of the second before, and the start from which that was read.
    Profile(f64, Box<Profile>),
}

/// What a detector makes of one second.
pub(super) struct Detection {
    pub likelihoods: Likelihoods,
    /// The log odds that this is the station's keying, and not a steady carrier or nothing.
    pub keyed: f32,
    pub alignment: [f32; SHIFTS.len()],
    pub mark: Option<Mark>,
    pub lesson: TimingInput,
    pub cn0_hz: Option<f32>,
    /// A log-likelihood that ranks stations under the same detector.
    pub fit: f32,
    /// Fresh log odds for the phase bits of the latest seconds, this one last.
    pub phase_bits: Vec<f32>,
    /// Only from a detector that follows the carrier's phase.
    pub coherent: Option<Coherent>,
}

impl Detection {
    /// A second under an interferer, which says nothing either way.
    fn jammed(fit: f32) -> Self {
        Self { keyed: 0.0, fit, ..Self::blank() }
    }

    /// A second of digital silence.
    fn blank() -> Self {
        Self {
            likelihoods: Likelihoods::NONE,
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

/// Which detector, and for the slicer which way up it takes the level.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DetectorKind {
    Matched,
    Slicer { inverted: bool },
}

impl DetectorKind {
    pub fn detector(self) -> Detector {
        match self {
            Self::Matched => Detector::Matched,
            Self::Slicer { .. } => Detector::Slicer,
        }
    }

    /// Below this C/N0, a signal could turn into another without that one being found for minutes.
    pub fn conspicuous_dbhz(self) -> f64 {
        match self {
            Self::Matched => 15.0,
            Self::Slicer { .. } => 21.0,
        }
    }
}

pub(super) trait SymbolDetector: Send {
    /// Reads the second that the clock points at. `predicted` is the only thing that flows back from
    /// later stages: the states that a known time calls for in this second. It may help to time the
    /// second, and must not change the likelihoods.
    fn read(
        &mut self,
        front: &FrontEnd,
        clock: &SecondClock,
        predicted: Option<States>,
    ) -> Detection;

    /// Where the carrier is in the channel, if the detector knows.
    fn carrier_hz(&self) -> Option<f64> {
        None
    }

    /// Whether it has found a feature that no other station has.
    fn is_sure_of_station(&self) -> bool {
        false
    }
}

/// Seconds that may be a station's, and a detector ready to read them.
pub(super) struct Acquisition {
    pub station: Station,
    pub kind: DetectorKind,
    pub detector: Box<dyn SymbolDetector>,
    /// Points at a second in the middle of the stretch that was searched.
    pub clock: SecondClock,
}
