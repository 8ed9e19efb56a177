//! The families of impairments, and how one member of a family is chosen and applied.

use num_complex::{Complex32, Complex64};
use rand::{RngExt, SeedableRng};

use super::effect::{Phasor, Random, log_uniform};
use super::{interference, path, radio};

/// A family of impairments. Each has one strength; levels are in dB over the unreduced carrier.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hazard {
    /// An oscillator that settles with a time constant of 5 minutes. Strength: by how many Hz.
    WarmUp,
    /// A crystal that wanders over minutes. Strength: by how many Hz either way.
    Wander,
    /// A switching supply's line with mains sidebands, which wanders 150 Hz either side of the
    /// carrier. Strength: its level.
    SupplyLine,
    /// 20 strokes a second, in flashes, with log-normal peaks. Strength: the median peak's level.
    Lightning,
    /// A naval station's minimum-shift keying at 200 baud, 900 Hz away. Strength: its level.
    Msk,
    /// An impulse in each half cycle of the mains. Strength: its peak's level.
    Dimmer,
    /// Another line, 20 to 400 Hz away, that is keyed once a second. Strength: its level.
    KeyedLine,
    /// A second path, up to 1 ms longer, whose phase keeps turning. Strength: its level.
    SkyWave,
    /// One crystal as the radio's filter. Strength: its width in Hz.
    CrystalFilter,
    /// A CW filter of 250 Hz and then a gain control. Strength: its release time in seconds.
    FastAgc,
    /// Harmonics of the mains, which wander together by up to 40 Hz. Strength: the level of each.
    MainsComb,
}

impl Hazard {
    /// Every family.
    pub const fn all() -> [Self; 11] {
        use Hazard::*;
        [
            WarmUp,
            Wander,
            SupplyLine,
            Lightning,
            Msk,
            Dimmer,
            KeyedLine,
            SkyWave,
            CrystalFilter,
            FastAgc,
            MainsComb,
        ]
    }

    /// A few words for a table.
    pub const fn name(self) -> &'static str {
        match self {
            Self::WarmUp => "an oscillator warming up",
            Self::Wander => "a wandering crystal",
            Self::SupplyLine => "a supply's wandering line",
            Self::Lightning => "lightning",
            Self::Msk => "MSK 900 Hz away",
            Self::Dimmer => "a dimmer",
            Self::KeyedLine => "another keyed line",
            Self::SkyWave => "a sky wave",
            Self::CrystalFilter => "a crystal filter",
            Self::FastAgc => "a CW filter with fast AGC",
            Self::MainsComb => "a comb of mains harmonics",
        }
    }

    /// One of the family, at a given strength. The seed decides all else about it.
    pub const fn at(self, strength: f64, seed: u64) -> Impairment {
        Impairment { hazard: self, strength, seed }
    }

    /// One of the family, at a random strength from harmless to severe.
    pub fn draw(self, seed: u64) -> Impairment {
        let random = &mut Random::seed_from_u64(!seed);
        let strength = match self {
            Self::WarmUp => log_uniform(random, 1.0..600.0),
            Self::Wander => log_uniform(random, 0.03..5.0),
            Self::SupplyLine => random.random_range(-6.0..35.0),
            Self::Lightning => random.random_range(15.0..55.0),
            Self::Msk | Self::Dimmer => random.random_range(10.0..45.0),
            Self::KeyedLine => random.random_range(-6.0..25.0),
            Self::SkyWave => random.random_range(-10.0..3.0),
            // The delay of a narrower one can be measured only while the signal is strong.
            Self::CrystalFilter => log_uniform(random, 10.0..60.0),
            Self::FastAgc => log_uniform(random, 0.1..3.0),
            Self::MainsComb => random.random_range(-10.0..10.0),
        };
        self.at(strength, seed)
    }
}

/// One member of a [`Hazard`]'s family. Equal values give equal samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Impairment {
    /// The family.
    pub hazard: Hazard,
    /// In the family's own unit.
    pub strength: f64,
    /// Decides the rest: phases, periods, signs and the mains frequency.
    pub seed: u64,
}

impl Impairment {
    /// Whether it acts on the station's signal alone, and so comes before the noise.
    pub fn precedes_noise(&self) -> bool {
        self.hazard == Hazard::SkyWave
    }

