//! Soft symbols: what the detectors give, and all that the later stages read.
//!
//! A detector does not decide which symbol a second holds. It gives the likelihood of each, so that
//! the time search can add up many seconds that are each too weak to read.
//!
//! | File | What it defines |
//! |---|---|
//! | `alphabet` | The states that a station can be in during one second, and sets of them |
//! | `likelihoods` | How well each state explains one second of signal |
//! | `segments` | The parts of a second in which the symbols differ |
//! | `symbol` | All that is kept of one second: its likelihoods, timing and strength |
//! | `window` | Consecutive seconds, and the log-likelihood of a sequence of states in them |

mod alphabet;
mod likelihoods;
mod segments;
mod symbol;
mod window;

pub(super) use alphabet::{Alphabet, MAX_STATES, Polarity, States};
pub(super) use likelihoods::Likelihoods;
pub(super) use segments::{MAX_SEGMENTS, SegmentLevels, Segments};
pub(super) use symbol::{Mark, OUTLIER_NATS, SHIFTS, SmoothedTiming, SoftSymbol};
pub(super) use window::Window;
