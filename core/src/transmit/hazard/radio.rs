//! What the radio itself does, to the signal and the noise alike.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::effect::{Effect, Random, meander, sign};

/// Mixes with an oscillator whose error in Hz is asked for at each sample.
fn mistune(rate_hz: f64, mut error_hz: impl FnMut() -> f64 + Send + 'static) -> Effect {
    let mut phase_rad = 0.0;
    Box::new(move |sample| {
        phase_rad += TAU * error_hz() / rate_hz;
        sample * Complex64::cis(phase_rad)
    })
}

pub(super) fn warm_up(shift_hz: f64, rate_hz: f64, mut random: Random) -> Effect {
    const TIME_CONSTANT_S: f64 = 300.0;
    let (settled_hz, mut error_hz) = (shift_hz * sign(&mut random), 0.0);
    mistune(rate_hz, move || {
        error_hz += (settled_hz - error_hz) / (TIME_CONSTANT_S * rate_hz);
        error_hz
    })
}

pub(super) fn wander(reach_hz: f64, rate_hz: f64, mut random: Random) -> Effect {
    let mut course = meander(rate_hz, &mut random);
    mistune(rate_hz, move || reach_hz * course())
}

/// One tuned circuit, `width_hz` wide between its half-power points.
fn resonator(width_hz: f64, rate_hz: f64) -> impl FnMut(Complex64) -> Complex64 {
    let (share, mut held) = (1.0 - (-PI * width_hz / rate_hz).exp(), Complex64::ZERO);
    move |sample| {
        held += (sample - held) * share;
        held
    }
}

pub(super) fn crystal_filter(width_hz: f64, rate_hz: f64) -> Effect {
    Box::new(resonator(width_hz, rate_hz))
}

pub(super) fn fast_agc(release_s: f64, rate_hz: f64) -> Effect {
    /// Four circuits of this width are 250 Hz wide together.
    const CIRCUIT_HZ: f64 = 575.0;
    const ATTACK_S: f64 = 2e-3;
    let mut circuits = [(); 4].map(|()| resonator(CIRCUIT_HZ, rate_hz));
    let [attack, release] = [ATTACK_S, release_s].map(|s| 1.0 - (-1.0 / (s * rate_hz)).exp());
    let mut level = 1.0;
    Box::new(move |sample| {
        let narrow = circuits.iter_mut().fold(sample, |sample, circuit| circuit(sample));
        let size = narrow.norm_sqr().sqrt().max(1e-6);
        level += (size - level) * if size > level { attack } else { release };
        narrow / level
    })
}
