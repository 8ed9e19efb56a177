//! Other signals that reach the antenna.

use std::f64::consts::{FRAC_PI_2, TAU};

use num_complex::Complex64;
use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

use super::effect::{Effect, Phasor, Random, log_uniform, meander, sign};

/// Twice the mains frequency, a little off as the real one is.
fn ripple_hz(random: &mut Random) -> f64 {
    (if random.random() { 100.0 } else { 120.0 }) * random.random_range(0.999..1.001)
}

pub(super) fn supply_line(amplitude: f64, rate_hz: f64, mut random: Random) -> Effect {
    const WANDER_HZ: f64 = 150.0;
    const LINE_WIDTH_HZ: f64 = 0.1;
    /// The rectifier's ripple modulates both amplitude and phase.
    const RIPPLE_DEPTH: f64 = 0.3;
    const RIPPLE_RAD: f64 = 0.5;
    let mut course = meander(rate_hz, &mut random);
    let mut ripple = Phasor::at_random_phase(ripple_hz(&mut random) / rate_hz, &mut random);
    let (mut phase_rad, jitter_rad) = (0.0, (TAU * LINE_WIDTH_HZ / rate_hz).sqrt());
    Box::new(move |sample| {
        let jitter = jitter_rad * random.sample::<f64, _>(StandardNormal);
        phase_rad += TAU * WANDER_HZ * course() / rate_hz + jitter;
        let ripple = ripple.next().re;
        let level = amplitude * (1.0 + RIPPLE_DEPTH * ripple);
        sample + Complex64::from_polar(level, phase_rad + RIPPLE_RAD * ripple)
    })
}

pub(super) fn lightning(median: f64, rate_hz: f64, mut random: Random) -> Effect {
    const STROKES_PER_S: f64 = 20.0;
    const STROKES_PER_FLASH: f64 = 5.0;
    const WITHIN_FLASH_S: f64 = 0.025;
    const SPREAD_DB: f64 = 10.0;
    const DECAY_S: f64 = 0.6e-3;
    let between_flashes_s =
        STROKES_PER_FLASH / STROKES_PER_S - (STROKES_PER_FLASH - 1.0) * WITHIN_FLASH_S;
    let decay = (-1.0 / (DECAY_S * rate_hz)).exp();
    let (mut wait_s, mut ringing) = (between_flashes_s, Complex64::ZERO);
    Box::new(move |sample| {
        ringing = if ringing.norm_sqr() > 1e-12 { ringing * decay } else { Complex64::ZERO };
        wait_s -= 1.0 / rate_hz;
        while wait_s < 0.0 {
            let over_db = SPREAD_DB * random.sample::<f64, _>(StandardNormal);
            let peak = median * 10_f64.powf(over_db / 20.0);
            ringing += Complex64::from_polar(peak, random.random_range(0.0..TAU));
            let is_last = random.random_bool(1.0 / STROKES_PER_FLASH);
            let mean_s = if is_last { between_flashes_s } else { WITHIN_FLASH_S };
            wait_s += mean_s * random.sample::<f64, _>(Exp1);
        }
        sample + ringing
    })
}

pub(super) fn msk(amplitude: f64, rate_hz: f64, mut random: Random) -> Effect {
    const OFFSET_HZ: f64 = 900.0;
    const BAUD: f64 = 200.0;
    let centre_rad = TAU * OFFSET_HZ * sign(&mut random) / rate_hz;
    let (mut phase_rad, mut bit, mut bit_left) = (0.0, 0.0, 0.0);
    Box::new(move |sample| {
        if bit_left <= 0.0 {
            (bit, bit_left) = (sign(&mut random), bit_left + 1.0);
        }
        bit_left -= BAUD / rate_hz;
        phase_rad += centre_rad + bit * FRAC_PI_2 * BAUD / rate_hz;
        sample + Complex64::from_polar(amplitude, phase_rad)
    })
}

pub(super) fn dimmer(peak: f64, rate_hz: f64, mut random: Random) -> Effect {
    const DECAY_S: f64 = 0.2e-3;
    let (period_s, decay) = (1.0 / ripple_hz(&mut random), (-1.0 / (DECAY_S * rate_hz)).exp());
    let (mut wait_s, mut ringing) = (random.random_range(0.0..period_s), Complex64::ZERO);
    Box::new(move |sample| {
        ringing *= decay;
        wait_s -= 1.0 / rate_hz;
        if wait_s < 0.0 {
            // The firing point jitters by more than a cycle of the carrier.
            ringing += Complex64::from_polar(peak, random.random_range(0.0..TAU));
            wait_s += period_s;
        }
        sample + ringing
    })
}

pub(super) fn keyed_line(amplitude: f64, rate_hz: f64, mut random: Random) -> Effect {
    let offset_hz = log_uniform(&mut random, 20.0..400.0) * sign(&mut random);
    let mut tone = Phasor::at_random_phase(offset_hz / rate_hz, &mut random);
    let (duty, step) =
        (random.random_range(0.1..0.9), random.random_range(0.9999..1.0001) / rate_hz);
    let mut place: f64 = random.random();
    Box::new(move |sample| {
        place = (place + step).fract();
        sample + tone.next() * if place < duty { amplitude } else { 0.0 }
    })
}

pub(super) fn mains_comb(amplitude: f64, rate_hz: f64, mut random: Random) -> Effect {
    /// The carrier's radio frequency, from which the numbers of the harmonics follow.
    const CARRIER_HZ: f64 = 60e3;
    const MAX_TEETH_A_SIDE: f64 = 7.0;
    let mains_hz = ripple_hz(&mut random) / 2.0;
    let reach = (0.4 * rate_hz / mains_hz).min(MAX_TEETH_A_SIDE) as i32;
    let mut tooth = |_| Complex64::from_polar(amplitude, random.random_range(0.0..TAU));
    let teeth: Vec<Complex64> = (-reach..=reach).map(&mut tooth).collect();
    // The middle tooth wanders about a place that is near enough for it to cross the carrier.
    let wander_hz = log_uniform(&mut random, 3.0..40.0);
    let offset_hz = wander_hz * random.random_range(-0.5..0.5);
    let mut course = meander(rate_hz, &mut random);
    let (mut middle_rad, mut mains_rad) = (0.0, 0.0);
    Box::new(move |sample| {
        let shift_hz = wander_hz * course();
        middle_rad += TAU * (offset_hz + shift_hz) / rate_hz;
        mains_rad += TAU * mains_hz * (1.0 + shift_hz / CARRIER_HZ) / rate_hz;
        let step = Complex64::cis(mains_rad);
        let comb = teeth.iter().fold(Complex64::ZERO, |sum, tooth| sum * step + tooth);
        sample + comb * Complex64::cis(middle_rad - f64::from(reach) * mains_rad)
    })
}
