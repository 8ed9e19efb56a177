//! The receiver's record of its own decisions, for people who want to know why it gave no time.

use chrono::{DateTime, Utc};

use super::config::Detector;
use crate::station::Station;

/// One acquisition, search or test, and its outcome. The details may change between releases.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The stage that made the decision.
    pub stage: TraceStage,
    /// Where in the input the signal that was judged ends, or the instant that was tested lies.
    pub offset_s: f64,
    /// How much signal was judged.
    pub span_s: f64,
    /// The station that was tried, if it was one in particular.
    pub station: Option<Station>,
    /// The detector whose output was judged.
    pub detector: Detector,
    /// The time that was considered, if there was one.
    pub utc: Option<DateTime<Utc>>,
    /// The log odds by which the best hypothesis beat the others.
    pub margin_nats: f32,
    /// Why it gave no result; `None` if it gave one.
    pub rejection: Option<Rejection>,
}

/// The stage that a [`Trace`] comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceStage {
    /// A detector looked for a station's seconds.
    Acquisition,
    /// The time search looked for a timeline.
    Search,
    /// The validation tested a minute.
    Validation,
    /// The arbiter compared a minute with the other results.
    Arbiter,
}

impl TraceStage {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Acquisition => "acquisition",
            Self::Search => "search",
            Self::Validation => "validation",
            Self::Arbiter => "arbiter",
        }
    }
}

/// Why a stage gave no result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rejection {
    /// Acquisition: no carrier stands out of the noise.
    NoCarrier,
    /// Acquisition: the station's keying fits no better than a steady signal.
    NoKeying,
    /// Acquisition: another station's keying fits much better.
    OtherStation,

    /// Search: the fixed symbols do not show where frames begin.
    NoFrameSync,
    /// Search: the best timeline does not beat random symbols by enough.
    LowLikelihood,
    /// Search: one place in the frame keeps contradicting the best timeline.
    Misfit,
    /// Search: the best timeline is the one that is known already.
    SameTime,

    /// Search and validation: another time is too likely.
    LowMargin,

    /// Validation: the input does not hold all of the frame's time.
    PartialFrame,
    /// Validation: the time has jumped nearby, and one side of the instant does not give it alone.
    NearJump,
    /// Validation: the signal does not show that its seconds lie where the clock has them.
    NoSymbolSync,
    /// Validation: the signal is absent, and the time may not be held over.
    NoSignal,
    /// Validation: the place of the instant in the input is too uncertain.
    UncertainTiming,

    /// Arbiter: the same minute has been reported already.
    Duplicate,
}

impl Rejection {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoCarrier => "no_carrier",
            Self::NoKeying => "no_keying",
            Self::OtherStation => "other_station",
            Self::NoFrameSync => "no_frame_sync",
            Self::LowLikelihood => "low_likelihood",
            Self::Misfit => "misfit",
            Self::SameTime => "same_time",
            Self::LowMargin => "low_margin",
            Self::PartialFrame => "partial_frame",
            Self::NearJump => "near_jump",
            Self::NoSymbolSync => "no_symbol_sync",
            Self::NoSignal => "no_signal",
            Self::UncertainTiming => "uncertain_timing",
            Self::Duplicate => "duplicate",
        }
    }
}

/// Collects traces. While it is off, none is even built.
pub(super) struct Tracer {
    is_on: bool,
    traces: Vec<Trace>,
}

impl Tracer {
    pub fn new(is_on: bool) -> Self {
        Self { is_on, traces: Vec::new() }
    }

    pub fn record(&mut self, trace: impl FnOnce() -> Trace) {
        if self.is_on {
            self.traces.push(trace());
        }
    }

    /// Takes out what has been recorded.
    pub fn drain(&mut self) -> impl Iterator<Item = Trace> {
        self.traces.drain(..)
    }
}
