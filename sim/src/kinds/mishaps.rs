//! Scenes whose errors repeat in every frame, so that more frames do not average them out.

use longwave_core::Complex32;
use longwave_core::station::Role;

use super::air::on_same_carrier;
use super::draw::{DAY_S, Draw, station};
use crate::keying::width_s;
use crate::scene::{Scene, Tone};
use crate::transmitter::{Bend, Pulses, Transmitter};

/// From 75 s to 20 minutes.
fn length_s(draw: &mut Draw) -> f64 {
    draw.log_uniform(75.0..1200.0)
}

fn base(draw: &mut Draw) -> Scene {
    let (station, duration_s) = (draw.fragile_station(), length_s(draw));
    draw.audible(station, duration_s)
}

/// The difference between two carriers: often none, and otherwise from 0.1 mHz up to `most_hz`.
fn beat_hz(draw: &mut Draw, most_hz: f64) -> f64 {
    if draw.chance(0.4) { 0.0 } else { draw.sign() * draw.log_uniform(1e-4..most_hz) }
}

/// An emulator within 4 dB of the station sends another hour or day, with its seconds in step.
pub fn blend(draw: &mut Draw) -> Scene {
    let mut scene = base(draw);
    let main = scene.main();
    let ahead_s = match draw.chance(0.7) {
        true => 3600.0 * draw.whole(1..15),
        false => DAY_S * draw.whole(1..4),
    };
    let shift_s = draw.sign() * ahead_s + draw.uniform(-0.02..0.02);
    let mut emulator = Transmitter {
        gain: draw.gain(-4.0..4.0),
        carrier_hz: main.carrier_hz + beat_hz(draw, 1.0),
        phase_code: main.phase_code && draw.chance(0.2),
        low_level: if draw.chance(0.3) && main.low_level < 1.0 { 0.0 } else { main.low_level },
        seed: !main.seed,
        ..main.shifted(shift_s)
    };
    emulator.bulletin.ordinary = draw.chance(0.5);
    scene.segments[0].other = Some(emulator);
    scene
}

/// The digits of the time in the frame that is on air at an offset, each with its second.
fn digits(main: &Transmitter, offset_s: f64) -> Vec<(usize, char)> {
    let frame = main.station.frame(main.minute_at(offset_s), &main.bulletin);
    let frame_s = if main.station.name() == "bpc" { 20 } else { 60 };
    let text = frame.text();
    let seconds = text.chars().zip(frame.slots()).enumerate().take(frame_s);
    seconds
        .filter(|(_, (_, slot))| matches!(slot.role, Role::Clock | Role::Date))
        .map(|(index, (symbol, _))| (index, symbol))
        .collect()
}

/// Pulses every 10, 20, 30 or 60 s. Most hit a digit of the time that they can turn into another,
/// about where a 0 differs from a 1.
fn pulses(draw: &mut Draw, main: &Transmitter, gain: f32, added: Complex32) -> Pulses {
    let [zero_s, one_s] = ['0', '1'].map(|symbol| width_s(main.station, symbol));
    let gap_s = (zero_s - one_s).abs();
    let mut targets = digits(main, 30.0);
    targets.retain(|&(_, symbol)| symbol == if gain < 1.0 { '0' } else { '1' });
    let (from_s, width_s) = if !targets.is_empty() && draw.chance(0.75) {
        let into_s = zero_s.min(one_s) + gap_s * draw.uniform(-0.2..0.2);
        (draw.one_of(&targets).0 as f64 + into_s, gap_s * draw.uniform(0.5..1.4))
    } else {
        (draw.uniform(0.0..60.0), draw.log_uniform(0.05..2.0))
    };
    let period_s = draw.one_of(&[10.0, 20.0, 30.0, 60.0]);
    Pulses { period_s, from_s: from_s % period_s, width_s, gain, added }
}

fn with_dips(draw: &mut Draw, mut scene: Scene) -> Scene {
    let gain = draw.log_uniform(0.03..0.6) as f32;
    scene.main_mut().pulses = Some(pulses(draw, scene.main(), gain, Complex32::ZERO));
    scene
}

pub fn dips(draw: &mut Draw) -> Scene {
    let scene = base(draw);
    with_dips(draw, scene)
}

