//! The frequency plan: how likely a peak is to be a station, from its frequency alone.
//!
//! ```text
//! IQ input:      f = carrier - centre
//! real input:    f = |carrier - rate * round(carrier / rate)|      (the carrier or its alias)
//!                f = carrier / 3, 5, 7 or 9                        (a sound card's emulation)
//! ```

use crate::receive::config::{Config, MAX_CLOCK_ERROR};

/// The classes of frequency, most likely first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Prior {
    /// A station is expected here.
    Expected,
    Neutral,
    /// A harmonic of 50 or 60 Hz.
    Mains,
}

/// A range of frequencies in the input.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub centre_hz: f64,
    pub half_width_hz: f64,
}

impl Span {
    pub fn contains(&self, frequency_hz: f64) -> bool {
        (frequency_hz - self.centre_hz).abs() <= self.half_width_hz
    }
}

/// The frequencies in one input at which stations are expected.
pub(super) struct FrequencyPlan {
    /// The carriers, or their aliases.
    pub carriers: Vec<Span>,
    /// The tones whose odd harmonics a sound card uses to emulate a carrier.
    subharmonics: Vec<Span>,
}

impl FrequencyPlan {
    pub fn new(config: &Config, complex: bool) -> Self {
        let (rate_hz, radio_hz) = (config.rate_hz, config.radio_frequencies_hz());
        let span = |centre_hz, hz: f64| Span { centre_hz, half_width_hz: hz * MAX_CLOCK_ERROR };
        let (mut carriers, mut subharmonics) = (Vec::new(), Vec::new());
        for &hz in &radio_hz {
            if complex {
                carriers.push(span(hz - config.center_hz.unwrap_or(0.0), hz));
            } else {
                carriers.push(span((hz - (hz / rate_hz).round() * rate_hz).abs(), hz));
                let tones = [3.0, 5.0, 7.0, 9.0].map(|harmonic| hz / harmonic);
                subharmonics.extend(tones.map(|tone_hz| span(tone_hz, tone_hz)));
            }
        }
        if let (true, None, Some(&highest_hz)) = (complex, config.center_hz, radio_hz.last()) {
            // With no centre frequency given, the radio may have been tuned to the station.
            carriers.push(span(0.0, highest_hz));
        }
        carriers.retain(|span| span.centre_hz.abs() <= rate_hz / 2.0);
        Self { carriers, subharmonics }
    }

    pub fn prior(&self, frequency_hz: f64) -> Prior {
        let hz = frequency_hz.abs();
        // The tolerance is the resolution of the search, plus 0.1 % for the mains frequency.
        let is_harmonic_of = |mains_hz: f64| {
            let nearest_hz = (hz / mains_hz).round().max(1.0) * mains_hz;
            (hz - nearest_hz).abs() < 0.7 + nearest_hz * 1e-3
        };
        let mut expected = self.carriers.iter().chain(&self.subharmonics);
        if hz < 5000.0 && (is_harmonic_of(50.0) || is_harmonic_of(60.0)) {
            Prior::Mains
        } else if expected.any(|span| span.contains(frequency_hz)) {
            Prior::Expected
        } else {
            Prior::Neutral
        }
    }
}
