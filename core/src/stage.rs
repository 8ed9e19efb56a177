//! The signal path one stage at a time, for a chain of your own.
//!
//! ```text
//! Combiner ─ Mixer ─ Decimator ─ Envelope ─ Threshold ─ Slicer ─ Codec
//! Keying ─ Carrier ─ SimulatedChannel
//! ```
//!
//! `push` takes a piece of any size, and appends to a vector what that piece completes. A stage
//! that holds something back gives it up in `finish`. No stage delays its signal: output `k`
//! stands for the instant `k` over the output's rate, so every stream is in step with the source.
//!
//! `examples/own_stage.rs` puts a stage of its own between two of these.

#[doc(inline)]
pub use crate::receive::classic::{
    Codec, Decimator, Envelope, Mixer, Pulse, Slicer, Threshold, ThresholdSettings,
};
#[doc(inline)]
pub use crate::receive::combiner::{AntennaGain, Combiner};
#[doc(inline)]
pub use crate::transmit::{Carrier, Keying, SimulatedChannel};
