//! Simulated captures whose true time is known at every sample, and the receiver's score on them.
//! The program `never-wrong` runs them for thousands of hours.
//!
//! The signals do not come from longwave's transmitter, so that a mistake which the transmitter
//! shares with the receiver cannot hide. Keying, noise, fading, impulses, tones and the receiver
//! module are written here, from the stations' published formats. Two things are taken from
//! `longwave-core`:
//!
//! - each minute's symbols and phase bits, from `Station::frame`, which is tested against other
//!   people's frames;
//! - the impairments of the kind "the hazards of real air", which act on our samples.
//!
//! | File | Job |
//! |---|---|
//! | `keying.rs` | The complex envelope of one second |
//! | `transmitter.rs` | A timeline, and its samples |
//! | `channel.rs` | Carrier offset, fading, noise and impulses |
//! | `module.rs` | A receiver module's logic output |
//! | `scene.rs` | A whole capture |
//! | `kinds/` | A random scene for each seed |
//! | `fairness.rs` | Which scenes no receiver could get right |
//! | `score.rs` | Which reported times are wrong |
//! | `exception.rs` | Whether the samples themselves support a wrong time at a jump |

mod channel;
mod exception;
mod fairness;
mod keying;
mod kinds;
mod module;
mod scene;
mod score;
mod transmitter;

pub use exception::{EXCEPTION_NATS, Verdict, judge};
pub use fairness::is_fair;
pub use kinds::{KINDS, Kind};
pub use module::Module;
pub use scene::{Report, Samples, Scene, Segment, Tone};
pub use score::{Claim, Score};
pub use transmitter::{Bend, Pulses, Transmitter};
