//! What the matched detector knows of a second that a finer measurement of it needs.

use num_complex::Complex32;

use super::chips::Reference;
use super::{Cells, FOREIGN_NOISE, Matched};
use crate::dsp::narrow::argmax;
use crate::receive::detect::alignment::BEFORE;
use crate::receive::detect::{CELL_S, CELLS, FrontEnd};
use crate::receive::soft::Mark;

/// A smaller change of the carrier is not worth timing.
const LEAST_STEP: f32 = 0.1;

/// The carrier in one second, with the station's modulation taken out.
#[derive(Debug, Clone, Copy)]
pub struct Phasor {
    /// The middle of the second's power.
    pub at_s: f64,
    /// The phase there and its speed, with all that the tuner took out to follow it put back.
    pub rad: f64,
    pub speed: f64,
    pub deviation_rad: f64,
    /// The station's code may have turned it by half a cycle.
    pub reverses: bool,
    pub amplitude: f64,
    pub amplitude_deviation: f64,
}

/// A sudden change of the carrier, at a time after the on-time point that no symbol alters.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub after_s: f64,
    /// As a share of the unreduced carrier.
    pub change: Complex32,
}

pub struct Coherent {
    /// The unreduced carrier, as it is in the channel.
    pub carrier: Reference,
    /// The density of white noise over its power.
    pub noise_density: f64,
    pub phasor: Phasor,
    /// The on-time edge, and a reversal of the phase.
    pub steps: [Option<Step>; 2],
    /// The path of the likeliest symbol's phase, and -1 if that is mirrored.
    pub ramps: &'static [(i32, f64)],
    pub sense: f64,
    /// A mark from a spread code that this second shows by itself.
    pub code: Option<Mark>,
}

impl Matched {
    /// The cells are `step_s` apart, and on the scale of those expected.
    pub(super) fn coherent(
        &self,
        front: &FrontEnd,
        [cells, expected]: [&Cells; 2],
        logs: &[f32],
        carrier: Reference,
        step_s: f64,
    ) -> Option<Coherent> {
        let power = (carrier.amplitude / self.scale).powi(2);
        let (noise, templates) = (self.noise.value() / power, &self.templates);
        let (mut sum, mut energy, mut moment) = (Complex32::ZERO, 0.0, 0.0);
        let weight =
            |i| if templates.foreign.contains(&i) { noise / (noise + FOREIGN_NOISE) } else { 1.0 };
        let share = |i: usize| f64::from(weight(i) * expected[BEFORE + i].norm_sqr());
        let time_s = |place: f64| carrier.time_s + (BEFORE as f64 + place) * step_s;
        for i in 0..CELLS {
            sum += cells[BEFORE + i] * expected[BEFORE + i].conj() * weight(i);
            (energy, moment) = (energy + share(i), moment + share(i) * i as f64);
        }
        let at_s = time_s(moment / energy);
        let turned = |i: usize| share(i) * front.turning.rad_at(time_s(i as f64));
        let turned_rad = if front.turning.is_still() { 0.0 } else { (0..CELLS).map(turned).sum() };
        let (amplitude, deviation_rad) =
            (f64::from(carrier.amplitude), (f64::from(noise) / (2.0 * energy)).sqrt());
        let phasor = Phasor {
            at_s,
            rad: carrier.phase_at(at_s) + f64::from(sum.arg()) + turned_rad / energy,
            speed: carrier.speed + front.turning.rad_at(at_s) - front.turning.rad_at(at_s - 1.0),
            deviation_rad,
            reverses: templates.reverses(),
            amplitude: amplitude * f64::from(sum.re) / energy,
            amplitude_deviation: amplitude * deviation_rad,
        };

        let step = |cell: usize| {
            let change = expected[BEFORE + cell] - expected[BEFORE + cell - 1];
            let after_s = (cell - templates.on_time) as f64 * CELL_S;
            (change.norm() > LEAST_STEP).then_some(Step { after_s, change })
        };
        let steps = [
            self.station.keys_amplitude().then_some(templates.on_time).and_then(step),
            templates.reverses().then_some(templates.inherited).and_then(step),
        ];
        let symbol = argmax(logs.iter().copied()) % templates.symbols;
        (deviation_rad.is_normal() && phasor.rad.is_finite()).then(|| Coherent {
            carrier,
            noise_density: f64::from(self.noise.fine() / power) * CELL_S,
            phasor,
            steps,
            ramps: self.station.description().shapes[symbol].phase,
            sense: if templates.mirrored { -1.0 } else { 1.0 },
            code: None,
        })
    }
}
