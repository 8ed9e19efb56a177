//! The choice among a recording's channels, which the core makes.

use longwave_core::receive::channels::Misfit;
pub(crate) use longwave_core::receive::channels::{Channels, Hints, detect};

use super::limits::MAX_CHANNELS;
use crate::error::Error;

/// Reads the value of `--channels`.
pub(crate) fn parse_channel_count(text: &str) -> Result<usize, String> {
    let count = text.trim().parse().ok().filter(|count| (1..=MAX_CHANNELS).contains(count));
    count.ok_or_else(|| {
        format!("write a number from 1 to {MAX_CHANNELS}; to choose among them, use --channel")
    })
}

impl From<Misfit> for Error {
    fn from(misfit: Misfit) -> Self {
        Self::new(format!("--channel {misfit}")).try_this("leave --channel out")
    }
}
