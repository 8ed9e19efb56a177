//! Blocks for a [FutureSDR](futuresdr) graph of your own.
//!
//! [`ReceiverBlock`] turns a stream into events, and [`TransmitterBlock`] makes a station's
//! signal. Both use FutureSDR's default buffers and leave its settings alone;
//! `examples/futuresdr_graph.rs` joins them to stock blocks.
//!
//! Add a graph's blocks sink first. This version of FutureSDR drops an end-of-stream that reaches
//! a block before its start, and the graph then never ends.

mod blocks;
mod deliver;
mod queue;
mod receive;
mod runtime;
mod settings;
mod transmit;

pub use blocks::{ReceiverBlock, Sample, TransmitterBlock};
/// The version of FutureSDR that the blocks are built for.
pub use futuresdr;
pub(crate) use receive::{Output, receive, receive_with_bands};
pub(crate) use settings::ignore_foreign_settings;
pub(crate) use transmit::{Progress, Transmission, transmit};
