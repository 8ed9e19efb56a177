//! Estimation of a radio's narrow filter, as one pole: a generalised likelihood-ratio test.
//!
//! Each second x is fitted by least squares with the best of a station's templates s. The complex
//! factors g, c and d are free in every second, so fading and reversals of phase do not matter.
//!
//! ```text
//! sharp      x = g s + c                      c is any steady carrier
//! pole       x = g (h ∗ s) + d h              h(t) = exp(−t / τ + j δ t); d h is what is left of earlier seconds
//! ```
//!
//! The fit is searched over the station and the start of the seconds, and for the pole
//! over τ and the detuning δ. The pole is accepted only if it also beats three other causes of a
//! poor sharp fit: slow interference (x = g s + c + d h), a carrier whose frequency wanders, and
//! edges that are widened with no delay, as by a linear-phase filter.
//!
//! Unless another origin is given, the values below are empirical. The crystal rows of
//! `cargo bench --bench air -- hazards` exercise them.

use std::f32::consts::LN_2;
use std::f64::consts::TAU;

use num_complex::Complex32;

use super::lines::MIN_LINE_SNR;
use super::subspace::{BLOCK_CELLS, FREEDOM, Fit, Model, Seconds};
use super::templates::Templates;
use crate::dsp::narrow::{Spectrum, derotate, quantile};
use crate::receive::detect::alignment::Template;
use crate::receive::front::{CELL_S, CELLS, FrontEnd, Pole};
use crate::station::Station;

/// The longest stretch that is fitted, and the shortest.
const SPAN_S: f64 = 64.0;
const MIN_SPAN_S: usize = 10;
/// How far the squared carrier may be from 0 Hz. Derived: twice the reach of an acquisition.
const MAX_SQUARED_HZ: f64 = 18.0;
/// A shorter time constant is left alone. Derived: such a filter is over 7.5 Hz wide, and delays
/// the seconds by less than 30 ms.
const MIN_TIME_CONSTANT_S: f32 = 0.042;
/// The longest time constant that is tried. Derived: a filter 0.25 Hz wide.
const MAX_TIME_CONSTANT_S: f32 = 1.3;
/// The largest δ τ. The carrier is then 6 dB down the filter's slope.
const MAX_DETUNING: f32 = 1.7;
/// The coarse search's values of τ, and of δ τ.
const TIME_CONSTANTS_S: [f32; 5] = [0.04, 0.08, 0.16, 0.32, 0.64];
const DETUNINGS: [f32; 3] = [-1.0, 0.0, 1.0];
/// A residual above this share of the keying's energy hints at a pole. Derived: half of what the
/// shortest time constant leaves.
const MIN_MISFIT: f32 = 0.04;
/// So does a better fit of this pole, by this margin. Its `start` is how many cells it delays an
/// edge. Derived: τ ln 2.
const PROBE: Trial = Trial { time_constant_s: 0.07, detuning: 0.0, start: 5 };
const MIN_PROBE_NATS: f32 = 3.0;
/// The log-likelihood by which the pole must beat the sharp model and slow interference.
const MIN_MARGIN_NATS: f32 = 12.0;
/// What a free choice of frequency in each second gains from noise alone, with a margin. The gain is
/// greatest when the noise has passed the filter too.
const MISTUNING_NATS_PER_S: f32 = 3.0;

/// What the shape of the keying says of the radio's filter.
pub enum FilterEstimate {
    /// There is no keying, or the test cannot tell.
    Unknown,
    /// The keying is clear, and its edges are sharp.
    Wide,
    Narrow(Pole),
}

/// One pole hypothesis: τ, δ τ, and the cell in which the seconds start.
#[derive(Clone, Copy)]
struct Trial {
    time_constant_s: f32,
    detuning: f32,
    start: usize,
}

impl Trial {
    /// The exponent of h over one cell.
    fn exponent(&self) -> Complex32 {
        Complex32::new(-1.0, self.detuning) * (CELL_S as f32 / self.time_constant_s)
    }

    fn decay(&self) -> Template {
        let (step, mut value) = (self.exponent().exp(), Complex32::ONE);
        std::array::from_fn(|_| {
            value = if value.norm_sqr() > 1e-12 { value * step } else { Complex32::ZERO };
            value
        })
    }

    /// The mean of the filter's output in each cell, from rest.
    fn response(&self, template: &Template) -> Template {
        let (step, mut held) = (self.exponent().exp(), Complex32::ZERO);
        let mean_share = (step - 1.0) / self.exponent();
        template.map(|level| {
            let distance = held - level;
            held = level + distance * step;
            level + distance * mean_share
        })
    }

    fn model(&self, templates: &[Template]) -> Model {
        Model::new(&[self.decay()], templates.iter().map(|template| self.response(template)))
    }
}

const STEADY: Template = [Complex32::ONE; CELLS];

