//! Receiver and transmitter for the longwave time stations JJY, WWVB, DCF77, MSF, BPC and ALS162,
//! on plain slices of samples: no I/O, no clock and no thread.
//!
//! | For | Use |
//! |---|---|
//! | The time in a signal, with nothing known but its rate | [`Receiver`] |
//! | A station's signal | [`Broadcast`] and its [`Transmitter`] |
//! | A frame's symbols, and back | [`Station::encode`] and [`Station::decode`] |
//! | A chain of your own | [`stage`] |
//!
//! ```
//! use longwave_core::{Broadcast, Config, Event, Receiver};
//!
//! let mut broadcast = Broadcast::new("msf".parse()?, "2025-07-23T13:36:55Z".parse()?, 4_000.0);
//! (broadcast.carrier_hz, broadcast.cn0_dbhz) = (Some(700.0), Some(45.0));
//! let (mut transmitter, mut buffer) = (broadcast.transmitter()?, Vec::new());
//!
//! let mut receiver = Receiver::new(&Config::new(4_000.0))?;
//! let mut events = receiver.push(transmitter.next(130 * 4_000, &mut buffer));
//! events.extend(receiver.finish());
//!
//! let last = events.iter().rev().find_map(|event| match event {
//!     Event::Minute(minute) => Some(format!("{} {}", minute.station, minute.utc)),
//!     _ => None,
//! });
//! assert_eq!(last.unwrap(), "MSF 2025-07-23 13:39:00 UTC");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]

// The hidden modules serve the crate `longwave`, and are no part of the API.
#[doc(hidden)]
pub mod dsp;
#[doc(hidden)]
pub mod receive;
#[doc(hidden)]
pub mod simulation;
pub mod stage;
#[doc(hidden)]
pub mod station;
#[doc(hidden)]
pub mod transmit;

#[doc(inline)]
pub use dsp::{Samples, SettingError};
pub use num_complex::Complex32;
#[doc(inline)]
pub use receive::{
    Basis, Cause, Config, ConfigError, Detector, Event, Minute, Phase, Receiver, Rejection, Scope,
    Second, State, Status, Summary, Timebase, Trace, TraceStage, Warning,
};
#[doc(inline)]
pub use station::{Decoded, Leap, Notices, Refusal, Station};
#[doc(inline)]
pub use transmit::{Broadcast, OnAir, Transmitter};
