//! A station that shares its carrier with a steady carrier, or with another station.

use std::f64::consts::TAU;

use chrono::TimeDelta;
use longwave_core::simulation::Transmission;
use longwave_core::{Basis, Cause, Complex32, Config, Event, Receiver, Samples};

const RATE_HZ: f64 = 500.0;
const CARRIER_HZ: f64 = 70.0;
/// This holds three whole frames.
const DURATION_S: f64 = 200.0;

fn station(name: &str, cn0_dbhz: f64) -> Transmission {
    Transmission {
        station: name.parse().unwrap(),
        start: "2031-05-17T08:21:49.37Z".parse().unwrap(),
        carrier_hz: CARRIER_HZ,
        phase_code: true,
        leap: None,
        cn0_dbhz: Some(cn0_dbhz),
        clock_error_ppm: 0.0,
        fading_hz: 0.0,
        impulses_per_s: 0.0,
        seed: 1,
    }
}

fn samples(sent: &Transmission) -> Vec<Complex32> {
    let mut samples = vec![Complex32::ZERO; (DURATION_S * RATE_HZ) as usize];
    sent.begin(RATE_HZ)(&mut samples);
    samples
}

/// A carrier so many dB above the station's.
fn carrier(level_db: f32, frequency_hz: f64, phase_rad: f64) -> impl Iterator<Item = Complex32> {
    (0..).map(move |n| {
        let rad = (phase_rad + TAU * frequency_hz * f64::from(n) / RATE_HZ) % TAU;
        Complex32::from_polar(10_f32.powf(level_db / 20.0), rad as f32)
    })
}

fn decode(own: Vec<Complex32>, other: impl Iterator<Item = Complex32>) -> Vec<Event> {
    let sum: Vec<Complex32> = own.iter().zip(other).map(|(a, b)| (a + b) * 0.01).collect();
    let mut receiver = Receiver::new(&Config::new(RATE_HZ)).unwrap();
    let mut events = receiver.push(Samples::Cf32(&sum));
    events.extend(receiver.finish());
    events
}

/// Every minute is right, and at least two of each station were heard.
#[track_caller]
fn expect_minutes(events: &[Event], stations: &[Transmission]) {
    let mut heard = vec![0; stations.len()];
    for event in events {
        let Event::Minute(minute) = event else { continue };
        let index = stations.iter().position(|it| it.station == minute.station).unwrap();
        let true_s = (minute.utc - stations[index].start).as_seconds_f64();
        assert!((minute.offset_s - true_s).abs() < 0.025, "{minute:?}");
        heard[index] += usize::from(minute.basis != Basis::Holdover);
    }
    assert!(heard.iter().all(|&count| count >= 2), "{heard:?} from {stations:?}");
}

#[test]
fn a_station_is_read_under_a_steady_carrier() {
    // In quadrature the keying hardly changes the power, and in antiphase it is upside down.
    let cases = [
        ("jjy", 10.0, 0.0, TAU / 2.0),
        ("wwvb", 0.0, 0.02, 1.0),
        ("dcf77", 20.0, 0.0, TAU / 4.0),
        ("msf", 20.0, -0.02, 2.0),
    ];
    for (name, level_db, beat_hz, phase_rad) in cases {
        let sent = station(name, 35.0);
        let steady = carrier(level_db, CARRIER_HZ + beat_hz, phase_rad);
        expect_minutes(&decode(samples(&sent), steady), &[sent]);
    }
}

#[test]
fn two_stations_on_one_carrier_are_both_read() {
    for (weak, strong, level_db) in
        [("wwvb", "msf", 20.0), ("jjy", "wwvb", 2.5), ("msf", "jjy", 10.0)]
    {
        let weak = station(weak, 25.0);
        let start = weak.start + TimeDelta::milliseconds(20);
        let strong = Transmission { start, cn0_dbhz: None, ..station(strong, 0.0) };
        let path = carrier(level_db, 0.003, 2.1);
        let other = samples(&strong).into_iter().zip(path).map(|(x, gain)| x * gain);
        expect_minutes(&decode(samples(&weak), other), &[weak, strong]);
    }
}

#[test]
fn a_shared_carrier_that_gives_no_time_is_named_as_the_cause() {
    // Seconds in a scrambled order have the station's symbols, and never its frames.
    let sent =
        Transmission { start: "2031-05-17T08:21:49Z".parse().unwrap(), ..station("jjy", 35.0) };
    let ordered = samples(&sent);
    let seconds: Vec<&[Complex32]> = ordered.chunks(RATE_HZ as usize).collect();
    let scrambled =
        (0..seconds.len()).flat_map(|n| seconds[n * (n + 1) / 2 % 199]).copied().collect();
    let events = decode(scrambled, carrier(10.0, CARRIER_HZ + 0.01, 1.0));
    let Some(Event::Summary(summary)) = events.last() else { panic!("no summary") };
    assert_eq!(summary.cause, Some(Cause::TwoSignals));
}
