//! What the path and the radio do to a signal: carrier offset, fading, noise and impulses.
//!
//! Frequencies are in cycles per sample. Nothing here calls a sine or a logarithm for each sample.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use longwave_core::Complex32;
use rand::RngExt;

pub type Random = rand::rngs::Xoshiro256PlusPlus;

/// Multiplies by `gain` exp(j 2π `frequency` k), where k is `first` for the first sample.
pub fn mix(samples: &mut [Complex32], gain: Complex32, frequency: f64, first: usize) {
    const BLOCK: usize = 256;
    let phasor = |k: usize| Complex32::cis((TAU * (frequency * k as f64).fract()) as f32);
    let within: [Complex32; BLOCK] = std::array::from_fn(phasor);
    for (number, block) in samples.chunks_mut(BLOCK).enumerate() {
        let start = gain * phasor(first + number * BLOCK);
        block.iter_mut().zip(&within).for_each(|(sample, turn)| *sample *= start * turn);
    }
}

/// Complex Gaussian numbers of mean power 1, by the Box-Muller method with both factors in tables:
/// sqrt(−ln u) exp(j 2π v), for uniform u and v.
struct Gaussian {
    radii: Vec<f32>,
    phasors: [Complex32; 256],
}

static GAUSSIAN: LazyLock<Gaussian> = LazyLock::new(|| Gaussian {
    radii: (0..65_536).map(|i| (-((i as f32 + 0.5) / 65_536.0).ln()).sqrt()).collect(),
    phasors: std::array::from_fn(|i| Complex32::cis((TAU * i as f64 / 256.0) as f32)),
});

impl Gaussian {
    fn draw(&self, random: &mut Random) -> Complex32 {
        let bits: u64 = random.random();
        self.phasors[usize::from(bits as u8)] * self.radii[(bits >> 48) as usize]
    }
}

/// Adds white Gaussian noise of this RMS amplitude.
pub fn add_noise(samples: &mut [Complex32], rms: f32, random: &mut Random) {
    let gaussian = &*GAUSSIAN;
    samples.iter_mut().for_each(|sample| *sample += gaussian.draw(random) * rms);
}

/// Rayleigh fading of mean power 1, as a sum of sinusoids with a Gaussian Doppler spectrum whose
/// RMS width is `spread`. The gain is computed at knots and is linear between them.
pub fn fade(samples: &mut [Complex32], spread: f64, random: &mut Random) {
    const PATHS: usize = 16;
    const KNOTS_PER_CYCLE: f64 = 40.0;
    let spacing = (1.0 / (spread * KNOTS_PER_CYCLE)).ceil();
    let mut paths = [(); PATHS].map(|()| {
        let doppler = spread * f64::from(GAUSSIAN.draw(random).re) * 2_f64.sqrt();
        let phase_rad = random.random_range(0.0..TAU) as f32;
        let start = Complex32::from_polar((PATHS as f32).sqrt().recip(), phase_rad);
        (start, Complex32::cis((TAU * doppler * spacing) as f32))
    });
    let mut next_knot = || {
        paths.iter_mut().for_each(|(value, turn)| *value *= *turn);
        paths.iter().map(|path| path.0).sum::<Complex32>()
    };
    let mut from = next_knot();
    for block in samples.chunks_mut(spacing as usize) {
        let to = next_knot();
        let slope = (to - from) / spacing as f32;
        block.iter_mut().enumerate().for_each(|(k, sample)| *sample *= from + slope * k as f32);
        from = to;
    }
}

/// Adds impulses of one sample at the instants of a Poisson process. Each is a Gaussian number
/// times an exponential one whose mean is `height`.
pub fn add_impulses(samples: &mut [Complex32], per_sample: f64, height: f32, random: &mut Random) {
    let exponential = |random: &mut Random| GAUSSIAN.draw(random).norm_sqr();
    let mut at = f64::from(exponential(random)) / per_sample;
    while let Some(sample) = samples.get_mut(at as usize) {
        *sample += GAUSSIAN.draw(random) * height * exponential(random);
        at += f64::from(exponential(random)) / per_sample;
    }
}
