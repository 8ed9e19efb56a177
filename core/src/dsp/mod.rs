//! Signal processing on plain slices.

mod convert;
mod decimator;
mod design;
mod downconverter;
mod estimate;
mod isa;
mod kalman;
mod mixer;
mod model_bank;
pub mod narrow;
mod notch;
mod periodogram;
mod quantise;
mod resampler;
mod samples;
mod setting;
#[cfg(test)]
mod tests;

pub use convert::to_complex;
pub use decimator::{Decimator, Forecast, Prepared};
pub use design::Passband;
pub use downconverter::Downconverter;
pub use estimate::Estimate;
pub use isa::{Isa, widely};
pub use kalman::{Kalman, ProcessNoise};
pub use mixer::Mixer;
pub use model_bank::ModelBank;
pub use notch::Notch;
pub use periodogram::{Line, Periodogram};
pub use quantise::Quantiser;
pub use resampler::Resampler;
pub use samples::SampleFormat;
pub use samples::Samples;
pub use setting::SettingError;
