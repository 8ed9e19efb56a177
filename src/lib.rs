//! A software-defined radio for the longwave time stations.
#![warn(missing_docs)]

mod capture;
mod cli;
mod device;
mod dsp;
mod error;
pub mod graph;
mod output;
mod receive;
#[doc(hidden)]
pub mod simulation;
mod station;
mod stream;
mod transmit;
#[doc(hidden)]
pub mod workloads;

#[doc(hidden)]
pub use cli::run_command_line;
pub use dsp::Samples;
pub use num_complex::Complex32;
pub use receive::{
    Basis, Config, ConfigError, Detector, Event, Minute, Receiver, Scope, Second, State, Status,
    Summary,
};
pub use station::{Leap, Notices, Station};
