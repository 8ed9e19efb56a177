//! Decision-directed estimation of the carrier's phase and amplitude in one second.
//!
//! ```text
//! z = Σ x[k] ŝ*[k] / E,   E = Σ |ŝ[k]|²      ŝ is the expected signal
//! variance of arg z = σ² / 2E
//! ```

use num_complex::Complex32;

use super::correlator::Equalised;
use super::templates::{FOREIGN_NOISE, Templates};
use crate::receive::detect::alignment::BEFORE;
use crate::receive::detect::coherent::{Coherent, Phasor, Reference, Step};
use crate::receive::front::{CELL_S, CELLS, FrontEnd};

/// The smallest step that is timed, relative to the carrier. Empirical; checked by
/// `cargo bench --bench clock`.
const MIN_STEP: f32 = 0.1;

/// Returns `None` if the cells hold no usable carrier.
pub(super) fn measure_carrier(
    front: &FrontEnd,
    second: &Equalised,
    templates: &Templates,
    carrier: Reference,
) -> Option<Coherent> {
    let Equalised { cells, expected, noise, step_s, .. } = second;
    let time_s = |cell: f64| carrier.time_s + (BEFORE as f64 + cell) * step_s;
    let (mut sum, mut energy, mut moment, mut tuner_rad) = (Complex32::ZERO, 0.0, 0.0, 0.0);
    for i in 0..CELLS {
        let weight =
            if templates.foreign.contains(&i) { noise / (noise + FOREIGN_NOISE) } else { 1.0 };
        let power = f64::from(weight * expected[BEFORE + i].norm_sqr());
        sum += cells[BEFORE + i] * expected[BEFORE + i].conj() * weight;
        (energy, moment) = (energy + power, moment + power * i as f64);
        if !front.turning.is_still() {
            tuner_rad += power * front.turning.rad_at(time_s(i as f64));
        }
    }
    let (at_s, amplitude) = (time_s(moment / energy), f64::from(carrier.amplitude));
    let deviation_rad = (f64::from(*noise) / (2.0 * energy)).sqrt();
    let phasor = Phasor {
        at_s,
        rad: carrier.phase_at(at_s) + f64::from(sum.arg()) + tuner_rad / energy,
        speed: carrier.speed + front.turning.rad_at(at_s) - front.turning.rad_at(at_s - 1.0),
        deviation_rad,
        reverses: templates.reverses(),
        amplitude: amplitude * f64::from(sum.re) / energy,
        amplitude_deviation: amplitude * deviation_rad,
    };

    let step = |cell: usize| {
        let change = expected[BEFORE + cell] - expected[BEFORE + cell - 1];
        let after_s = (cell - templates.on_time) as f64 * CELL_S;
        (change.norm() > MIN_STEP).then_some(Step { after_s, change })
    };
    (deviation_rad.is_normal() && phasor.rad.is_finite()).then(|| Coherent {
        carrier,
        noise_density: f64::from(second.cn0_hz).recip(),
        phasor,
        steps: [
            templates.station.keys_amplitude().then_some(templates.on_time).and_then(step),
            templates.reverses().then_some(templates.inherited).and_then(step),
        ],
        ramps: templates.station.description().shapes[second.state % templates.symbols].phase,
        sense: if templates.mirrored { -1.0 } else { 1.0 },
        code: None,
    })
}
