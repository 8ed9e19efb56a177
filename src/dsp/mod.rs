//! Signal processing on plain slices.

mod samples;

pub(crate) use samples::SampleFormat;
pub use samples::Samples;