    /// Gives a function that impairs the next samples of an IQ stream, in which the unreduced
    /// carrier has amplitude 1 and lies at `carrier_hz`.
    pub fn begin(
        &self,
        rate_hz: f64,
        carrier_hz: f64,
    ) -> impl FnMut(&mut [Complex32]) + Send + use<> {
        let (strength, random) = (self.strength, Random::seed_from_u64(self.seed));
        let amplitude = 10_f64.powf(strength / 20.0);
        let mut effect = match self.hazard {
            Hazard::WarmUp => radio::warm_up(strength, rate_hz, random),
            Hazard::Wander => radio::wander(strength, rate_hz, random),
            Hazard::SupplyLine => interference::supply_line(amplitude, rate_hz, random),
            Hazard::Lightning => interference::lightning(amplitude, rate_hz, random),
            Hazard::Msk => interference::msk(amplitude, rate_hz, random),
            Hazard::Dimmer => interference::dimmer(amplitude, rate_hz, random),
            Hazard::KeyedLine => interference::keyed_line(amplitude, rate_hz, random),
            Hazard::SkyWave => path::sky_wave(amplitude, rate_hz, random),
            Hazard::CrystalFilter => radio::crystal_filter(strength, rate_hz),
            Hazard::FastAgc => radio::fast_agc(strength, rate_hz),
            Hazard::MainsComb => interference::mains_comb(amplitude, rate_hz, random),
        };
        let mut carrier = Phasor::new(0.0, carrier_hz / rate_hz);
        move |samples| {
            for sample in samples {
                let turn = carrier.next();
                let baseband = Complex64::new(sample.re.into(), sample.im.into()) * turn.conj();
                let impaired = effect(baseband) * turn;
                *sample = Complex32::new(impaired.re as f32, impaired.im as f32);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const RATE_HZ: f64 = 2000.0;

    fn impaired(impairment: Impairment, input: f32, duration_s: f64) -> Vec<Complex32> {
        let mut samples = vec![Complex32::from(input); (duration_s * RATE_HZ) as usize];
        impairment.begin(RATE_HZ, 0.0)(&mut samples);
        samples
    }

    /// The mean frequency in each second.
    fn frequencies_hz(samples: &[Complex32]) -> Vec<f64> {
        let step = |pair: &[Complex32]| f64::from((pair[1] * pair[0].conj()).arg());
        let second = |second: &[Complex32]| second.windows(2).map(step).sum::<f64>() / TAU;
        samples.chunks(RATE_HZ as usize).map(second).collect()
    }

    #[test]
    fn the_samples_do_not_depend_on_how_many_are_asked_for() {
        for hazard in Hazard::all() {
            let (mut pieces, mut fill) =
                (vec![Complex32::ONE; 6000], hazard.draw(1).begin(RATE_HZ, 0.0));
            pieces.chunks_mut(37).for_each(&mut fill);
            assert!(pieces == impaired(hazard.draw(1), 1.0, 3.0), "{hazard:?}");
            assert!(pieces != impaired(hazard.draw(2), 1.0, 3.0), "{hazard:?}");
        }
    }

    #[test]
    fn an_oscillator_settles_by_63_percent_in_its_time_constant() {
        let hz = frequencies_hz(&impaired(Hazard::WarmUp.at(300.0, 1), 1.0, 301.0));
        assert!(((hz[300] - hz[0]).abs() - 0.632 * 300.0).abs() < 1.0);
    }

    #[test]
    fn a_supply_line_has_its_level_and_crosses_the_carrier() {
        let line = impaired(Hazard::SupplyLine.at(20.0, 1), 0.0, 300.0);
        let power = line.iter().map(|x| f64::from(x.norm_sqr())).sum::<f64>() / line.len() as f64;
        assert!((100.0..110.0).contains(&power), "{power}");
        let hz = frequencies_hz(&line);
        assert!(hz.iter().any(|&hz| hz > 90.0) && hz.iter().any(|&hz| hz < -90.0));
        assert!(hz.iter().all(|hz| hz.abs() < 170.0));
    }

    #[test]
    fn lightning_has_its_rate_and_median_peak() {
        let air = impaired(Hazard::Lightning.at(40.0, 1), 0.0, 200.0);
        let rises = air.windows(2).filter(|pair| pair[1].norm() > pair[0].norm());
        let mut peaks: Vec<f32> = rises.map(|pair| pair[1].norm()).collect();
        peaks.sort_by(f32::total_cmp);
        assert!((3400..4400).contains(&peaks.len()), "{}", peaks.len());
        assert!((85.0..125.0).contains(&peaks[peaks.len() / 2]));
    }
}
