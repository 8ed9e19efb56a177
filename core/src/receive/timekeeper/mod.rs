//! From one track's soft symbols to its events, through the time search and the validation. The
//! symbols may come from any detector.

mod history;
mod keeper;
mod outliers;
mod reporter;

pub(super) use keeper::{TimeStatus, Timekeeper};
