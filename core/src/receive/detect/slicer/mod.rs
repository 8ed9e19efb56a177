//! The pulse slicer: a noncoherent detector for a thresholded envelope or a receiver module's level.
//!
//! `acquire.rs` finds the seconds and `detector.rs` reads them. It learns the level's errors
//! (`bursts.rs`) and the receiver's pulse widths (`stretch.rs`).

mod acquire;
mod bursts;
mod detector;
mod envelope;
mod pulses;
mod stretch;

pub use acquire::acquire_slicer;
