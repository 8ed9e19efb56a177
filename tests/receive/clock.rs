//! The sample clock and the seconds, measured on the carrier's phase.

use std::f64::consts::TAU;

use longwave::simulation::Hazard;
use longwave::{Broadcast, Config, Event, Phase, Receiver, Station, Timebase};

use crate::radio::{Coverage, Measured, Radio};

fn radio(station: &str, cn0_dbhz: f64, duration_s: f64) -> Radio {
    Radio { duration_s, ..Radio::new(station.parse().unwrap(), cn0_dbhz, 7) }
}

fn assert_honest(radio: &Radio, measured: &Measured) {
    let ((miss_ppm, stated_ppm), (covered, timed)) =
        (measured.miss_ppm(radio).unwrap(), measured.covered());
    assert!(miss_ppm < 3.0 * stated_ppm, "{radio:?} {:?}", measured.summary);
    assert!(timed > 60 && covered * 10 > timed * 8, "{covered} of {timed}: {radio:?}");
}

fn runs(measured: &Measured) -> usize {
    let phases: Vec<Phase> = measured.seconds.iter().filter_map(|it| it.0.phase).collect();
    phases.chunk_by(|a, b| a.since_s == b.since_s).count()
}

#[test]
fn one_clock_is_measured_to_a_part_in_a_billion_and_carries_the_seconds() {
    for (seed, station) in (0..).zip(Station::all()) {
        let radio = Radio::new(station, 40.0, seed);
        let measured = radio.measure();
        let ((miss_ppm, stated_ppm), (bias_s, scatter_s)) =
            (measured.miss_ppm(&radio).unwrap(), measured.bias_and_scatter_s());
        assert_eq!((measured.summary.timebase, runs(&measured)), (Timebase::Carrier, 1));
        assert!(miss_ppm < 1e-4 && stated_ppm < 5e-4, "{:?}", measured.summary);
        assert!(bias_s.abs() < 60e-6 && scatter_s < 20e-6, "{station}: {bias_s} {scatter_s}");
    }
}

/// A true uncertainty covers 95 %, and 36 captures measure that to about 4 %.
#[test]
fn the_uncertainties_of_a_weak_signal_cover_the_truth() {
    let radio = |seed| Radio { one_clock: false, ..Radio::in_band(14.0..20.0, seed) };
    let coverage = Coverage::of((0..36).map(radio));
    assert!(coverage.of_clock() > 0.85 && coverage.of_seconds() > 0.85, "{coverage:?}");
    // A wide margin would cover the truth too, so the uncertainty must be near what is possible.
    assert!(coverage.misses_ppm.len() > 30 && coverage.median_uncertainty_ppm() < 12.0);
}

#[test]
fn a_tuner_on_another_oscillator_is_refused() {
    for station in ["jjy", "wwvb", "dcf77", "msf"] {
        let radio = Radio { tuner_ppm: 3.0, ..radio(station, 40.0, 400.0) };
        let measured = radio.measure();
        assert_eq!(measured.summary.timebase, Timebase::Refused, "{station}");
        assert_eq!(measured.seconds.last().unwrap().0.timebase, Timebase::Refused);
        assert!(measured.miss_ppm(&radio).unwrap().0 < 1.0, "{:?}", measured.summary);
        let tuner_ppm = measured.summary.carrier_error_ppm.unwrap() - radio.sent.clock_error_ppm;
        assert!((tuner_ppm - 3.0).abs() < 0.01, "{tuner_ppm}");
    }
}

#[test]
fn strong_wwvb_with_its_phase_code_is_tracked_to_microseconds_without_a_claim() {
    let measured = Radio { one_clock: false, ..radio("wwvb", 60.0, 300.0) }.measure();
    let (bias_s, scatter_s) = measured.bias_and_scatter_s();
    assert!(bias_s.abs() < 20e-6 && scatter_s < 10e-6, "{bias_s} {scatter_s}");
    assert_eq!(measured.summary.timebase, Timebase::Edges);
}

#[test]
fn a_lost_sample_breaks_the_count_of_cycles_and_leaves_the_rate_right() {
    for (station, lost) in [("msf", 3), ("wwvb", 25), ("dcf77", 300)] {
        let radio = Radio { loss: Some((200.0, lost)), ..radio(station, 45.0, 400.0) };
        let measured = radio.measure();
        assert_honest(&radio, &measured);
        assert!(runs(&measured) > 1 && measured.miss_ppm(&radio).unwrap().0 < 1e-3, "{station}");
    }
}

