//! The three detectors. Each acquires a station's seconds in a channel, and then turns each second
//! into a likelihood for every symbol.
//!
//! To add a detector, implement [`SymbolDetector`], give it a [`DetectorKind`], and write a function
//! that returns [`Acquisition`]s, like [`acquire_slicer`]. `detection.rs` has all these types.

mod alignment;
mod coherent;
mod detection;
mod joint;
mod matched;
mod slicer;
#[cfg(test)]
mod tests;

pub(super) use coherent::{Coherent, Phasor, Step};
pub(super) use detection::{Acquisition, DetectorKind, SymbolDetector, TimingInput};
pub(super) use joint::{Occupancy, acquire_joint};
pub(super) use matched::{Carrier, FilterEstimate, acquire_matched, estimate_filter};
pub(super) use slicer::acquire_slicer;
