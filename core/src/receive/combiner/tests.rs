//! The combiner against the theory of the optimal beamformer.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::Combiner;

const RATE_HZ: f64 = 1000.0;
const CARRIER_HZ: f64 = 251.3;
const SECONDS: usize = 60;

/// Two crossed loops. Each has noise of its own with a variance of 1.
#[derive(Clone, Copy)]
struct Scene {
    /// For a loop that points at the station.
    cn0_dbhz: f64,
    station_deg: f64,
    /// The second loop's phase shift for the station.
    phase_deg: f64,
    /// The noise source's amplitude and its bearing in degrees, at a time in seconds.
    source: fn(f64) -> (f64, f64),
    /// The amplitude of the source's harmonics of 50 Hz.
    comb: f64,
}

const QUIET: Scene =
    Scene { cn0_dbhz: 30.0, station_deg: 45.0, phase_deg: 0.0, source: |_| (0.0, 0.0), comb: 0.0 };
/// An amplitude 30 dB over the floor.
const LOUD: f64 = 31.6;

/// The keyed carrier, with an amplitude of 1.
fn keyed(n: usize) -> Complex64 {
    let time_s = n as f64 / RATE_HZ;
    Complex64::from_polar(if time_s.fract() < 0.2 { 0.15 } else { 1.0 }, TAU * CARRIER_HZ * time_s)
}

impl Scene {
    fn amplitude(self) -> f64 {
        (4.0 * 10f64.powf(self.cn0_dbhz / 10.0) / RATE_HZ).sqrt()
    }

    fn antennas(self) -> Vec<[f32; 2]> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
        let (sin, cos) = self.station_deg.to_radians().sin_cos();
        let station = [cos.into(), Complex64::from_polar(sin, self.phase_deg.to_radians())];
        let sample = |n: usize| {
            let mut noise = || random.sample::<f64, _>(StandardNormal);
            let time_s = n as f64 / RATE_HZ;
            let (amplitude, bearing_deg) = (self.source)(time_s);
            let comb: f64 = (1..10).map(|k| (TAU * 50.0 * f64::from(k) * time_s).cos()).sum();
            let source = amplitude * noise() + self.comb * comb;
            let (sin, cos) = bearing_deg.to_radians().sin_cos();
            let carrier = keyed(n) * self.amplitude();
            [0, 1].map(|k| ((carrier * station[k]).re + source * [cos, sin][k] + noise()) as f32)
        };
        (0..SECONDS * RATE_HZ as usize).map(sample).collect()
    }

    /// The output's C/N0 from a second on, less that of a loop that points at the station and
    /// hears no source. One complex gain is fitted to it all, so a change of phase counts as noise.
    fn loss_db(self, from_s: usize) -> f64 {
        let (output, start) = (combined(&self.antennas()).0, from_s * RATE_HZ as usize);
        let samples = || (start..output.len()).map(|n| (f64::from(output[n]), keyed(n)));
        let energy: f64 = samples().map(|(_, carrier)| carrier.norm_sqr() / 2.0).sum();
        let gain = samples().map(|(y, carrier)| y * carrier.conj()).sum::<Complex64>() / energy;
        let residual: f64 = samples().map(|(y, carrier)| (y - (gain * carrier).re).powi(2)).sum();
        let variance = residual / (output.len() - start) as f64;
        -10.0 * (gain.norm_sqr() / variance / self.amplitude().powi(2)).log10()
    }
}

fn combined(antennas: &[[f32; 2]]) -> (Vec<f32>, Combiner) {
    let (mut combiner, mut output) = (Combiner::new(RATE_HZ).unwrap(), Vec::new());
    combiner.push(antennas, &mut output);
    combiner.finish(&mut output);
    (output, combiner)
}

/// The optimal beamformer's loss to a source of amplitude [`LOUD`] at an angle to the station.
fn least_loss_db(angle_deg: f64) -> f64 {
    let share = LOUD * LOUD / (1.0 + LOUD * LOUD);
    -10.0 * (1.0 - share * angle_deg.to_radians().cos().powi(2)).log10()
}

#[test]
fn in_independent_noise_all_of_both_antennas_is_used() {
    // At 45 degrees, no loss is a gain of 3 dB over either loop.
    for (cn0_dbhz, station_deg, phase_deg) in [
        (17.0, 45.0, 0.0),
        (30.0, 45.0, 180.0),
        (30.0, 45.0, 70.0),
        (30.0, 90.0, 0.0),
        (55.0, 20.0, -120.0),
    ] {
        let loss_db = Scene { cn0_dbhz, station_deg, phase_deg, ..QUIET }.loss_db(0);
        assert!(loss_db.abs() < 0.5, "{cn0_dbhz} dB-Hz, {station_deg}, {phase_deg}: {loss_db}");
    }
}

