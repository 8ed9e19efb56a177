//! The search for a comb: sharp lines of similar strength, at a spacing that the mains gives.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::dsp::narrow::rotate::derotate;
use crate::dsp::narrow::spectrum::{Line, Spectrum};

/// The mains frequencies, and twice those for a source with only odd or only even harmonics.
const SPACINGS_HZ: [f64; 4] = [50.0, 60.0, 100.0, 120.0];
/// A line this close to the middle of a channel may be its station. Derived: the tuner keeps the
/// carrier within 8 Hz, and the main sidebands of the keying reach 4 Hz further.
pub(super) const CARRIER_ZONE_HZ: f64 = 12.0;
/// How far from the carrier teeth are looked for. Derived: four teeth of the widest spacing.
const REACH_HZ: f64 = 490.0;
/// The least number of teeth outside the carrier's zone. Derived: the model fits two phases to
/// them, and two more teeth show whether it fits.
const MIN_TEETH: usize = 4;
/// The least power of a tooth over the noise in a bin. Derived: noise exceeds it once in e¹² bins.
const MIN_TOOTH_SNR: f32 = 12.0;
/// The least power of a tooth against the carrier and against the strongest line: -15 dB. Derived:
/// a weaker tooth does little harm, and no station has such strong sidebands 50 Hz away.
const MIN_RELATIVE_POWER: f32 = 0.03;
/// How far a tooth may be from its nominal place. Derived: eight spacings with the mains 0.25 Hz off.
const TOLERANCE_HZ: f64 = 2.0;

/// The frequencies of a comb's teeth: `tooth_hz + k * spacing_hz` for each whole number k.
#[derive(Debug, Clone, Copy)]
pub(super) struct Grid {
    pub tooth_hz: f64,
    pub spacing_hz: f64,
}

/// Looks for a comb around a carrier, in about half a second of samples. Changes the samples.
pub(super) fn find_comb(samples: &mut [Complex32], rate_hz: f64, carrier_hz: f64) -> Option<Grid> {
    derotate(samples, 0.0, TAU * carrier_hz / rate_hz);
    let (spectrum, reach_hz) = (Spectrum::new(samples, rate_hz), REACH_HZ.min(0.49 * rate_hz));
    let min_power = MIN_RELATIVE_POWER * spectrum.peak(0.0, reach_hz).power;
    let min_power = min_power.max(MIN_TOOTH_SNR * spectrum.floor(0.0, reach_hz.min(100.0)));
    let mut lines = spectrum.lines(reach_hz, min_power, 24);
    lines.retain(|line| {
        line.frequency_hz.abs() > CARRIER_ZONE_HZ
            && line.power > MIN_TOOTH_SNR * spectrum.floor(line.frequency_hz, 25.0)
    });

    let teeth_on = |grid: &Grid| {
        let is_on_grid = |line: &&Line| {
            let place = (line.frequency_hz - grid.tooth_hz) / grid.spacing_hz;
            (place - place.round()).abs() * grid.spacing_hz < TOLERANCE_HZ
        };
        lines.iter().filter(is_on_grid).count()
    };
    // Of equal grids the last one wins: the widest, through the line nearest to the carrier.
    let mut anchors_hz: Vec<f64> = lines.iter().map(|line| line.frequency_hz).collect();
    anchors_hz.sort_by(|a, b| b.abs().total_cmp(&a.abs()));
    let grids = SPACINGS_HZ.into_iter().flat_map(|spacing_hz| {
        anchors_hz.iter().map(move |&tooth_hz| Grid { tooth_hz, spacing_hz })
    });
    let best = grids.max_by_key(teeth_on).filter(|grid| teeth_on(grid) >= MIN_TEETH)?;
    Some(Grid { tooth_hz: best.tooth_hz + carrier_hz, ..best })
}