/// Of two residuals, each with what gave it, the lesser.
fn lesser<T>(a: (f32, T), b: (f32, T)) -> (f32, T) {
    if b.0 < a.0 { b } else { a }
}

/// Examines the front end's unequalised cells since `from_s`, or the last [`SPAN_S`] of them.
pub fn estimate_filter(front: &FrontEnd, stations: &[Station], from_s: f64) -> FilterEstimate {
    let mut cells = front.unequalised_cells(from_s.max(front.end_s() - SPAN_S)).to_vec();
    // Every station is a rival with sharp edges, because one station's keying through a pole can
    // pass for another's. A pole is fitted only to the keying that is sought.
    let sought = stations.iter().filter(|it| it.keys_amplitude()).map(|&it| templates_of(it));
    let stations: Vec<Vec<Template>> = Station::all().map(templates_of).collect();

    let Some(carrier_hz) = centre_on_carrier(&mut cells) else { return FilterEstimate::Unknown };
    let (seconds, cell_noise) = (Seconds::new(&cells), white_noise(&cells));

    let sharp_fit = |it: &Vec<Template>| seconds.best_fit(&Model::new(&[STEADY], it.clone()));
    let sharp_fits: Vec<Fit> = stations.iter().map(sharp_fit).collect();
    let Some(sharp) = sharp_fits.iter().max_by(|a, b| a.nats.total_cmp(&b.nats)) else {
        return FilterEstimate::Unknown;
    };
    let keying = seconds.residual(&Model::new(&[STEADY], []), 0) - sharp.residual;
    let no_pole =
        if keying > sharp.residual { FilterEstimate::Wide } else { FilterEstimate::Unknown };

    // The full search is costly, so it needs a hint: a residual that noise does not explain, or a
    // better fit of one short pole. The residual and `white` together scatter by about 1.3 / √n.
    let (block_noise, freedom) =
        (cell_noise / BLOCK_CELLS as f32, FREEDOM * seconds.count() as f32);
    let white = block_noise * freedom;
    let has_misfit =
        sharp.residual - white > (MIN_MISFIT * keying).max(3.0 * 1.3 * white / freedom.sqrt());
    let is_probe_better = |(templates, fit): (&Vec<Template>, &Fit)| {
        let start = (fit.start + CELLS - PROBE.start) % CELLS;
        let residual = seconds.residual(&PROBE.model(templates), start);
        residual + MIN_PROBE_NATS * block_noise < sharp.residual
    };
    if !has_misfit && !stations.iter().zip(&sharp_fits).any(is_probe_better) {
        return no_pole;
    }

    let fits = sought.map(|templates| {
        let (residual, trial) = fit_pole(&seconds, &templates);
        (residual, (trial, templates))
    });
    let Some((_, (trial, templates))) = fits.reduce(lesser).filter(|it| it.0 < sharp.residual)
    else {
        return no_pole;
    };
    let is_in_range = (MIN_TIME_CONSTANT_S..MAX_TIME_CONSTANT_S).contains(&trial.time_constant_s)
        && trial.detuning.abs() < MAX_DETUNING;
    if !is_in_range || !beats_rivals(&seconds, trial, &templates, sharp, &stations) {
        return FilterEstimate::Unknown;
    }
    let time_constant_s = f64::from(trial.time_constant_s);
    FilterEstimate::Narrow(Pole {
        time_constant_s,
        centre_hz: carrier_hz + f64::from(trial.detuning) / (TAU * time_constant_s),
        carrier_hz,
        noise_density: f64::from(cell_noise / seconds.peak_power()) * CELL_S,
    })
}

/// Whether a pole explains the seconds better than sharp edges do, with or without each of the other
/// causes of a poor fit. A rival with more freedom is allowed what that would gain from noise.
fn beats_rivals(
    seconds: &Seconds,
    trial: Trial,
    templates: &[Template],
    sharp: &Fit,
    stations: &[Vec<Template>],
) -> bool {
    let pole = seconds.fit(&trial.model(templates), trial.start).nats;
    let lead = |rival: &Fit, allowance_nats_per_s: f32| {
        pole - rival.nats + allowance_nats_per_s * seconds.count() as f32
    };
    let with_interference = Model::new(&[STEADY, trial.decay()], templates.to_vec());
    let with_interference = seconds.fit(&with_interference, trial.start);
    // The ramps are about as slow as the pole's edges.
    let with_ramps = |reach_in_time_constants: f32| {
        let reach = reach_in_time_constants * trial.time_constant_s / CELL_S as f32;
        let ramps = templates.iter().map(|it| ramped(it, (reach as usize).min(CELLS / 4)));
        seconds.best_fit(&Model::new(&[trial.decay()], ramps))
    };
    let mistuned = |templates: &Vec<Template>| {
        seconds.best_fit(&Model::new(&[STEADY], templates.iter().flat_map(mistunings)))
    };
    lead(sharp, 0.0) > MIN_MARGIN_NATS
        && lead(&with_interference, 1.0) > MIN_MARGIN_NATS
        && [0.7, 1.2, 2.0].into_iter().all(|reach| lead(&with_ramps(reach), 0.0) > 0.0)
        && stations.iter().all(|it| lead(&mistuned(it), MISTUNING_NATS_PER_S) > 0.0)
}