#[test]
fn a_noise_source_costs_what_theory_says() {
    for cn0_dbhz in [20.0, 35.0] {
        for angle_deg in [20.0, 45.0, 90.0, 135.0] {
            let station_deg = 30.0 + angle_deg;
            let scene = Scene { cn0_dbhz, station_deg, source: |_| (LOUD, 30.0), ..QUIET };
            let excess_db = scene.loss_db(0) - least_loss_db(angle_deg);
            assert!(excess_db.abs() < 1.0, "{cn0_dbhz} dB-Hz, {angle_deg}: {excess_db}");
        }
    }
}

#[test]
fn the_lines_of_a_noise_source_are_not_taken_for_the_station() {
    // One of them is 1.3 Hz from the carrier, and 26 dB stronger.
    let scene = Scene { station_deg: 100.0, source: |_| (3.0, 40.0), comb: 40.0, ..QUIET };
    let excess_db = scene.loss_db(0) - least_loss_db(60.0);
    assert!(excess_db < 1.0, "{excess_db}");
}

#[test]
fn the_null_follows_a_source_that_moves_or_is_switched_on() {
    let moving = Scene { source: |time_s| (LOUD, 120.0 + time_s / 2.0), ..QUIET };
    assert!(moving.loss_db(0) < 1.5, "{}", moving.loss_db(0));
    let late = Scene { source: |time_s| (if time_s < 20.0 { 0.0 } else { LOUD }, 90.0), ..QUIET };
    assert!(late.loss_db(24) < least_loss_db(45.0) + 1.0, "{}", late.loss_db(24));
}

#[test]
fn the_reported_gain_is_that_over_the_better_antenna() {
    let source = Scene { cn0_dbhz: 35.0, station_deg: 0.0, source: |_| (LOUD, 45.0), ..QUIET };
    let source_db = 10.0 * (1.0 + LOUD * LOUD / 2.0).log10() - least_loss_db(45.0);
    for (scene, wanted_db, tolerance_db) in [(QUIET, 3.0, 0.5), (source, source_db, 1.5)] {
        let gain = combined(&scene.antennas()).1.gain().unwrap();
        assert!((gain.gain_db - wanted_db).abs() < tolerance_db, "{gain:?}, not {wanted_db}");
        assert!((gain.carrier_hz - CARRIER_HZ).abs() < 4.0, "{gain:?}");
    }
    assert_eq!(combined(&Scene { cn0_dbhz: -99.0, ..QUIET }.antennas()).1.gain(), None);
}

#[test]
fn a_clean_signal_passes_unchanged_and_undelayed() {
    for shares in [[1.0, 0.0], [0.6, -0.8], [0.8, 0.6]] {
        let clean: Vec<f32> = (0..20_000).map(|n| keyed(n).re as f32).collect();
        let antennas: Vec<_> = clean.iter().map(|x| shares.map(|share| share * x)).collect();
        let output = combined(&antennas).0;
        let error: f32 = output.iter().zip(&clean).map(|(y, x)| (y - x).powi(2)).sum();
        assert!(error < 1e-4 * clean.iter().map(|x| x * x).sum::<f32>(), "{shares:?}: {error}");
    }
}

#[test]
fn buffers_gaps_and_bad_samples_lose_nothing() {
    let mut antennas = QUIET.antennas()[..12_345].to_vec();
    antennas[..700].fill([0.0; 2]);
    antennas[5000] = [f32::NAN, f32::INFINITY];
    let whole = combined(&antennas).0;
    assert!(whole.len() == antennas.len() && whole.iter().all(|y| y.is_finite()));

    let (mut combiner, mut output) = (Combiner::new(RATE_HZ).unwrap(), Vec::new());
    antennas.chunks(77).for_each(|piece| combiner.push(piece, &mut output));
    assert_eq!(output.len() + combiner.held_samples(), antennas.len());
    combiner.finish(&mut output);
    assert_eq!(output, whole);
    for length in [0, 1, 128, 300] {
        output.clear();
        combiner.push(&antennas[1000..][..length], &mut output);
        combiner.finish(&mut output);
        assert_eq!(output.len(), length);
    }
}
