//! What a receiver is told about its input.

use std::ops::RangeInclusive;

use crate::station::Station;

/// The largest relative error of a sample clock or a radio's oscillator. Derived: the supported
/// 1,000 ppm, with a margin of a tenth.
pub(super) const MAX_CLOCK_ERROR: f64 = 1.1e-3;

/// The sample rates that a receiver takes. Below 200 S/s only a module's level can be read.
pub const RATES_HZ: RangeInclusive<f64> = 20.0..=100e6;

/// How seconds are turned into symbols.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Detector {
    /// Whichever of the two reads the signal.
    #[default]
    Auto,
    /// Envelope, threshold and pulse widths. Needs no stable carrier phase.
    Slicer,
    /// Coherent correlation, with the phase codes. Hears far weaker signals.
    Matched,
}

/// The settings of a [`Receiver`](crate::Receiver). Only the rate is needed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// Samples per second.
    pub rate_hz: f64,
    /// The station to look for; any if `None`.
    pub station: Option<Station>,
    /// Where the carrier sits in the stream; searched for if `None`.
    pub carrier_hz: Option<f64>,
    /// The radio frequency at 0 Hz of an IQ stream, which tells the search where to look first.
    pub center_hz: Option<f64>,
    /// How seconds are turned into symbols.
    pub detector: Detector,
    /// Report each thing as soon as it is known, instead of checking it against what follows.
    pub live: bool,
    /// Also give [`Event::Scope`](crate::Event::Scope).
    pub scope: bool,
    /// Also give [`Event::Trace`](crate::Event::Trace).
    pub trace: bool,
    /// Narrows a station that has several carriers to the one at this radio frequency.
    pub radio_hz: Option<f64>,
    /// One oscillator is behind both tuning and sampling, so the carrier measures the sample
    /// clock. IQ needs the exact `center_hz` for that. Real samples that hold the carrier at its
    /// own frequency need neither. The claim is checked against the edges.
    pub one_clock: bool,
}

/// Why a [`Config`] cannot be used.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// The sample rate is outside what the receiver takes.
    #[error("a sample rate of {0} S/s is outside the range of 20 S/s to 100 MS/s")]
    Rate(f64),
    /// The carrier is not within half the sample rate of zero.
    #[error("a carrier at {carrier_hz} Hz is outside a stream of {rate_hz} S/s")]
    Carrier {
        /// The carrier asked for.
        carrier_hz: f64,
        /// The stream's rate.
        rate_hz: f64,
    },
}

impl Config {
    /// Settings that find everything from the signal.
    pub fn new(rate_hz: f64) -> Self {
        Self {
            rate_hz,
            station: None,
            carrier_hz: None,
            center_hz: None,
            detector: Detector::Auto,
            live: false,
            scope: false,
            trace: false,
            radio_hz: None,
            one_clock: false,
        }
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<(), ConfigError> {
        let rate_hz = self.rate_hz;
        if !RATES_HZ.contains(&rate_hz) {
            return Err(ConfigError::Rate(rate_hz));
        }
        match self.carrier_hz {
            Some(carrier_hz) if !(0.0..=rate_hz / 2.0).contains(&carrier_hz.abs()) => {
                Err(ConfigError::Carrier { carrier_hz, rate_hz })
            }
            _ => Ok(()),
        }
    }

    /// The stations that may be in the input.
    #[doc(hidden)]
    pub fn stations(&self) -> Vec<Station> {
        self.station.map_or_else(|| Station::all().collect(), |station| vec![station])
    }

    /// The radio frequencies of the carriers that may be in the input, each once.
    #[doc(hidden)]
    pub fn radio_frequencies_hz(&self) -> Vec<f64> {
        let sites = self.stations().into_iter().flat_map(Station::sites);
        let mut all: Vec<f64> = sites.map(|site| site.carrier_hz).collect();
        all.retain(|&hz| self.radio_hz.is_none_or(|wanted| wanted == hz));
        all.sort_by(f64::total_cmp);
        all.dedup();
        all
    }
}
