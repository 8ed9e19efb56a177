//! From samples to events: the tuner finds and narrows carriers, the decoder reads them.

mod band;
mod channel;
mod config;
mod decoder;
mod detect;
mod diagnosis;
mod event;
mod evidence;
mod lock;
mod opening;
mod reader;
mod receiver;
mod search;
mod track;
pub(crate) mod tuner;
pub(crate) mod workloads;

pub(crate) use band::{Band, ChannelId, ChannelKind, InputHealth, Tuning};
pub use config::{Config, ConfigError, Detector};
pub(crate) use decoder::Decoder;
pub use event::{Basis, Event, Minute, Scope, Second, State, Status, Summary};
pub use receiver::Receiver;
pub(crate) use tuner::Tuner;
