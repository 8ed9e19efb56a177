//! What a coherent detector passes to carrier smoothing about one second.

use num_complex::Complex32;

use crate::receive::soft::Mark;

/// The local replica of the unreduced carrier.
#[derive(Clone, Copy)]
pub struct Reference {
    /// It has `phase_rad` at `time_s`.
    pub time_s: f64,
    pub phase_rad: f64,
    /// The angular frequency, in rad/s.
    pub speed: f64,
    pub amplitude: f32,
}

impl Reference {
    pub fn phase_at(&self, time_s: f64) -> f64 {
        self.phase_rad + self.speed * (time_s - self.time_s)
    }
}

/// The carrier in one second, with the station's modulation removed.
#[derive(Debug, Clone, Copy)]
pub struct Phasor {
    /// The centroid of the second's power.
    pub at_s: f64,
    /// The phase there, and the angular frequency in rad/s. Both include what the tuner took out.
    pub rad: f64,
    pub speed: f64,
    pub deviation_rad: f64,
    /// Whether the station's code may have reversed the phase.
    pub reverses: bool,
    pub amplitude: f64,
    pub amplitude_deviation: f64,
}

/// A step of the carrier, at a delay after the on-time point that is the same for all symbols.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub after_s: f64,
    /// Relative to the unreduced carrier.
    pub change: Complex32,
}

pub struct Coherent {
    /// The unreduced carrier, as it is in the channel.
    pub carrier: Reference,
    /// N0/C of the white noise, in seconds.
    pub noise_density: f64,
    pub phasor: Phasor,
    /// The on-time edge, and a reversal of the phase.
    pub steps: [Option<Step>; 2],
    /// The phase ramps of the most likely symbol. `sense` is -1 if they are mirrored, and else 1.
    pub ramps: &'static [(i32, f64)],
    pub sense: f64,
    /// A mark from a spread code that is strong enough to show in this second alone.
    pub code: Option<Mark>,
}
