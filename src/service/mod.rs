//! What `listen` does with events as they happen: it keeps the time, serves it, shows it and
//! records the signal.

#[cfg(test)]
mod fades;
mod journal;
mod once;
mod plan;
mod pulses;
mod record;
mod serve;
mod session;
mod stall;
mod time;
mod view;
#[cfg(test)]
mod week;

pub(crate) use journal::Style;
pub(crate) use plan::{Ending, Plan, Recording};
pub(crate) use record::recorded_files;
pub(crate) use serve::{NmeaTarget, Targets};
pub(crate) use time::{Delays, Location};
