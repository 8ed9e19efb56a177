//! What the ionosphere adds.

use std::collections::VecDeque;

use num_complex::Complex64;
use rand::RngExt;

use super::effect::{Effect, Phasor, Random, log_uniform, sign};

/// At dawn and dusk the reflecting layer moves, and the sum passes through a null every few minutes.
pub(super) fn sky_wave(amplitude: f64, rate_hz: f64, mut random: Random) -> Effect {
    let delay = (random.random_range(0.1e-3..1e-3) * rate_hz).round() as usize;
    let doppler_hz = sign(&mut random) / log_uniform(&mut random, 60.0..300.0);
    let mut turn = Phasor::at_random_phase(doppler_hz / rate_hz, &mut random);
    let mut on_the_way = VecDeque::from(vec![Complex64::ZERO; delay]);
    Box::new(move |sample| {
        on_the_way.push_back(sample);
        sample + on_the_way.pop_front().unwrap_or_default() * turn.next() * amplitude
    })
}
