//! A spectral mask for the spurs of one signal: its sidebands, its image and its distortion
//! products. A peak below the mask is not taken for a separate station.
//!
//! ```text
//! sidebands = max(2 / df^2, phase code density at df) * bin width      df: offset in Hz
//! mask      = signal power * clamp(sidebands, distortion floor, 1/4)
//! ```
//!
//! The term in `1 / df^2` is the spectrum of rectangular pulses. The other levels are empirical.
//! The tuner's tests at up to 100 dB-Hz, and with unequal I and Q, exercise them.

use super::prior::Prior;

/// A signal that may cause other peaks in the spectrum.
#[derive(Debug, Clone, Copy)]
pub(super) struct SpurModel {
    pub frequency_hz: f64,
    pub power: f64,
    /// Keying has been detected on it.
    pub keyed: bool,
    /// It may be phase modulated as ALS162 is, which gives far stronger sidebands than pulses do.
    pub phase_keyed: bool,
}

impl SpurModel {
    /// Whether this signal alone could cause such a peak, in bins `bin_hz` wide.
    pub fn explains(&self, frequency_hz: f64, power: f64, bin_hz: f64, prior: Prior) -> bool {
        let offset_hz = (frequency_hz - self.frequency_hz).abs();
        let pulses_per_hz = 2.0 / (offset_hz * offset_hz);
        let phase_code_per_hz = match offset_hz {
            ..45.0 if self.phase_keyed => 0.2,
            ..100.0 if self.phase_keyed => 0.01,
            // DCF77's phase code is weak but wide.
            ..2500.0 => 1e-3,
            _ => 0.0,
        };
        let distortion = match prior {
            Prior::Expected => 0.0,
            // IQ imbalance leaves an image, at -20 dB or less.
            _ if (frequency_hz + self.frequency_hz).abs() < 2.0 * bin_hz => 1e-2,
            // Clipping and quantisation leave copies all over the band, at -40 dB or less.
            _ if self.keyed => 1e-4,
            _ => 0.0,
        };
        power < self.power * (pulses_per_hz.max(phase_code_per_hz) * bin_hz).clamp(distortion, 0.25)
    }
}
