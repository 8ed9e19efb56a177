//! Signal processing on plain slices.

pub(crate) mod narrow;
mod samples;

pub(crate) use samples::SampleFormat;
pub use samples::Samples;
