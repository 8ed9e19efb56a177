//! Symbol timing recovery: where the seconds begin, and how long they are by the input's clock.
//!
//! `clock` is the Kalman filter that takes the marks of a strong signal, and `grid` fits batches of
//! weak seconds. `recovery` gives each second to one of the two.

mod clock;
mod grid;
mod overdispersion;
mod recovery;

pub(super) use clock::SecondClock;
pub(super) use grid::{PROFILE_REACH, Profile};
pub(super) use overdispersion::{OUTLIER_CHI_SQUARED, Overdispersion};
pub(super) use recovery::TimingRecovery;
