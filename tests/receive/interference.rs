//! A comb of mains harmonics on the carrier, and a narrow crystal filter in the radio.

use std::f64::consts::{PI, TAU};

use chrono::DateTime;
use longwave::simulation::Transmission;
use longwave::{Complex32, Config, Event, Receiver, Samples};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const RATE_HZ: f64 = 500.0;
const CARRIER_HZ: f64 = 31.0;
/// The capture begins 20 s before a minute, and holds three whole ones.
const DURATION_S: f64 = 205.0;

/// A station with no noise.
fn station(name: &str) -> Vec<Complex32> {
    let sent = Transmission {
        station: name.parse().unwrap(),
        start: DateTime::from_timestamp(1_763_457_580, 0).unwrap(),
        carrier_hz: CARRIER_HZ,
        phase_code: true,
        leap: None,
        cn0_dbhz: None,
        clock_error_ppm: 0.0,
        fading_hz: 0.0,
        impulses_per_s: 0.0,
        seed: 1,
    };
    let mut samples = vec![Complex32::ZERO; (DURATION_S * RATE_HZ) as usize];
    sent.begin_with(RATE_HZ, None)(&mut samples);
    samples
}

fn add_noise(samples: &mut [Complex32], cn0_dbhz: f64, seed: u64) {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let variance = RATE_HZ / 10_f64.powf(cn0_dbhz / 10.0);
    for sample in samples {
        let size = (-variance * (1.0 - random.random::<f64>()).ln()).sqrt();
        *sample += Complex32::from_polar(size as f32, random.random_range(0.0..TAU) as f32);
    }
}

/// Adds seven teeth as strong as the carrier. The middle one swings about `offset_hz` from it.
fn add_comb(samples: &mut [Complex32], mains_hz: f64, offset_hz: f64, swing_hz: f64, seed: u64) {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let phases_rad = [(); 7].map(|()| random.random_range(0.0..TAU));
    let (period_s, start_rad) = (random.random_range(100.0..300.0), random.random_range(0.0..TAU));
    for (i, sample) in samples.iter_mut().enumerate() {
        let time_s = i as f64 / RATE_HZ;
        let wander_rad = swing_hz * period_s * (TAU * time_s / period_s + start_rad).sin();
        for (k, phase_rad) in (-3..=3).map(f64::from).zip(phases_rad) {
            // The middle tooth is about the thousandth harmonic, and each wanders in proportion.
            let rad = TAU * (CARRIER_HZ + offset_hz + k * mains_hz) * time_s
                + wander_rad * (1.0 + k / 1000.0);
            *sample += Complex32::cis(((rad + phase_rad) % TAU) as f32);
        }
    }
}

/// One pole, `width_hz` wide between its half-power points and `detuning_hz` above the carrier.
fn filter(samples: &mut [Complex32], width_hz: f64, detuning_hz: f64) {
    let decay = (-PI * width_hz / RATE_HZ).exp() as f32;
    let pole = Complex32::from_polar(decay, (TAU * (CARRIER_HZ + detuning_hz) / RATE_HZ) as f32);
    let mut held = Complex32::ZERO;
    for sample in samples {
        held = held * pole + *sample * (1.0 - decay);
        *sample = held;
    }
}

/// Decodes with no flags. Returns how far each minute is from its true place, and the warnings.
fn decode(samples: &[Complex32]) -> (Vec<f64>, String) {
    let mut receiver = Receiver::new(&Config::new(RATE_HZ)).unwrap();
    let mut events = receiver.push(Samples::Cf32(samples));
    events.extend(receiver.finish());
    let (mut errors_s, mut warnings) = (Vec::new(), String::new());
    for event in events {
        match event {
            Event::Minute(it) => {
                errors_s.push(it.offset_s - (it.utc.timestamp() - 1_763_457_580) as f64);
            }
            Event::Summary(summary) => warnings += &summary.warnings.join("; "),
            _ => {}
        }
    }
    (errors_s, warnings)
}

#[track_caller]
fn expect_minutes(errors_s: &[f64], count: usize, tolerance_s: f64, case: &str) {
    let is_placed = errors_s.iter().all(|error_s| error_s.abs() < tolerance_s);
    assert!(errors_s.len() >= count && is_placed, "{case}: {errors_s:?}");
}

#[test]
fn a_wandering_comb_is_cancelled_and_is_not_called_drift() {
    let cases = [("wwvb", 60.0, 2.0, 12.0), ("jjy", 50.0, 0.0, 1.0), ("msf", 50.04, 20.0, 45.0)];
    for (seed, (name, mains_hz, offset_hz, swing_hz)) in (0..).zip(cases) {
        let mut samples = station(name);
        add_comb(&mut samples, mains_hz, offset_hz, swing_hz, seed);
        add_noise(&mut samples, 35.0, seed);
        let (errors_s, warnings) = decode(&samples);
        // The canceller needs 3 s to start, which may cost the first minute.
        expect_minutes(&errors_s, 2, 0.005, name);
        assert!(!warnings.contains("drifts"), "{name}: {warnings}");
    }
}

#[test]
fn a_narrow_filter_after_the_noise_is_measured_and_its_delay_is_taken_out() {
    let cases = [("jjy", 0.8, 0.0), ("wwvb", 0.5, 0.1), ("dcf77", 2.0, -0.5), ("msf", 5.0, 0.0)];
    for (seed, (name, width_hz, detuning_hz)) in (0..).zip(cases) {
        let mut samples = station(name);
        add_noise(&mut samples, 35.0, seed);
        filter(&mut samples, width_hz, detuning_hz);
        let (errors_s, warnings) = decode(&samples);
        expect_minutes(&errors_s, 3, 0.01, name);
        let measured_hz: f64 = warnings.split(' ').find_map(|word| word.parse().ok()).unwrap();
        assert!((measured_hz / width_hz - 1.0).abs() < 0.21, "{name}: {warnings}");
    }
}

#[test]
fn a_narrow_filter_before_the_noise_is_equalised() {
    for (seed, (name, width_hz)) in (0..).zip([("jjy", 0.8), ("wwvb", 1.5), ("dcf77", 4.0)]) {
        let mut samples = station(name);
        filter(&mut samples, width_hz, 0.0);
        add_noise(&mut samples, 40.0, seed);
        expect_minutes(&decode(&samples).0, 3, 0.02, name);
    }
}

#[test]
fn slow_edges_with_no_delay_are_not_taken_for_a_narrow_filter() {
    let mut samples = station("jjy");
    let mix = |i: usize| Complex32::cis((TAU * CARRIER_HZ * i as f64 / RATE_HZ % TAU) as f32);
    let baseband: Vec<Complex32> = (0..).zip(&samples).map(|(i, x)| x * mix(i).conj()).collect();
    // A centred moving mean over 150 ms.
    for (i, window) in (37..).zip(baseband.windows(75)) {
        samples[i] = window.iter().sum::<Complex32>() / 75.0 * mix(i);
    }
    add_noise(&mut samples, 40.0, 0);
    let (errors_s, warnings) = decode(&samples);
    expect_minutes(&errors_s, 3, 0.02, "ramps");
    assert!(!warnings.contains("filter"), "{warnings}");
}
