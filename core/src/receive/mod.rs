//! From samples to events. `docs/architecture.md` shows the stages and what passes between them.

mod arbiter;
mod band;
mod cause;
mod channel;
pub mod channels;
pub mod classic;
pub mod combiner;
mod config;
mod decoder;
mod detect;
mod diagnosis;
mod dial;
mod event;
mod front;
mod monitor;
mod receiver;
mod reorder;
mod search;
mod selection;
mod smoothing;
mod soft;
mod status;
mod timekeeper;
mod timing;
mod trace;
mod track;
mod tracking;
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
