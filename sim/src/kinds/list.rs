//! The list of the kinds, and the scene for a seed.

use rand::SeedableRng;

use super::draw::Draw;
use super::{air, breaks, mishaps};
use crate::channel::Random;
use crate::fairness::is_fair;
use crate::scene::Scene;

/// A family of random scenes.
pub struct Kind {
    pub name: &'static str,
    draw: fn(&mut Draw) -> Scene,
    on_module: bool,
}

const fn iq(name: &'static str, draw: fn(&mut Draw) -> Scene) -> Kind {
    Kind { name, draw, on_module: false }
}

const fn module(name: &'static str, draw: fn(&mut Draw) -> Scene) -> Kind {
    Kind { name, draw, on_module: true }
}

/// Seeds take the kinds in turn, so a new kind changes what every seed means.
pub static KINDS: [Kind; 35] = [
    iq("noise alone", air::noise_alone),
    iq("a bare carrier", air::bare_carrier),
    iq("white noise", Draw::plain),
    iq("Rayleigh fading", air::fading),
    iq("impulses", air::impulses),
    iq("a tone beside the carrier", air::tone),
    iq("MSF and WWVB together", air::msf_and_wwvb),
    iq("the hazards of real air", air::real_air),
    iq("a long fade", air::long_fade),
    iq("a turn of the calendar", air::calendar),
    iq("splices", breaks::splices),
    iq("dropped samples", breaks::dropped_samples),
    iq("a jump by a round step", breaks::round_jumps),
    iq("a jump to any time", breaks::any_jumps),
    iq("a jump of one to three bits", breaks::close_jumps),
    iq("a slip in a short capture", breaks::short_slip),
    iq("slips in a long capture", breaks::long_slips),
    iq("samples lost at regular intervals", breaks::regular_losses),
    iq("a recording played in a loop", breaks::looped),
    iq("a blend with an emulator", mishaps::blend),
    iq("repeating dips", mishaps::dips),
    iq("repeating dips in six-minute frames", mishaps::dips_in_six_minute_frames),
    iq("repeating bursts", mishaps::bursts),
    iq("a bent bit", mishaps::bent_bit),
    iq("bent bits that come and go", mishaps::passing_bends),
    iq("a pair with DUT1 set", mishaps::pair),
    iq("a steady carrier on the station's", mishaps::steady_carrier),
    iq("an echo", mishaps::echo),
    module("module: noise and impulses", mishaps::noisy_module),
    module("module: a slip in a short capture", breaks::short_slip),
    module("module: slips in a long capture", breaks::long_slips),
    module("module: a blend with an emulator", mishaps::blend),
    module("module: repeating dips", mishaps::dips),
    module("module: a bent bit", mishaps::bent_bit),
    module("module: a pair with DUT1 set", mishaps::pair),
];

impl Kind {
    pub fn of(seed: u64) -> &'static Self {
        &KINDS[(seed % KINDS.len() as u64) as usize]
    }

    /// The first fair scene that the seed gives.
    pub fn scene(&self, seed: u64) -> Scene {
        let mut draw = Draw { random: Random::seed_from_u64(seed), on_module: self.on_module };
        loop {
            let scene = (self.draw)(&mut draw);
            if is_fair(&scene) {
                return scene;
            }
        }
    }
}
