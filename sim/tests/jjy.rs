//! JJY as it is on the air: two transmitters, a call sign, and a spare transmitter.

use longwave_core::{Basis, Complex32, Config, Event, Receiver, Samples, State};
use longwave_sim::{Scene, Transmitter};

/// 2025-07-23 13:11:55 UTC. The call sign begins 225 s later.
const START_S: f64 = 1_753_276_315.0;

fn jjy(start_s: f64) -> Transmitter {
    Transmitter::new("jjy".parse().unwrap(), start_s)
}

fn states_after_lock(scene: &Scene) -> Vec<State> {
    let events = scene.receive(&scene.samples(), false).into_iter().map(|report| report.event);
    let states =
        events.filter_map(|it| if let Event::Status(it) = it { Some(it.state) } else { None });
    states.skip_while(|&state| state != State::Locked).collect()
}

#[test]
fn the_call_sign_and_a_jump_of_phase_leave_it_locked() {
    for (cn0_dbhz, jump_rad) in [(20.0, 1.5), (35.0, 3.1), (55.0, -2.0)] {
        let mut scene =
            Scene { live: true, flags: true, ..Scene::new(jjy(START_S), 280.4, cn0_dbhz) };
        let spare = Transmitter {
            gain: scene.main().gain * Complex32::cis(jump_rad),
            ..scene.main().clone()
        };
        scene.append(spare, 60.0);
        assert_eq!(states_after_lock(&scene), [State::Locked], "{cn0_dbhz} dB-Hz");
    }
}

#[test]
fn the_seconds_of_the_call_sign_are_confirmed() {
    let scene = Scene { live: true, flags: true, ..Scene::new(jjy(START_S), 250.0, 40.0) };
    let is_confirmed = |event: &Event| matches!(event, Event::Second(it) if it.offset_s > 219.5 && it.basis == Some(Basis::Confirmed));
    let reports = scene.receive(&scene.samples(), false);
    assert!(reports.iter().filter(|report| is_confirmed(&report.event)).count() >= 28);
}

/// Each summary's frequency and count of minutes, with both transmitters 12 dB apart in one stream.
fn summaries(radio_hz: Option<f64>, hours_apart: f64) -> Vec<(Option<f64>, u64)> {
    const RATE_HZ: f64 = 24_000.0;
    let low = Transmitter { carrier_hz: -10_500.0, ..jjy(START_S) };
    let high = Transmitter {
        carrier_hz: 9_500.0,
        gain: 0.25.into(),
        ..jjy(START_S + 3600.0 * hours_apart)
    };
    let mut scene = Scene { rate_hz: RATE_HZ, ..Scene::new(low, 130.0, 50.0) };
    scene.segments[0].other = Some(high);
    let longwave_sim::Samples::Iq(samples) = scene.samples() else {
        panic!("the scene has no module")
    };

    let mut config = Config::new(RATE_HZ);
    (config.center_hz, config.radio_hz) = (Some(50_500.0), radio_hz);
    let mut receiver = Receiver::new(&config).unwrap();
    receiver.push(Samples::Cf32(&samples));
    let summary = |event| {
        if let Event::Summary(it) = event { Some((it.frequency_hz, it.minutes)) } else { None }
    };
    let mut all: Vec<_> = receiver.finish().into_iter().filter_map(summary).collect();
    all.sort_by(|a, b| a.partial_cmp(b).unwrap());
    all
}

#[test]
fn each_transmitter_has_its_own_minutes_and_a_name_selects_one() {
    for hours_apart in [0.0, 3.0] {
        assert_eq!(summaries(None, hours_apart), [(Some(40e3), 2), (Some(60e3), 2)]);
    }
    assert_eq!(summaries(Some(60e3), 0.0), [(Some(60e3), 2)]);
    assert_eq!(summaries(Some(40e3), 0.0), [(Some(40e3), 2)]);
}
