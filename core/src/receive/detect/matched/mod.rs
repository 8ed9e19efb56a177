//! The matched detector: coherent correlation of each second with the template of every state.
//!
//! ```text
//! cells ─ downconverter ─ correlator ─ limiter ─ likelihoods
//!                             ├─ timing ──────── marks and alignment
//!                             ├─ chips ───────── a spread code's phase bits and marks
//!                             └─ phasor ──────── input to carrier smoothing
//! ```
//!
//! `acquire.rs` finds the carrier and the seconds, and `detector.rs` runs the chain above.
//! `pole.rs` uses the templates to measure a narrow filter in the radio.

mod acquire;
mod alias;
mod chip_search;
mod chips;
mod correlator;
mod despread;
mod detector;
mod downconverter;
mod fold;
mod gain;
mod limiter;
mod lines;
mod noise;
mod phasor;
mod pole;
mod reversed;
mod signs;
mod subspace;
mod templates;
mod tilt;
mod timing;
mod tone;

pub use acquire::acquire_matched;
pub use lines::Carrier;
pub use pole::{FilterEstimate, estimate_filter};
