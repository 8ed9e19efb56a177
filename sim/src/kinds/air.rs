//! Scenes in which time runs on without a break, and errors are independent from frame to frame.

use longwave_core::simulation::Hazard;
use longwave_core::station::{LeapSecond, MINUTES_PER_DAY, UtcMinute};
use longwave_core::{Complex32, Leap};

use super::draw::{Draw, station};
use crate::scene::{Scene, Tone};
use crate::transmitter::Transmitter;

pub fn noise_alone(draw: &mut Draw) -> Scene {
    let mut scene = draw.plain();
    scene.main_mut().gain = Complex32::ZERO;
    scene
}

pub fn bare_carrier(draw: &mut Draw) -> Scene {
    let scene = noise_alone(draw);
    let tone = Tone { frequency_hz: scene.main().carrier_hz, gain: draw.phasor() };
    Scene { tone: Some(tone), ..scene }
}

pub fn fading(draw: &mut Draw) -> Scene {
    let mut scene = draw.plain();
    scene.main_mut().fading_hz = draw.log_uniform(0.001..1.0);
    scene
}

pub fn impulses(draw: &mut Draw) -> Scene {
    Scene { impulses_per_s: draw.log_uniform(0.1..100.0), ..draw.plain() }
}

pub fn tone(draw: &mut Draw) -> Scene {
    let scene = draw.plain();
    let frequency_hz = scene.main().carrier_hz + draw.uniform(-6.0..6.0);
    Scene { tone: Some(Tone { frequency_hz, gain: draw.gain(-10.0..20.0) }), ..scene }
}

/// Both keep true time and frequency, unless one is an emulator. DUT1 is zero.
pub fn msf_and_wwvb(draw: &mut Draw) -> Scene {
    let [near, far] = draw.one_of(&[["msf", "wwvb"], ["wwvb", "msf"]]).map(station);
    let mut scene = draw.marginal(near);
    scene.main_mut().bulletin.dut1_tenths = 0;
    let mut other = on_same_carrier(draw, scene.main(), far);
    if draw.chance(0.3) {
        other.start_s += draw.uniform(0.0..1e6);
        other.carrier_hz += draw.uniform(-0.3..0.3);
    }
    scene.segments[0].other = Some(other);
    scene
}

/// Another true station on the same carrier, whose path differs by up to 25 ms.
pub fn on_same_carrier(
    draw: &mut Draw,
    main: &Transmitter,
    station: longwave_core::Station,
) -> Transmitter {
    Transmitter {
        station,
        low_level: crate::keying::low_level(station),
        gain: draw.gain(-12.0..8.0),
        ..main.shifted(draw.uniform(-0.025..0.025))
    }
}

pub fn real_air(draw: &mut Draw) -> Scene {
    let scene = draw.plain();
    Scene {
        impairment: Some(draw.one_of(&Hazard::all()).draw(scene.seed)),
        // The interferers lie up to 900 Hz from the carrier, and most hazards cost some dB.
        rate_hz: 2000.0,
        cn0_dbhz: scene.cn0_dbhz + draw.uniform(0.0..10.0),
        ..scene
    }
}

pub fn long_fade(draw: &mut Draw) -> Scene {
    let mut scene = draw.plain();
    let main = scene.main().clone();
    scene.append(Transmitter { gain: Complex32::ZERO, ..main.clone() }, draw.length_s());
    scene.append(Transmitter { gain: draw.phasor(), ..main }, draw.length_s() / 2.0);
    scene
}

/// A leap second, a change of summer time, or the end of a month in one zone or another.
pub fn calendar(draw: &mut Draw) -> Scene {
    let mut scene = draw.plain();
    let lead_s = draw.uniform(0.0..scene.duration_s());
    let main = scene.main_mut();
    // Counting from a year earlier keeps every turn within the century.
    let earlier = UtcMinute((main.minute_at(0.0).0 - 366 * MINUTES_PER_DAY).max(10_600_000));
    let month = earlier.next_month();
    let turn = match draw.whole(0..3) as u8 {
        0 => {
            let kind = draw.one_of(&[Leap::Insert, Leap::Remove]);
            let leap = LeapSecond { before: month, kind };
            main.bulletin.leap = Some(leap);
            main.bulletin.dut1_tenths = -leap.seconds() as i8 * draw.whole(3..8) as i8;
            month
        }
        1 => {
            // European clocks change at 01:00 UTC.
            let is_summer = |minute| station("dcf77").summer_time(minute);
            let mut minute = month + 60;
            while is_summer(minute) == is_summer(minute + -1) {
                minute = minute + MINUTES_PER_DAY;
            }
            minute
        }
        _ => month + -60 * draw.one_of(&[9, 8, 2, 1, 0]),
    };
    main.start_s = turn.0 as f64 * 60.0 - lead_s;
    scene
}
