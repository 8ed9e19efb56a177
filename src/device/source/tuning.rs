//! How a radio or a sound card is set up to hear the longwave band.

use crate::error::{Error, Result};

/// The share of a radio's rate over which its filter is flat.
const USABLE_BAND: f64 = 0.8;
/// How far a carrier is kept from the spike and the flicker noise at a radio's centre.
const CLEARANCE_HZ: f64 = 8e3;
/// The RTL-SDR setting that feeds the antenna straight to a converter: 1 for I, 2 for Q.
pub(super) const DIRECT_SAMPLING: &str = "direct_samp";

/// What is asked of a sound card.
#[derive(Debug, Clone)]
#[cfg_attr(not(feature = "audio"), expect(dead_code, reason = "read by the `audio` feature"))]
pub(crate) struct CardInput {
    pub name: Option<String>,
    pub rate_hz: Option<f64>,
    /// One channel, or two that are antennas. Counted from zero.
    pub channels: std::ops::RangeInclusive<usize>,
    /// Where the carrier is said to sit in the stream.
    pub carrier_hz: Option<f64>,
    /// The radio frequencies to listen for, lowest first.
    pub wanted_hz: Vec<f64>,
}

/// What is asked of a radio. Whatever is left out is chosen to suit `wanted_hz`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tuning {
    /// The radio frequencies to listen for, lowest first; at least one.
    pub wanted_hz: Vec<f64>,
    pub rate_hz: Option<f64>,
    /// The frequency at the antenna that becomes 0 Hz.
    pub center_hz: Option<f64>,
    /// What an upconverter adds to every frequency.
    pub upconverter_hz: f64,
    pub gain_db: Option<f64>,
    pub agc: bool,
    pub antenna: Option<String>,
    /// How fast the radio's crystal runs.
    pub ppm: Option<f64>,
    /// The driver's own settings.
    pub settings: Vec<(String, String)>,
}

impl Tuning {
    fn ends_hz(&self) -> (f64, f64) {
        (self.wanted_hz[0], self.wanted_hz[self.wanted_hz.len() - 1])
    }

    /// The lowest rate that holds every wanted carrier.
    pub(super) fn least_rate_hz(&self) -> f64 {
        let (low_hz, high_hz) = self.ends_hz();
        ((high_hz - low_hz) / USABLE_BAND).max(48e3)
    }

    /// The centre that takes in the most carriers at this rate, with none on the DC spike.
    pub(super) fn choose_center_hz(&self, rate_hz: f64) -> Result<f64> {
        if let Some(center_hz) = self.center_hz {
            if self.wanted_hz.iter().all(|hz| (hz - center_hz).abs() >= rate_hz / 2.0) {
                let cause = format!("no station is within {rate_hz} S/s round {center_hz} Hz");
                return Err(Error::new(cause).try_this("leave out --center"));
            }
            return Ok(center_hz);
        }
        let clearance_hz = CLEARANCE_HZ.min(rate_hz / 5.0);
        let heard = |center_hz: f64| {
            let band_hz = clearance_hz..=USABLE_BAND * rate_hz / 2.0;
            self.wanted_hz.iter().filter(|&hz| band_hz.contains(&(hz - center_hz).abs())).count()
        };
        // Outwards from the middle in steps of 500 Hz, so that the nearest of the best wins.
        let (low_hz, high_hz) = self.ends_hz();
        let middle_hz = ((low_hz + high_hz) / 1e3).round() * 500.0;
        let steps = (0..200).flat_map(|step| [step, -step]);
        let centers = steps.map(|step| middle_hz + 500.0 * f64::from(step)).filter(|&hz| hz > 0.0);
        Ok(centers.min_by_key(|&hz| std::cmp::Reverse(heard(hz))).unwrap_or(middle_hz))
    }

    /// The driver's settings, with direct sampling first if the radio needs it and the user has
    /// not set it.
    pub(super) fn settings(&self, needs_direct_sampling: bool) -> Vec<(&str, &str)> {
        let given = self.settings.iter().map(|(key, value)| (key.as_str(), value.as_str()));
        let add = needs_direct_sampling && given.clone().all(|(key, _)| key != DIRECT_SAMPLING);
        add.then_some((DIRECT_SAMPLING, "2")).into_iter().chain(given).collect()
    }

    /// How the radio ended up, in words.
    pub(super) fn describe(&self, rate_hz: f64, center_hz: f64, direct_sampling: bool) -> String {
        let mut text = format!("at {rate_hz} S/s, centred on {} kHz", center_hz.round() / 1e3);
        if self.upconverter_hz != 0.0 {
            text += &format!(" plus {} MHz", self.upconverter_hz / 1e6);
        }
        for (key, value) in self.settings(direct_sampling) {
            text += &format!(", {key}={value}");
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wanting(wanted_hz: &[f64]) -> Tuning {
        Tuning { wanted_hz: wanted_hz.to_vec(), ..Tuning::default() }
    }

    #[test]
    fn every_carrier_is_in_the_band_and_off_the_spike() {
        let all = [40e3, 60e3, 68.5e3, 77.5e3, 162e3];
        for wanted in [&all[..], &all[..2], &all[..1], &all[3..4], &all[4..]] {
            let tuning = wanting(wanted);
            for rate_hz in [tuning.least_rate_hz(), 250e3, 2.4e6] {
                let center_hz = tuning.choose_center_hz(rate_hz).unwrap();
                for hz in wanted {
                    let apart_hz = (hz - center_hz).abs();
                    assert!((8e3..=0.4 * rate_hz).contains(&apart_hz), "{hz} at {center_hz}");
                }
            }
        }
    }

    #[test]
    fn a_narrow_rate_takes_in_what_it_can() {
        let center_hz = wanting(&[40e3, 60e3, 77.5e3, 162e3]).choose_center_hz(96e3).unwrap();
        assert!((40e3..=78e3).contains(&center_hz), "{center_hz}");
    }

    #[test]
    fn a_centre_that_hears_nothing_is_refused() {
        let tuning = Tuning { center_hz: Some(125e6), ..wanting(&[60e3]) };
        assert!(tuning.choose_center_hz(250e3).is_err());
    }

    #[test]
    fn the_users_own_direct_sampling_wins() {
        let settings = vec![(DIRECT_SAMPLING.to_owned(), "1".to_owned())];
        assert_eq!(Tuning { settings, ..wanting(&[60e3]) }.settings(true), [("direct_samp", "1")]);
    }
}
