//! Carrier smoothing: the fine measurement of a track's seconds and of the sample clock.
//!
//! Symbol timing is built to hold any signal, and validation relies on it. This stage only refines
//! the times that are reported, by a few milliseconds at most. Nothing flows back from it.
//!
//! | File | Job |
//! |---|---|
//! | `smoother` | Combines the parts below into the start of each second and the clock's rate |
//! | `marks` | Chooses the feature to time: a spread code, phase `ramps` or `edges` |
//! | `cycles` | Unwraps the carrier's phase into the time error of the clock |
//! | `one_clock` | Tests whether that phase measures the sample clock |
//! | `fading` | Estimates from the carrier's amplitude how much the path has changed |
//! | `adaptive`, `cusum`, `trend`, `segment` | The estimators and the signal that these share |

mod adaptive;
mod cusum;
mod cycles;
mod edges;
mod fading;
mod marks;
mod one_clock;
mod ramps;
mod segment;
mod smoother;
mod trend;

pub(super) use smoother::Smoother;