#[test]
fn a_fade_leaves_a_gap_and_a_long_one_a_break() {
    for (fade_s, expected) in [(10.0, 1), (150.0, 2)] {
        let radio = Radio { fade_s: (150.0, 150.0 + fade_s), ..radio("jjy", 40.0, 500.0) };
        let measured = radio.measure();
        assert_honest(&radio, &measured);
        let is_faded = |offset_s| (151.0..148.0 + fade_s).contains(&offset_s);
        assert!(measured.seconds.iter().all(|it| !is_faded(it.0.offset_s) || it.0.phase.is_none()));
        assert_eq!(runs(&measured), expected, "{fade_s}");
    }
}

#[test]
fn a_sky_wave_that_winds_the_phase_widens_the_uncertainty() {
    let radio = Radio { impairment: Some(Hazard::SkyWave.at(3.0, 1)), ..radio("msf", 50.0, 600.0) };
    let measured = radio.measure();
    assert_honest(&radio, &measured);
    let wound_ppm = measured.summary.carrier_error_ppm.unwrap() - radio.sent.clock_error_ppm;
    assert!(wound_ppm.abs() > 0.03, "{wound_ppm}");
}

#[test]
fn a_narrow_filters_delay_is_within_the_uncertainty() {
    let radio = Radio { impairment: Some(Hazard::FastAgc.at(2.0, 1)), ..radio("msf", 55.0, 200.0) };
    let measured = radio.measure();
    assert_honest(&radio, &measured);
    assert!(measured.bias_and_scatter_s().0 > 1e-3);
}

/// The carrier moves by 4 Hz, so the tuner follows it, and what it takes out must be put back.
#[test]
fn the_phase_of_a_crystal_that_warms_up_is_its_time_error() {
    const RATE_HZ: f64 = 1000.0;
    let gained_s = |true_s: f64| 70e-6 * (true_s + 200.0 * (-true_s / 200.0).exp_m1());
    let start = "2031-02-03T04:05:06Z".parse().unwrap();
    let mut broadcast = Broadcast::new("msf".parse().unwrap(), start, RATE_HZ);
    (broadcast.iq, broadcast.cn0_dbhz) = (true, Some(50.0));
    let mut transmitter = broadcast.transmitter().unwrap();
    let mut config = Config::new(RATE_HZ);
    (config.center_hz, config.one_clock) = (Some(59_900.0), true);
    let (mut receiver, mut events) = (Receiver::new(&config).unwrap(), Vec::new());
    let true_s = |own_s: f64| own_s - gained_s(own_s - gained_s(own_s));
    for second in (0..400).map(f64::from) {
        let mut samples = vec![longwave::Complex32::ZERO; RATE_HZ as usize];
        transmitter.steer(1.0, true_s(second + 1.0) - true_s(second));
        transmitter.fill(bytemuck::cast_slice_mut(&mut samples));
        for (i, sample) in (0..).zip(&mut samples) {
            let own_s = second + f64::from(i) / RATE_HZ;
            let cycles = 60e3 * true_s(own_s) - 59_900.0 * own_s;
            *sample *= longwave::Complex32::cis((TAU * cycles.fract()) as f32);
        }
        events.extend(receiver.push(longwave::Samples::Cf32(&samples)));
    }
    events.extend(receiver.finish());

    let mut seconds = events.iter().filter_map(|event| match event {
        Event::Second(second) => Some((second, second.phase?)),
        _ => None,
    });
    let misses_s: Vec<f64> = (seconds.clone())
        .map(|(it, phase)| phase.time_error_s - gained_s(true_s(it.tracked_offset_s).round() + 0.5))
        .collect();
    let worst_s = misses_s.iter().map(|miss_s| (miss_s - misses_s[20]).abs()).fold(0.0, f64::max);
    assert!(misses_s.len() > 380 && worst_s < 0.3e-6, "{}: {worst_s}", misses_s.len());
    assert_eq!(seconds.next_back().unwrap().0.timebase, Timebase::Carrier);
}
