//! What two channels are is worked out from what they hold.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::build::wav;
use super::signals::levels;
use super::*;

const RATE: u32 = 4000;

/// Makes each frame from a keyed carrier at `carrier_hz`, as I and Q, and two samples of noise.
fn stereo(carrier_hz: f32, frame: impl Fn([f32; 2], [f32; 2]) -> [f32; 2]) -> Vec<f32> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let keyed = levels(10, RATE.into()).into_iter().enumerate().flat_map(|(n, is_low)| {
        let (q, i) =
            (std::f32::consts::TAU * (carrier_hz * n as f32 / RATE as f32).fract()).sin_cos();
        let noise = [(); 2].map(|()| 0.05 * random.sample::<f32, _>(StandardNormal));
        frame([i, q].map(|x| x * if is_low { 0.015 } else { 0.1 }), noise)
    });
    keyed.collect()
}

fn reading(numbers: &[f32], overrides: Overrides) -> Contents {
    read_files(&[("a.wav", &wav(numbers, "f32", 2, RATE))], overrides).unwrap()
}

#[test]
fn every_use_of_two_channels() {
    type Frame = fn([f32; 2], [f32; 2]) -> [f32; 2];
    let uses: [(&str, Frame); 18] = [
        ("IQ", |[i, q], [a, b]| [i + a, q + b]),
        ("IQ", |[i, q], [a, b]| [i + a + 0.3, 0.8 * q + 0.1 * i + b - 0.2]),
        ("IQ", |_, noise| noise),
        ("left channel", |[i, _], [a, _]| [i + a, i + a]),
        ("the same audio twice", |[i, _], [a, _]| [i + a, 0.7 * (i + a)]),
        ("the same audio twice in antiphase", |[i, _], [a, _]| [i + a, -i - a]),
        ("two antennas", |[i, _], [a, b]| [i + a, 0.7 * i + b]),
        ("two antennas", |[i, _], [a, b]| [i + a, b - i]),
        ("two antennas", |[i, q], [a, b]| [i + a, 0.7 * (i + q) + b]),
        ("two antennas", |[i, _], [a, b]| [i / 99.0 + a, a + b / 30.0]),
        ("two antennas", |[i, _], [a, b]| [a, (i / 5.0 + b) / 30.0]),
        ("two antennas", |[i, _], [a, b]| [i + a, a + b / 30.0]),
        ("IQ", |[i, q], [a, b]| [i / 99.0 + a, 0.7 * (q / 99.0 + b) + 0.2 * a]),
        ("left channel", |[i, _], [a, _]| [i + a, 0.0]),
        ("right channel", |[i, _], [a, _]| [0.1, i + a]),
        ("right channel", |[i, _], [a, b]| [b, i + a]),
        ("right channel", |[i, _], [a, b]| [6.0 * b, (i + a) / 10.0]),
        ("left channel", |[i, _], [a, b]| [i + a, (i + b) / 300.0]),
    ];
    for (n, (wanted, frame)) in uses.into_iter().enumerate() {
        let contents = reading(&stereo(700.0, frame), Overrides::default());
        assert_eq!(contents.description, format!("WAV, {wanted}"), "case {n}");
    }
}

#[test]
fn iq_at_zero_hertz_stays_iq_whatever_its_phase() {
    for [i_share, q_share] in [[1.0, 0.0], [0.0, 1.0], [0.7, 0.7], [0.7, -0.7]] {
        let numbers =
            stereo(0.0, |[i, _], [a, b]| [i * i_share + a / 99.0, i * q_share + b / 99.0]);
        assert_eq!(reading(&numbers, Overrides::default()).description, "WAV, IQ");
    }
    let clean = stereo(0.0, |[i, _], _| [i, 0.0]);
    assert_eq!(reading(&clean, Overrides::default()).description, "WAV, IQ");
}

#[test]
fn swapped_iq_is_put_right_when_the_carriers_place_is_known() {
    let straight = stereo(500.0, |[i, q], [a, b]| [i + a, q + b]);
    let swapped = stereo(500.0, |[i, q], [a, b]| [q + b, i + a]);
    let by_center = Overrides { center_hz: Some(77e3), ..Overrides::default() };
    for overrides in [by_center, Overrides { carrier_hz: Some(500.0), ..Overrides::default() }] {
        assert_eq!(reading(&straight, overrides).numbers, straight);
        assert_eq!(reading(&swapped, overrides).numbers, straight);
    }
}

#[test]
fn leading_silence_and_nan_hide_nothing_and_lose_nothing() {
    let mut numbers = vec![0.0; 60 * 2 * RATE as usize];
    numbers.extend(stereo(700.0, |[i, _], [a, b]| [b, i + a]));
    let right: Vec<f32> = numbers.iter().copied().skip(1).step_by(2).collect();
    numbers[490_000] = f32::NAN;
    numbers[490_002] = f32::INFINITY;
    assert_eq!(reading(&numbers, Overrides::default()).numbers, right);
}

#[test]
fn the_signal_is_found_among_many_channels_and_the_flag_comes_first() {
    let pairs = stereo(700.0, |[i, _], [a, b]| [b, i + a]);
    let four: Vec<f32> = pairs.chunks(2).flat_map(|pair| [pair[0], 0.0, pair[1], 0.0]).collect();
    assert_eq!(
        read("a.wav", &wav(&four, "f32", 4, RATE)).unwrap().description,
        "WAV, channel 3 of 4"
    );
    let told = |which: &str| Overrides { channels: which.parse().ok(), ..Overrides::default() };
    assert_eq!(reading(&pairs, told("left")).numbers[1], pairs[2]);
    assert_refused(read_files(&[("a.wav", &wav(&pairs, "f32", 2, RATE))], told("3")), "--channel");
}
