//! Logs of a receiver module's output, read as a stream of real levels.

mod cadence;
mod choice;
mod column;
mod frames;
mod lack;
mod layout;
mod parity;
mod player;
mod prose;
mod reading;
mod resemblance;
mod results;
mod roles;
mod rows;
mod sequence;
mod sigrok;
mod spread;
mod stamps;
mod steps;
mod strips;
mod table;
mod timeline;
mod trial;
mod unmarked;
mod vcd;
mod view;

use super::pcm::{Body, Container, LOG};
use super::{Capture, Channels, Metadata, Overrides, Progress};
use crate::dsp::SampleFormat;
use crate::error::{Error, Result};
pub(crate) use roles::Columns;
pub(super) use sigrok::open as open_sigrok;
pub(super) use timeline::{is_log, open as open_text};

/// Edges and fast logs are averaged to this rate: a module's edges wander by several milliseconds.
const RATE_HZ: f64 = 1000.0;

/// A logic level, or the share of a time for which it was high, kept well inside full scale.
fn logic(high: f64) -> f64 {
    high - 0.5
}

/// The column or probe that `--channel` names, counted from 0.
fn chosen(overrides: &Overrides) -> Result<Option<usize>> {
    match overrides.channels {
        None => Ok(None),
        Some(Channels::One(index)) => Ok(Some(index)),
        Some(_) => Err(Error::new("--channel takes a number for a module's log")),
    }
}

fn capture(
    description: String,
    metadata: Metadata,
    levels: impl Body + 'static,
    progress: Progress,
) -> Result<Capture> {
    let (encoding, body) = (SampleFormat::F32.into(), Box::new(levels));
    let container = Container { kind: LOG, encoding, channels: 1, metadata, body };
    // The flags have had their say already.
    let plain = container.into_capture(Metadata::default(), &Overrides::default(), true, progress);
    Ok(Capture { description, ..plain? })
}

/// A rate as sigrok writes it, such as `1 MHz`.
fn spelled_rate_hz(text: &str) -> Option<f64> {
    let lower = text.to_ascii_lowercase().replace(' ', "").replace(',', ".");
    super::name::quantity(lower.trim().trim_end_matches("hz"))
}
