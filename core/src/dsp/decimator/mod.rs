//! One stage of filtering and decimation, straight from raw samples.

mod ahead;
mod dot;
mod filter;
mod kernel;

pub use ahead::{Forecast, Prepared};
pub use filter::Decimator;
