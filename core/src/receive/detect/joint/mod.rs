//! The joint detector, for a station that shares its carrier with another or with a steady carrier.
//!
//! Two known waveforms with slowly changing complex gains are fitted to the samples together:
//!
//! ```text
//! x[k] = g₀ s₀[k](state₀) + g₁ s₁[k](state₁) + noise        k: the ten slots of a second
//! ```
//!
//! | File | Job |
//! |---|---|
//! | `waveform.rs` | The levels s of each state. A steady carrier is the waveform with one state |
//! | `baseband.rs` | The slots x, from the front end's cells |
//! | `gains.rs` | The Kalman filter on the two gains, and the likelihood of a pair of states |
//! | `edges.rs` | The timing errors of the two waveforms |
//! | `separator.rs` | Follows both signals from second to second |
//! | `detector.rs` | One station's soft symbols |
//! | `synchronise.rs`, `survivors.rs` | The frequency, the seconds and the gains, found blindly |
//! | `acquire.rs` | The test of whether there are two signals |

mod acquire;
mod baseband;
mod detector;
mod edges;
mod gains;
mod separator;
mod survivors;
mod synchronise;
mod waveform;

pub use acquire::{Occupancy, acquire_joint};