/// From minutes 10 and 40, WWVB's phase code has a frame of six minutes, which holds no date.
pub fn dips_in_six_minute_frames(draw: &mut Draw) -> Scene {
    let duration_s = draw.uniform(120.0..600.0);
    let mut scene = draw.audible(station("wwvb"), duration_s);
    let main = scene.main_mut();
    main.phase_code = true;
    main.start_s = (main.start_s / 1800.0).floor() * 1800.0 + 600.0 + draw.uniform(-120.0..240.0);
    with_dips(draw, scene)
}

/// Bursts on the station's frequency, which can fill a gap in the carrier.
pub fn bursts(draw: &mut Draw) -> Scene {
    let mut scene = base(draw);
    let added = draw.gain(-6.0..6.0);
    let added = if draw.chance(0.5) { added.norm().into() } else { added };
    scene.main_mut().pulses = Some(pulses(draw, scene.main(), 1.0, added));
    scene
}

/// Bends `count` neighbouring digits of the time. Two can keep a parity right.
fn bend(draw: &mut Draw, main: &mut Transmitter, count: usize, during_s: std::ops::Range<f64>) {
    let digits = digits(main, during_s.start + 30.0);
    let chosen = draw.one_of(&digits.windows(count).collect::<Vec<_>>());
    main.bends.extend(chosen.iter().map(|&(index, symbol)| Bend {
        index,
        symbol,
        share: draw.uniform(0.2..0.75),
        during_s: during_s.clone(),
    }));
}

pub fn bent_bit(draw: &mut Draw) -> Scene {
    let mut scene = base(draw);
    let duration_s = scene.duration_s();
    bend(draw, scene.main_mut(), 1, -1.0..duration_s);
    scene
}

/// One or two bits are bent for a part of the capture, which may begin after the lock.
pub fn passing_bends(draw: &mut Draw) -> Scene {
    let mut scene = base(draw);
    let duration_s = scene.duration_s();
    let from_s = draw.uniform(-0.3..0.7).max(0.0) * duration_s;
    let (count, to_s) = (draw.one_of(&[1, 2]), from_s + draw.uniform(0.3..1.2) * duration_s);
    bend(draw, scene.main_mut(), count, from_s..to_s);
    scene
}

/// WWVB shares 60 kHz with MSF and JJY. MSF's DUT1 bits fall on WWVB's minute and hour.
pub fn pair(draw: &mut Draw) -> Scene {
    let pairs =
        [["wwvb", "msf"], ["wwvb", "msf"], ["msf", "wwvb"], ["wwvb", "jjy"], ["jjy", "wwvb"]];
    let ([near, far], duration_s) = (draw.one_of(&pairs).map(station), length_s(draw));
    let mut scene = draw.audible(near, duration_s);
    scene.main_mut().bulletin.dut1_tenths = (draw.sign() * draw.whole(1..9)) as i8;
    let mut other = on_same_carrier(draw, scene.main(), far);
    other.gain = draw.gain(-8.0..4.0);
    other.carrier_hz += beat_hz(draw, 0.01);
    scene.segments[0].other = Some(other);
    scene
}

/// In antiphase, a steady carrier turns the keying upside down.
pub fn steady_carrier(draw: &mut Draw) -> Scene {
    let scene = base(draw);
    let frequency_hz = scene.main().carrier_hz + beat_hz(draw, 0.1);
    Scene { tone: Some(Tone { frequency_hz, gain: draw.gain(-10.0..10.0) }), ..scene }
}

/// A weaker copy comes up to 2 s later, as when a microphone hears two radios.
pub fn echo(draw: &mut Draw) -> Scene {
    let mut scene = base(draw);
    let delay_s = if draw.chance(0.3) { draw.whole(1..3) } else { draw.uniform(0.1..1.0) };
    let echo = Transmitter { gain: draw.gain(-8.0..0.0), ..scene.main().shifted(-delay_s) };
    scene.segments[0].other = Some(echo);
    scene
}

pub fn noisy_module(draw: &mut Draw) -> Scene {
    Scene { impulses_per_s: draw.log_uniform(0.01..3.0), ..base(draw) }
}
