//! Signal processing on plain slices.

mod convert;
mod decimator;
mod design;
mod downconverter;
mod isa;
mod mixer;
pub(crate) mod narrow;
mod notch;
mod periodogram;
mod samples;
#[cfg(test)]
mod tests;

pub(crate) use convert::to_complex;
pub(crate) use decimator::Decimator;
pub(crate) use design::Passband;
pub(crate) use downconverter::Downconverter;
pub(crate) use isa::Isa;
pub(crate) use mixer::Mixer;
pub(crate) use notch::Notch;
pub(crate) use periodogram::{Line, Periodogram};
pub(crate) use samples::SampleFormat;
pub use samples::Samples;
