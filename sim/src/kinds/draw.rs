//! The random choices that all kinds share: station, time, length, strength and receiver settings.

use std::f64::consts::TAU;
use std::ops::Range;

use longwave_core::{Complex32, Detector, Station};
use rand::RngExt;

use crate::channel::Random;
use crate::module::Module;
use crate::scene::Scene;
use crate::transmitter::Transmitter;

/// The years that two digits name, less a few days at either end, in seconds since 1970.
pub const CENTURY: Range<f64> = 631_500_000.0..3_786_500_000.0;
pub const DAY_S: f64 = 86_400.0;
const STRONGEST_DBHZ: f64 = 50.0;
/// A module's output is mostly glitches at the lower end, and has clean edges at the upper.
const MODULE_DBHZ: Range<f64> = 24.0..60.0;

pub struct Draw {
    pub random: Random,
    pub on_module: bool,
}

pub fn station(name: &str) -> Station {
    name.parse().expect("the name of a station")
}

/// About where decoding begins for this capture, from `cargo bench --bench sensitivity -- plot`.
fn threshold_dbhz(scene: &Scene) -> f64 {
    if scene.detector == Detector::Slicer {
        // The slicer decides each second alone, so a longer capture hardly helps it.
        return 21.0;
    }
    let in_ten_minutes = match (scene.main().station.name(), scene.main().phase_code) {
        ("jjy", _) => 9.5,
        ("wwvb", true) => 2.0,
        ("wwvb", false) => 12.5,
        ("dcf77", true) if scene.rate_hz >= 1000.0 => 8.5,
        ("msf", _) => 13.5,
        ("als162", _) => 16.5,
        _ => 14.5,
    };
    in_ten_minutes - 10.0 * (scene.duration_s() / 600.0).log10()
}

impl Draw {
    pub fn uniform(&mut self, range: Range<f64>) -> f64 {
        self.random.random_range(range)
    }

    pub fn log_uniform(&mut self, range: Range<f64>) -> f64 {
        self.uniform(range.start.ln()..range.end.ln()).exp()
    }

    /// A whole number.
    pub fn whole(&mut self, range: Range<i32>) -> f64 {
        self.random.random_range(range).into()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    pub fn sign(&mut self) -> f64 {
        self.one_of(&[-1.0, 1.0])
    }

    /// A gain with a random phase, and a level in this range of dB.
    pub fn gain(&mut self, range_db: Range<f64>) -> Complex32 {
        self.phasor() * 10_f64.powf(self.uniform(range_db) / 20.0) as f32
    }

    pub fn phasor(&mut self) -> Complex32 {
        Complex32::cis(self.uniform(0.0..TAU) as f32)
    }

    /// From 85 s to 45 minutes.
    pub fn length_s(&mut self) -> f64 {
        self.log_uniform(85.0..2700.0)
    }

    /// Any station that the input can carry. A module cannot hear ALS162's phase.
    pub fn any_station(&mut self) -> Station {
        let all = Station::all().filter(|it| !self.on_module || it.name() != "als162");
        self.one_of(&all.collect::<Vec<_>>())
    }

    /// Any station, but mostly the two whose codes have the least parity.
    pub fn fragile_station(&mut self) -> Station {
        match self.uniform(0.0..1.0) {
            ..0.4 => station("wwvb"),
            ..0.55 => station("jjy"),
            _ => self.any_station(),
        }
    }

    /// A station at a random instant, up to 0.5 Hz off zero, on a clock up to 20 ppm off.
    pub fn transmitter(&mut self, station: Station) -> Transmitter {
        let mut sent = Transmitter::new(station, self.uniform(CENTURY));
        sent.bulletin.dut1_tenths = self.whole(-8..9) as i8;
        Transmitter {
            clock_error_ppm: self.uniform(-20.0..20.0),
            phase_code: self.chance(0.6),
            gain: self.phasor(),
            carrier_hz: if self.on_module { 0.0 } else { self.uniform(-0.5..0.5) },
            seed: self.random.random(),
            ..sent
        }
    }

    /// One station in white noise, at any strength from the threshold up. A quarter are live.
    pub fn audible(&mut self, station: Station, duration_s: f64) -> Scene {
        let mut scene = Scene::new(self.transmitter(station), duration_s, 0.0);
        (scene.flags, scene.live) = (self.chance(0.55), self.chance(0.25));
        scene.seed = self.random.random();
        if self.on_module {
            scene.module = Some(Module {
                bandwidth_hz: self.log_uniform(20.0..60.0),
                threshold: self.uniform(0.4..0.6) as f32,
                inverted: self.chance(0.5),
            });
            scene.rate_hz = self.one_of(&[100.0, 100.0, 250.0]);
            scene.cn0_dbhz = self.uniform(MODULE_DBHZ);
            return scene;
        }
        // DCF77's 646 chips a second need a higher rate than anything else.
        let has_chips = station.name() == "dcf77" && scene.main().phase_code && self.chance(0.6);
        scene.rate_hz = if has_chips { 1000.0 } else { self.one_of(&[250.0, 250.0, 400.0, 500.0]) };
        if !scene.flags && !has_chips && self.chance(0.5) {
            scene.main_mut().carrier_hz = scene.rate_hz * self.uniform(-0.15..0.15);
        }
        scene.detector = match self.uniform(0.0..1.0) {
            ..0.15 => Detector::Matched,
            ..0.3 if station.name() != "als162" => Detector::Slicer,
            _ => Detector::Auto,
        };
        scene.cn0_dbhz = self.uniform(threshold_dbhz(&scene)..STRONGEST_DBHZ);
        scene
    }

    /// Like [`Self::audible`], but half lie within 2 dB of the threshold, and some far below it.
    pub fn marginal(&mut self, station: Station) -> Scene {
        let duration_s = self.length_s();
        let scene = self.audible(station, duration_s);
        let cn0_dbhz = match self.chance(0.5) {
            true => threshold_dbhz(&scene) + self.uniform(-2.0..2.0),
            false => self.uniform(-10.0..STRONGEST_DBHZ),
        };
        Scene { cn0_dbhz, ..scene }
    }

    /// Like [`Self::marginal`], with any station.
    pub fn plain(&mut self) -> Scene {
        let station = self.any_station();
        self.marginal(station)
    }
}
