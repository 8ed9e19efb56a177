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
///
/// The validation tests a minute in `validation/dating.rs`, and reports the first condition that
/// fails. Its `margin_nats` is always that of the time at the minute's instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rejection {
    /// Acquisition: no carrier stands out of the noise.
    NoCarrier,
    /// Acquisition: the station's keying fits no better than a steady signal.
    NoKeying,
    /// Acquisition: another station's keying fits much better.
    OtherStation,

    /// Search and validation: the fixed symbols do not show where frames begin.
    NoFrameSync,
    /// Search: the best timeline does not beat random symbols by enough.
    LowLikelihood,
    /// Search: one place in the frame keeps contradicting the best timeline.
    Misfit,
    /// Search: the best timeline is the one that is known already.
    SameTime,

    /// Search and validation: another time is too likely.
    LowMargin,

    /// Validation: some of the frame's time and date bits lie outside the input. Any 60 seconds
    /// can find the time, but such a frame is reported only if the input has no whole one.
    PartialFrame,
    /// Validation: the phase code says that the time is another.
    PhaseContradicts,
    /// Validation: the signal had another time within the last hour or just after the instant, and
    /// the signal on one side of the instant does not give this time by 7 nats alone.
    NearJump,
    /// Validation: the seconds before the instant do not fit better where they are tracked than
    /// when shifted, by 7 nats, or do not hold the time's symbols. This follows lost samples, and
    /// the start of a signal.
    NoSymbolSync,
    /// Validation: the signal is absent, and the time may not be held over.
    NoSignal,
    /// Validation: the place of the instant in the input is too uncertain.
    UncertainTiming,

    /// Arbiter: the same minute has been reported already.
    Duplicate,
    /// Arbiter: another track on the same signal has another time there.
    Contradicted,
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
            Self::Contradicted => "contradicted",
            Self::PhaseContradicts => "phase_contradicts",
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
