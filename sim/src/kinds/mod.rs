//! The situations in which a receiver is tempted to report a wrong time.

mod air;
mod breaks;
mod draw;
mod list;
mod mishaps;

pub use list::{KINDS, Kind};
