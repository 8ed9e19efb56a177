//! The front end: a channel's recent past, cleaned of interference, in the forms that the detectors read.

mod disturbance;
mod front_end;
mod turning;

pub(super) use disturbance::{Disturbances, Interferer, Motion};
pub(super) use front_end::{CELL_S, CELLS, FrontEnd};
