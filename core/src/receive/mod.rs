//! From samples to events: the tuner finds and narrows carriers, the decoder reads them.

mod band;
mod cause;
pub mod channels;
pub mod classic;
mod config;
mod decoder;
mod demodulator;
mod detect;
mod diagnosis;
mod dial;
mod event;
mod front;
mod reader;
mod receiver;
mod search;
mod smoothing;
mod soft;
mod timing;
mod trace;
mod track;
pub mod tuner;
mod validation;
mod warnings;
pub mod workloads;

pub use band::{Band, ChannelId, ChannelKind, InputHealth, Tuning};
pub use cause::Cause;
pub use config::{Config, ConfigError, Detector};
pub use decoder::Decoder;
pub use event::{
    Basis, Event, Minute, Phase, Scope, Second, State, Status, Summary, Timebase, Warning,
};
pub use receiver::Receiver;
pub use trace::{Rejection, Trace, TraceStage};
pub use tuner::Tuner;
