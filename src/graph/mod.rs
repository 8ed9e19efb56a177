//! FutureSDR blocks and their wiring.

mod deliver;
mod queue;
mod receive;
mod runtime;
mod settings;
mod transmit;

pub(crate) use receive::{Output, receive, receive_with_bands};
pub(crate) use settings::ignore_foreign_settings;
pub(crate) use transmit::{Progress, Transmission, transmit};
