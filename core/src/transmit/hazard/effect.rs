//! The parts that the impairments are built from: random draws, tones and slow drift.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

pub(super) type Random = Xoshiro256PlusPlus;

/// Impairs the next sample of a stream whose carrier is at 0 Hz.
pub(super) type Effect = Box<dyn FnMut(Complex64) -> Complex64 + Send>;

pub(super) fn log_uniform(random: &mut Random, range: Range<f64>) -> f64 {
    random.random_range(range.start.ln()..range.end.ln()).exp()
}

pub(super) fn sign(random: &mut Random) -> f64 {
    if random.random() { 1.0 } else { -1.0 }
}

/// A steady tone of amplitude 1.
pub(super) struct Phasor {
    value: Complex64,
    turn: Complex64,
}

impl Phasor {
    pub(super) fn new(phase_rad: f64, cycles_per_sample: f64) -> Self {
        Self { value: Complex64::cis(phase_rad), turn: Complex64::cis(TAU * cycles_per_sample) }
    }

    pub(super) fn at_random_phase(cycles_per_sample: f64, random: &mut Random) -> Self {
        Self::new(random.random_range(0.0..TAU), cycles_per_sample)
    }

    pub(super) fn next(&mut self) -> Complex64 {
        self.value *= self.turn;
        self.value
    }
}

/// A smooth course between about -1 and 1: a slow swing with two quicker ones on it.
pub(super) fn meander(rate_hz: f64, random: &mut Random) -> impl FnMut() -> f64 + use<> {
    let swings = [(0.85, 60.0..300.0), (0.2, 25.0..60.0), (0.03, 5.0..15.0)];
    let mut swings = swings.map(|(size, periods_s)| {
        let period_s = log_uniform(random, periods_s);
        (size, Phasor::at_random_phase(1.0 / (period_s * rate_hz), random))
    });
    move || swings.iter_mut().map(|(size, phasor)| *size * phasor.next().re).sum()
}
