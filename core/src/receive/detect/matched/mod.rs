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
mod reversed;
mod signs;
mod templates;
mod tilt;
mod timing;
mod tone;

pub use acquire::acquire_matched;
pub use lines::Carrier;
