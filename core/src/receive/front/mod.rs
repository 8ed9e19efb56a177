//! The front end: a channel's recent past, cleaned of interference, in the forms that the detectors
//! read. `jamming.rs` decides whether a second is jammed.

mod disturbance;
mod equaliser;
mod front_end;
mod jamming;
mod measurements;
mod moving_mean;
mod turning;

pub(super) use disturbance::{Disturbances, Interferer, Motion};
pub(super) use equaliser::Pole;
pub(super) use front_end::{CELL_S, CELLS, FrontEnd};
pub(super) use jamming::{JammingDetector, PowerMeasurement, limit_power};
pub(super) use moving_mean::{TENTH, moving_mean};
