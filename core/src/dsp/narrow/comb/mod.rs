//! Cancellation of a comb of mains harmonics, including the tooth that lies on the carrier.
//!
//! No filter can separate a tooth from a carrier at the same frequency. But all teeth come from one
//! periodic waveform, so those that are clear of the carrier predict the one that is not.
//!
//! `search` finds a comb in a spectrum, `tracker` fits its model to each frame, and `canceller`
//! subtracts that model from a stream.

mod canceller;
mod search;
mod tracker;

pub use canceller::CombCanceller;