/// A template whose edges are ramps, which reach this many cells to either side of their instants.
fn ramped(template: &Template, reach: usize) -> Template {
    std::array::from_fn(|i| {
        (0..=2 * reach).map(|j| template[(CELLS + i + j - reach) % CELLS]).sum()
    })
}

/// A template at frequencies up to 1.5 Hz off, in steps that grow with the distance.
fn mistunings(template: &Template) -> impl Iterator<Item = Template> {
    let distances_hz = [0.05, 0.15, 0.3, 0.5, 0.75, 1.0, 1.5];
    distances_hz.into_iter().flat_map(|hz| [-hz, hz]).chain([0.0]).map(|hz: f64| {
        let mut shifted = *template;
        derotate(&mut shifted, 0.0, TAU * hz * CELL_S);
        shifted
    })
}

/// Scales the cells to a size of about 1 and mixes their carrier down to 0 Hz. Returns where it was.
/// The carrier is found by squaring, which removes reversals of its phase.
fn centre_on_carrier(cells: &mut [Complex32]) -> Option<f64> {
    let size = cells.iter().map(Complex32::l1_norm).sum::<f32>() / cells.len() as f32;
    if cells.len() < MIN_SPAN_S * CELLS || !(1e-15..1e15).contains(&size) {
        return None;
    }
    cells.iter_mut().for_each(|cell| *cell /= size);
    let squares: Vec<Complex32> = cells.iter().map(|cell| cell * cell).collect();
    let spectrum = Spectrum::new(&squares, CELLS as f64);
    let line = spectrum.peak(0.0, MAX_SQUARED_HZ);
    let carrier_hz = line.frequency_hz / 2.0;
    derotate(cells, 0.0, TAU * carrier_hz * CELL_S);
    (line.power > MIN_LINE_SNR * spectrum.floor(line.frequency_hz, 5.0)).then_some(carrier_hz)
}

/// The variance of a cell's white noise. A second difference has six times that variance, and the
/// median of its power is ln 2 times the mean.
fn white_noise(cells: &[Complex32]) -> f32 {
    let power = |it: &[Complex32]| (it[0] - it[1] * 2.0 + it[2]).norm_sqr();
    quantile(&mut cells.windows(3).map(power).collect::<Vec<_>>(), 0.5) / (6.0 * LN_2)
}

/// A station's templates after a second of positive phase. The free gain supplies the other sign.
fn templates_of(station: Station) -> Vec<Template> {
    let mut templates = Templates::new(station, false);
    templates.inherit(1.0);
    templates.all
}

/// The start, in steps of a block, that leaves the least residual; and that residual.
fn coarse_start(seconds: &Seconds, model: &Model) -> (f32, usize) {
    let fits = (0..CELLS).step_by(BLOCK_CELLS).map(|start| (seconds.residual(model, start), start));
    fits.fold((f32::MAX, 0), lesser)
}

/// The best pole for one station and its residual, from a grid and then a pattern search.
fn fit_pole(seconds: &Seconds, templates: &[Template]) -> (f32, Trial) {
    let mut best = (f32::MAX, Trial { time_constant_s: 0.1, detuning: 0.0, start: 0 });
    for time_constant_s in TIME_CONSTANTS_S {
        for detuning in DETUNINGS {
            let trial = Trial { time_constant_s, detuning, start: 0 };
            let (residual, start) = coarse_start(seconds, &trial.model(templates));
            if residual < best.0 {
                best = (residual, Trial { start, ..trial });
            }
        }
    }
    // Each step size is used three times, and moves ln τ or δ τ by that much.
    for step in [0.35_f32, 0.17, 0.08, 0.03].into_iter().flat_map(|step| [step; 3]) {
        let from = best.1;
        for (stretch, detune) in [(0.0, 0.0), (step, 0.0), (-step, 0.0), (0.0, step), (0.0, -step)]
        {
            let time_constant_s = (from.time_constant_s * stretch.exp()).min(MAX_TIME_CONSTANT_S);
            let trial = Trial { time_constant_s, detuning: from.detuning + detune, ..from };
            let model = trial.model(templates);
            for start in [CELLS - 1, 0, 1].map(|shift| (from.start + shift) % CELLS) {
                let residual = seconds.residual(&model, start);
                if residual < best.0 {
                    best = (residual, Trial { start, ..trial });
                }
            }
        }
    }
    best
}
