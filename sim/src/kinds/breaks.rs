//! Scenes in which the time jumps: splices, lost samples, slips and a transmitter that is set anew.

use longwave_core::station::Bulletin;

use super::draw::{CENTURY, DAY_S, Draw};
use crate::scene::Scene;
use crate::transmitter::Transmitter;

/// Appends a segment whose time has jumped. In half of the jumps the carrier's phase jumps too.
fn jump(draw: &mut Draw, scene: &mut Scene, by_s: f64, duration_s: f64) {
    let mut next = scene.last().shifted(by_s);
    if draw.chance(0.5) {
        next.gain = draw.phasor();
    }
    scene.append(next, duration_s);
}

/// One to three jumps, each by as many seconds as `step_s` gives for the capture so far.
fn jumps(draw: &mut Draw, step_s: fn(&mut Draw, &Scene) -> f64) -> Scene {
    let mut scene = draw.plain();
    for _ in 0..draw.one_of(&[1, 2, 3]) {
        let (by_s, duration_s) = (step_s(draw, &scene), draw.length_s() / 2.0);
        jump(draw, &mut scene, by_s, duration_s);
    }
    scene
}

pub fn splices(draw: &mut Draw) -> Scene {
    let mut scene = Scene { flags: false, ..draw.plain() };
    for _ in 0..draw.one_of(&[1, 2, 3]) {
        let station = if draw.chance(0.7) { scene.main().station } else { draw.any_station() };
        let mut next = Transmitter { gain: draw.gain(-3.0..3.0), ..draw.transmitter(station) };
        next.carrier_hz += scene.main().carrier_hz.round();
        scene.append(next, draw.length_s() / 2.0);
    }
    scene
}

pub fn dropped_samples(draw: &mut Draw) -> Scene {
    jumps(draw, |draw, _| match draw.chance(0.5) {
        true => draw.whole(1..30),
        false => draw.log_uniform(0.003..10.0),
    })
}

pub fn round_jumps(draw: &mut Draw) -> Scene {
    jumps(draw, |draw, scene| {
        let units_s = [60.0, 3600.0, DAY_S, 7.0 * DAY_S, 365.0 * DAY_S, 1461.0 * DAY_S];
        let step_s = draw.one_of(&units_s) * draw.whole(1..4) * draw.sign();
        if CENTURY.contains(&(scene.last().start_s + step_s)) { step_s } else { -step_s }
    })
}

pub fn any_jumps(draw: &mut Draw) -> Scene {
    jumps(draw, |draw, scene| {
        let unit_s = draw.one_of(&[1.0, 60.0, DAY_S]);
        ((draw.uniform(CENTURY) - scene.last().start_s) / unit_s).trunc() * unit_s
    })
}

/// Jumps to a time whose frame differs in one, two or three bits. It is found by trying.
pub fn close_jumps(draw: &mut Draw) -> Scene {
    jumps(draw, |draw, scene| {
        let (station, now) = (scene.last().station, scene.last().minute_at(scene.duration_s()));
        let bulletin = Bulletin { ordinary: true, summer_time: Some(false), ..Bulletin::default() };
        let own = station.frame(now, &bulletin);
        let blocks = if station.name() == "bpc" { 3 } else { 1 };
        let (fewest, same_day) = (draw.one_of(&[1, 2, 3]), draw.chance(0.3));
        let mut tried = 0;
        loop {
            let step_s = match same_day {
                true => 60.0 * draw.whole(-1439..1440),
                false => ((draw.uniform(CENTURY) - scene.last().start_s) / DAY_S).trunc() * DAY_S,
            };
            let other = station.frame(now + (step_s / 60.0) as i64, &bulletin);
            let pairs = own.slots().iter().zip(other.slots());
            let flips: u32 = pairs.map(|(a, b)| (a.symbol ^ b.symbol).count_ones()).sum();
            // Parity leaves some codes no time at the distance asked for.
            if (1..=(fewest + tried / 10_000) * blocks).contains(&flips) {
                return step_s;
            }
            tried += 1;
        }
    })
}

/// A capture in which whole seconds are lost or repeated, half of them at the start of a second.
fn slips(draw: &mut Draw, duration_s: f64, count: usize) -> Scene {
    let station = draw.fragile_station();
    let mut scene = draw.audible(station, duration_s);
    let main = scene.main().clone();
    let mut place_s = || {
        let offset_s = draw.uniform(2.0..duration_s - 2.0);
        if draw.chance(0.5) { main.offset_s(main.time_s(offset_s).round()) } else { offset_s }
    };
    let mut ends_s: Vec<f64> = (0..count).map(|_| place_s()).chain([duration_s]).collect();
    ends_s.sort_by(f64::total_cmp);
    scene.segments[0].span_s.end = ends_s[0];
    for pair in ends_s.windows(2) {
        let by_s = draw.sign();
        jump(draw, &mut scene, by_s, pair[1] - pair[0]);
    }
    scene
}

pub fn short_slip(draw: &mut Draw) -> Scene {
    let duration_s = draw.uniform(70.0..200.0);
    slips(draw, duration_s, 1)
}

pub fn long_slips(draw: &mut Draw) -> Scene {
    let (duration_s, count) = (draw.log_uniform(200.0..1200.0), draw.one_of(&[1, 1, 2, 4]));
    slips(draw, duration_s, count)
}

/// A capture that jumps by the same step after each period.
fn periodic(draw: &mut Draw, period_s: f64, by_s: f64) -> Scene {
    let (station, duration_s) = (draw.fragile_station(), draw.uniform(200.0..600.0));
    let mut scene = draw.audible(station, duration_s);
    scene.segments[0].span_s.end = period_s;
    while scene.duration_s() < duration_s {
        jump(draw, &mut scene, by_s, period_s);
    }
    scene
}

/// A buffer that overruns again and again.
pub fn regular_losses(draw: &mut Draw) -> Scene {
    let lost_s = if draw.chance(0.4) { 1.0 } else { draw.log_uniform(0.01..1.0) };
    let period_s = draw.one_of(&[20.0, 30.0, 60.0, 100.0]) - lost_s;
    periodic(draw, period_s, lost_s)
}

/// The same one, two or three minutes over and over, as an emulator may play them.
pub fn looped(draw: &mut Draw) -> Scene {
    let period_s = 60.0 * draw.whole(1..4);
    periodic(draw, period_s, -period_s)
}
