//! The frequency plan: which radio frequency a channel's carrier is, and so what its phase says
//! about the sample clock.
//!
//! ```text
//! expected frequency   fₑ = ±(f − centre − k · rate)     f: the station's frequency on the air
//! time error           x(t) = ±(fₑ t − φ(t) / 2π) / f    k: the alias;  φ: the carrier's phase
//! ```
//!
//! The sign is negative in a mirrored spectrum.

use std::f64::consts::TAU;

use super::band::Tuning;
use super::config::{Config, MAX_CLOCK_ERROR};
use crate::station::Station;

/// How a channel was tuned and sampled.
#[derive(Clone, Copy)]
pub struct Dial {
    /// These are as in the [`Config`].
    rate_hz: f64,
    center_hz: Option<f64>,
    radio_hz: Option<f64>,
    one_clock: bool,
    /// The channel as it was opened.
    tuning: Tuning,
}

/// Turns one carrier's phase in a channel into time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    pub radio_hz: f64,
    /// Where in the channel the carrier would be if the clock were right.
    expected_hz: f64,
    /// -1 in a mirrored spectrum, and otherwise 1.
    sign: f64,
    /// The expected frequency is known, and not just taken from where the carrier was found.
    pub is_absolute: bool,
    /// One oscillator is said to drive both the tuner and the sampler, or there is no tuner.
    pub is_claimed: bool,
}

impl Dial {
    pub fn new(config: &Config, tuning: Tuning) -> Self {
        let Config { rate_hz, center_hz, radio_hz, one_clock, .. } = *config;
        Self { rate_hz, center_hz, radio_hz, one_clock, tuning }
    }

    /// The nominal frequency of the transmitter whose carrier is at `offset_hz` in the channel. Of
    /// several, it is the one that belongs there, or else the one that the user has named.
    pub fn transmitter_hz(&self, station: Station, offset_hz: f64) -> Option<f64> {
        let scale = Self { radio_hz: None, ..*self }.scale(station, offset_hz * TAU);
        station.sole_carrier_hz().or(scale.is_absolute.then_some(scale.radio_hz)).or(self.radio_hz)
    }

    /// The scale for a station whose carrier is at `rad_per_s` in the channel.
    pub fn scale(&self, station: Station, rad_per_s: f64) -> Scale {
        let found_hz = self.tuning.carrier_hz + rad_per_s / TAU;
        let sites_hz = station.sites().iter().map(|site| site.carrier_hz);
        let mut allowed_hz = sites_hz.filter(|&hz| self.radio_hz.is_none_or(|chosen| chosen == hz));
        let with_sign = |sign| allowed_hz.clone().find_map(|hz| self.absolute(hz, sign, found_hz));
        with_sign(1.0).or_else(|| with_sign(-1.0)).unwrap_or_else(|| Scale {
            radio_hz: allowed_hz.next().unwrap_or(station.sites()[0].carrier_hz),
            expected_hz: found_hz.round() - self.tuning.carrier_hz,
            sign: 1.0,
            is_absolute: false,
            is_claimed: self.one_clock,
        })
    }

    /// The scale for a station at `radio_hz`, if that would put it at `found_hz` in the input.
    fn absolute(&self, radio_hz: f64, sign: f64, found_hz: f64) -> Option<Scale> {
        let center_hz = self.center_hz.or(self.tuning.of_real_input.then_some(0.0))?;
        let offset_hz = radio_hz - center_hz;
        // A radio's audio can lie at an alias by chance, so only `one_clock` allows aliases.
        let alias = if self.one_clock { (offset_hz / self.rate_hz).round() } else { 0.0 };
        let expected_hz = sign * (offset_hz - alias * self.rate_hz);
        ((expected_hz - found_hz).abs() < MAX_CLOCK_ERROR * radio_hz).then_some(Scale {
            radio_hz,
            expected_hz: expected_hz - self.tuning.carrier_hz,
            sign,
            is_absolute: true,
            is_claimed: self.one_clock || center_hz == 0.0,
        })
    }
}

impl Scale {
    /// How far the clock is ahead of the station's, but for a constant, if the carrier has this
    /// phase at this place in the input.
    pub fn time_error_s(self, at_s: f64, rad: f64) -> f64 {
        self.sign * (self.expected_hz * at_s - rad / TAU) / self.radio_hz
    }

    /// The time in which the carrier turns by this angle.
    pub fn seconds(self, rad: f64) -> f64 {
        rad / TAU / self.radio_hz
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::receive::{ChannelId, ChannelKind};

    /// The error in ppm that a carrier at `heard_hz` shows, if it is claimed to show any.
    fn ppm(station: &str, config: &Config, of_real_input: bool, heard_hz: f64) -> Option<f64> {
        let (id, kind, carrier_hz) = (ChannelId(0), ChannelKind::Carrier, heard_hz - 2.0);
        let tuning = Tuning { id, kind, carrier_hz, rate_hz: 2400.0, start_s: 0.0, of_real_input };
        let scale = Dial::new(config, tuning).scale(station.parse().unwrap(), 2.0 * TAU);
        let error_s = scale.time_error_s(1.0, 2.0 * TAU);
        (scale.is_absolute && scale.is_claimed).then_some((error_s * 1e9).round() / 1e3)
    }

    #[test]
    fn a_fast_clock_sees_every_carrier_low() {
        let claimed =
            |rate_hz, center_hz| Config { one_clock: true, center_hz, ..Config::new(rate_hz) };
        assert_eq!(ppm("dcf77", &Config::new(192e3), true, 77_499.225), Some(10.0));
        assert_eq!(ppm("jjy", &claimed(8e3, Some(59e3)), false, 999.4), Some(10.0));
        // An alias, a lower sideband, and I and Q swapped: each is mirrored.
        assert_eq!(ppm("msf", &claimed(96e3, None), true, 36_000.6), Some(10.0));
        assert_eq!(ppm("msf", &claimed(8e3, Some(61e3)), true, 1000.6), Some(10.0));
        assert_eq!(ppm("msf", &claimed(8e3, Some(59e3)), false, -999.4), Some(10.0));
    }

    #[test]
    fn nothing_is_assumed_of_a_tuner_or_an_alias() {
        let tuned = Config { center_hz: Some(59e3), ..Config::new(8e3) };
        assert_eq!(ppm("msf", &tuned, false, 1000.0), None);
        assert_eq!(ppm("dcf77", &Config::new(8e3), true, 2500.0), None);
        assert_eq!(ppm("msf", &Config { one_clock: true, ..tuned }, false, 700.0), None);
    }
}
