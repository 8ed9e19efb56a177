//! From a detector's output to soft symbols: when to acquire, and following the seconds after that.

mod presence;
mod schedule;
mod tracker;

pub(super) use schedule::{AcquisitionSchedule, Opening, SLICER_MAX_SPAN_S, Stretch};
pub(super) use tracker::{
    Handover, Prediction, SignalStatus, SymbolTracker, TrackedSecond, is_same_carrier,
};
