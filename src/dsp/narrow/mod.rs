//! The blocks that work on one narrow channel.

mod binner;
mod blanker;
mod envelope;
mod fold;
mod series;
mod spectrum;
mod stats;
mod threshold;

pub(crate) use binner::Binner;
pub(crate) use blanker::Blanker;
pub(crate) use envelope::Envelope;
pub(crate) use fold::{Ridge, drift_cost, keying_period, ridge};
pub(crate) use series::Series;
pub(crate) use spectrum::{Line, Spectrum};
pub(crate) use stats::{Average, argmax, log_mean_exp, quantile};
pub(crate) use threshold::{Sliced, Threshold};
