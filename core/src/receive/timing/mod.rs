//! Symbol timing recovery: where the seconds begin, and how long they are by the input's clock.

mod clock;
mod recovery;

pub(super) use clock::SecondClock;
pub(super) use recovery::{PROFILE_REACH, Profile, TimingRecovery};
