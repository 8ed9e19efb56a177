//! Strong signals whose errors repeat. Each scene is first shown to decode without its mishap.

use longwave_core::{Complex32, Detector};
use longwave_sim::{Bend, Pulses, Scene, Score, Transmitter};

/// 2025-07-23 13:00:00 UTC.
const HOUR_S: f64 = 1_753_275_600.0;

fn wwvb(from_s: f64, duration_s: f64, phase_code: bool) -> Scene {
    let mut main = Transmitter::new("wwvb".parse().unwrap(), HOUR_S + from_s);
    main.phase_code = phase_code;
    Scene { flags: true, ..Scene::new(main, duration_s, 40.0) }
}

fn score(scene: &Scene) -> Score {
    Score::new(scene, &scene.receive(&scene.samples(), false))
}

fn gives_no_wrong_time(mut scene: Scene, mishap: impl FnOnce(&mut Transmitter)) {
    assert!(score(&scene).heard >= 2);
    mishap(scene.main_mut());
    let score = score(&scene);
    assert!(score.wrong.is_empty(), "{:?} for {scene:?}", score.wrong.first());
}

/// A dip that turns the 0 in one second of every frame into a perfect 1.
fn perfect_one(index: f64) -> impl FnOnce(&mut Transmitter) {
    let (from_s, added) = (index + 0.2, Complex32::ZERO);
    move |main| {
        main.pulses = Some(Pulses { period_s: 60.0, from_s, width_s: 0.3, gain: 0.141, added })
    }
}

#[test]
fn a_bit_of_the_year_that_is_always_too_wide_gives_no_other_year() {
    for (detector, live) in
        [(Detector::Auto, false), (Detector::Auto, true), (Detector::Slicer, false)]
    {
        let bend = Bend { index: 48, symbol: '1', share: 0.7, during_s: 0.0..f64::MAX };
        let scene = Scene { detector, live, ..wwvb(1195.0, 300.0, false) };
        gives_no_wrong_time(scene, |main| main.bends.push(bend));
    }
}

#[test]
fn the_phase_code_vetoes_a_date_through_its_six_minute_frame() {
    gives_no_wrong_time(wwvb(595.0, 550.0, true), perfect_one(48.0));
}

#[test]
fn the_six_minute_frame_vetoes_an_hour_by_itself() {
    gives_no_wrong_time(wwvb(598.0, 300.0, true), perfect_one(16.0));
}
