//! The generator and the scorer, without which a run that finds nothing would prove nothing.

use longwave_core::{Complex32, Event, Station};
use longwave_sim::{
    KINDS, Module, Pulses, Report, Samples, Scene, Score, Transmitter, Verdict, is_fair, judge,
};

/// 2025-07-23 13:36:55.3 UTC.
const START_S: f64 = 1_753_277_815.3;

fn scene(station: &str, duration_s: f64, cn0_dbhz: f64) -> Scene {
    let mut main = Transmitter::new(station.parse().unwrap(), START_S);
    (main.carrier_hz, main.clock_error_ppm, main.bulletin.dut1_tenths) = (0.2, 10.0, -3);
    Scene { flags: true, ..Scene::new(main, duration_s, cn0_dbhz) }
}

fn receive(scene: &Scene) -> Vec<Report> {
    scene.receive(&scene.samples(), false)
}

fn expect_minutes(scene: &Scene) {
    let score = Score::new(scene, &receive(scene));
    assert!(score.heard >= 2 && score.wrong.is_empty(), "{score:?} for {scene:?}");
}

#[test]
fn every_station_decodes_from_iq_and_from_a_module() {
    for station in Station::all() {
        let clean = scene(station.name(), 200.0, 45.0);
        expect_minutes(&clean);
        if station.name() != "als162" {
            let module = Some(Module { bandwidth_hz: 30.0, threshold: 0.5, inverted: true });
            expect_minutes(&Scene { module, rate_hz: 100.0, ..clean });
        }
    }
}

/// The amplitude codes alone give no time at these strengths.
#[test]
fn the_phase_codes_decode() {
    expect_minutes(&scene("wwvb", 600.0, 7.0));
    expect_minutes(&Scene { rate_hz: 2000.0, ..scene("dcf77", 600.0, 12.0) });
}

#[test]
fn the_noise_has_the_stated_density() {
    let mut noise = scene("jjy", 200.0, 20.0);
    noise.main_mut().gain = Complex32::ZERO;
    let Samples::Iq(samples) = noise.samples() else { panic!("there is no module") };
    let power = samples.iter().map(|it| f64::from(it.norm_sqr())).sum::<f64>() / 100_000.0;
    assert!((power / 5.0 - 1.0).abs() < 0.01, "500 Hz at 20 dB-Hz has the power 5, not {power}");
}

#[test]
fn a_wrong_time_place_or_station_is_flagged() {
    let scene = scene("wwvb", 200.0, 45.0);
    let (samples, reports) = (scene.samples(), receive(&scene));
    for fault in 0..4 {
        let mut reports = reports.clone();
        let spoiled = reports.iter_mut().any(|report| {
            match (&mut report.event, fault) {
                (Event::Minute(it), 0) => it.offset_s += 0.06,
                (Event::Minute(it), 1) => it.utc += std::time::Duration::from_secs(3600),
                (Event::Minute(it), 2) => it.station = "jjy".parse().unwrap(),
                (Event::Second(it), 3) if it.utc.is_some() => it.tracked_offset_s -= 1.0,
                _ => return false,
            }
            true
        });
        let wrong = Score::new(&scene, &reports).wrong;
        assert!(spoiled && wrong.len() == 1, "fault {fault}: {wrong:?}");
        assert!(matches!(judge(&scene, &samples, &wrong), Verdict::Wrong { nats: None, .. }));
    }
}

/// The times of a capture with no jump are scored against one whose last 70 s are a day later.
#[test]
fn a_missed_jump_is_excepted_only_if_it_is_faint() {
    let reports = receive(&scene("wwvb", 270.0, 45.0));
    let verdict = |cn0_dbhz| {
        let mut jumped = scene("wwvb", 200.0, cn0_dbhz);
        jumped.main_mut().phase_code = false;
        jumped.append(jumped.main().shifted(86_400.0), 70.0);
        judge(&jumped, &jumped.samples(), &Score::new(&jumped, &reports).wrong)
    };
    assert!(matches!(verdict(-10.0), Verdict::Excepted { .. }));
    // Days 204 and 205 differ in one bit: 0.3 s × (1 − 0.141)² × 10,000 Hz = 2,214 ± 67 nats.
    let Verdict::Wrong { nats: Some(nats), .. } = verdict(40.0) else { panic!("not flagged") };
    assert!((nats - 2214.0).abs() < 250.0, "{nats}");
}

#[test]
fn a_dip_that_makes_a_perfect_bit_is_unfair_unless_the_phase_code_tells() {
    let is_fair_with = |width_s, phase_code| {
        let mut dipped = scene("wwvb", 180.0, 45.0);
        let (from_s, added) = (33.2, Complex32::ZERO);
        dipped.main_mut().pulses =
            Some(Pulses { period_s: 60.0, from_s, width_s, gain: 0.141, added });
        dipped.main_mut().phase_code = phase_code;
        is_fair(&dipped)
    };
    assert!(!is_fair_with(0.3, false));
    assert!(is_fair_with(0.3, true));
    assert!(is_fair_with(0.21, false));
}

#[test]
fn every_kind_gives_equal_scenes_for_equal_seeds() {
    for kind in &KINDS {
        let [first, again, other] = [1, 1, 2].map(|seed| format!("{:?}", kind.scene(seed)));
        assert!(first == again && first != other, "{}", kind.name);
    }
}
