//! Validation: keeping a timeline under test, and deciding which instants may be given its time.
//!
//! | File | Job |
//! |---|---|
//! | `dating` | The one test of whether an instant may be dated, and on what basis |
//! | `change_point`, `rivals` | Its margin: by how much the timeline beats every other |
//! | `slips`, `second_reading` | Whether a second's place in the frame is certain; whether each field was read twice |
//! | `symbol_sync`, `placement` | Whether the seconds lie where the clock has them, and how surely |
//! | `hindsight`, `latest` | Collect these findings for a past second, and for the newest |
//! | `validator` | When to test, and when a minute's verdict is final |
//! | `claim`, `votes` | What the arbiter compares; the announcements |

mod change_point;
mod claim;
mod dating;
mod hindsight;
mod latest;
mod placement;
mod rivals;
mod second_reading;
mod slips;
mod symbol_sync;
mod validator;
mod votes;

pub(super) use claim::Claim;
pub(super) use latest::LockQuality;
pub(super) use validator::{Ending, MAX_WAIT_S, Setup, ValidMinute, Validator};
pub(super) use votes::notices;
