//! FutureSDR blocks and their wiring.

mod deliver;
mod queue;
mod receive;
mod runtime;
mod settings;

pub(crate) use receive::{Output, receive, receive_with_bands};
pub(crate) use settings::ignore_foreign_settings;
