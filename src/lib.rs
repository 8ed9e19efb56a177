//! A software-defined radio for the longwave time stations.
//!
//! A [`Receiver`] takes samples and gives [`Event`]s, with no runtime and no threads. It needs only
//! the sample rate, and finds the carrier and the station from the signal.
//!
//! ```
//! use longwave::{Config, Event, Receiver, Samples};
//!
//! let recording = std::fs::read("captures/msf.sigmf-data")?;
//! let mut receiver = Receiver::new(&Config::new(2_000.0))?;
//! let mut events = receiver.push(Samples::U8(&recording));
//! events.extend(receiver.finish());
//! let first = events.into_iter().find_map(|event| match event {
//!     Event::Minute(minute) => Some(format!("{} {}", minute.station, minute.utc)),
//!     _ => None,
//! });
//! assert_eq!(first.as_deref(), Some("MSF 2024-02-28 23:59:00 UTC"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The [`graph`] module has the receiver and the transmitter as blocks for a FutureSDR graph.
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
