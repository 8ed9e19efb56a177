//! Finding the carrier and the second in a stretch of a channel, by long integration.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::Matched;
use super::means::{TEN, moving_mean, tens};
use super::reversed::{self, Clue, LINE_OVER_NOISE, squared};
use super::templates::Templates;
use crate::dsp::narrow::{Line, Ridge, Spectrum, derotate, log_mean_exp, quantile, ridge};
use crate::receive::detect::{Acquisition, CELL_S, CELLS, DetectorKind, FrontEnd, SecondClock};
use crate::receive::soft::States;
use crate::receive::trace::Tracer;
use crate::station::Station;

/// How far from the middle of its channel a carrier may be.
const REACH_HZ: f64 = 9.0;
/// By how many nats keying must explain the stretch better than a steady carrier does.
const FOUND_NATS: f32 = 18.0;
/// Frames that repeat have ruled out a steady carrier and noise already, which is worth this much.
const FRAMES_NATS: f32 = 7.0;
/// No second is searched at more than this many times the median power.
const LOUDEST: f32 = 2.0;

/// A carrier, keyed or not.
#[derive(Debug, Clone, Copy)]
pub struct Carrier {
    pub frequency_hz: f64,
    pub(super) power: f32,
    pub(super) cell_noise: f32,
}

impl Carrier {
    pub fn cn0_dbhz(&self) -> f64 {
        10.0 * f64::from(self.power / (self.cell_noise * CELL_S as f32)).log10()
    }
}

struct Trial {
    station: Station,
    templates: Templates,
    carrier: Carrier,
    tones: Vec<f64>,
    ridge: Ridge,
    /// How much better the station's keying fits than a steady carrier, in nats.
    margin: f32,
}

/// Looks for each station in the cells since a time. Also gives the strongest carrier.
pub fn acquire_matched(
    front: &FrontEnd,
    stations: &[Station],
    from_s: f64,
    _tracer: &mut Tracer,
) -> (Vec<Acquisition>, Option<Carrier>) {
    let (origin_s, mut cells) = front.clear_cells(from_s);
    if is_mostly_silent(&cells) {
        return (Vec::new(), None);
    }
    limit_power(&mut cells);
    let scale = cells.iter().map(|cell| cell.l1_norm()).sum::<f32>() / cells.len() as f32;
    if cells.len() < 5 * CELLS || !(1e-15..1e15).contains(&scale) {
        return (Vec::new(), None);
    }
    cells.iter_mut().for_each(|cell| *cell /= scale);
    let spectrum = Spectrum::new(&cells, CELLS as f64);
    let floor = spectrum.floor(0.0, 25.0).max(1e-12);
    let cell_noise = spectrum.density(floor) * CELLS as f32;
    let lines = spectrum.lines(49.0, LINE_OVER_NOISE * floor, 6);
    let near = lines.iter().filter(|line| line.frequency_hz.abs() < REACH_HZ);
    let strongest = near.clone().next().map(|line| Carrier {
        frequency_hz: line.frequency_hz,
        power: line.power,
        cell_noise,
    });

    let carriers = near.filter(|line| !is_sideband(line, &lines, &spectrum, floor));
    let mut places: Vec<(f64, Clue)> =
        carriers.take(3).map(|line| (line.frequency_hz, Clue::Line)).collect();
    let shapes =
        |station: Station, mirrored| Templates::new(station, station.low_level() as f32, mirrored);
    if stations.iter().any(|&station| shapes(station, false).reverses()) {
        let tones = tones(&spectrum, &lines, None);
        let clean = without_tones(&cells, &tones);
        let afresh = (!tones.is_empty()).then(|| Spectrum::new(&clean, CELLS as f64));
        places.extend(reversed::find(&clean, afresh.as_ref().unwrap_or(&spectrum), REACH_HZ));
    }

    let mut trials: Vec<Trial> = Vec::new();
    for (frequency_hz, clue) in places {
        let reversed = clue != Clue::Line;
        let tones = tones(&spectrum, &lines, Some(frequency_hz));
        let mut cells = without_tones(&cells, &tones);
        derotate(&mut cells, 0.0, TAU * frequency_hz * CELL_S);
        for (&station, mirrored) in
            stations.iter().flat_map(|station| [(station, false), (station, true)])
        {
            let templates = shapes(station, mirrored);
            if (reversed && !templates.reverses()) || (mirrored && !templates.have_a_sense()) {
                continue;
            }
            let (ridge, margin, power) = fold(&cells, &templates, clue, cell_noise);
            let margin = margin + if clue == Clue::Frames { FRAMES_NATS } else { 0.0 };
            let carrier = Carrier { frequency_hz, power, cell_noise };
            trials.push(Trial { station, templates, carrier, tones: tones.clone(), ridge, margin });
        }
    }

    trials.sort_by(|a, b| b.margin.total_cmp(&a.margin));
    let least = trials.first().map_or(0.0, |best| FOUND_NATS.max(0.3 * best.margin));
    let unscaled = |carrier: Carrier| Carrier {
        power: carrier.power * scale * scale,
        cell_noise: cell_noise * scale * scale,
        ..carrier
    };
    let mut finds: Vec<Acquisition> = Vec::new();
    for trial in trials.into_iter().filter(|trial| trial.margin >= least) {
        let Trial { station, templates, carrier, tones, ridge, .. } = trial;
        if finds.iter().all(|find| find.station != station) {
            let on_time_s = origin_s + templates.on_time as f64 * CELL_S;
            let clock = SecondClock::from_ridge(&ridge, on_time_s, cells.len() / CELLS - 1);
            let detector = Box::new(Matched::new(station, templates, &unscaled(carrier), &tones));
            finds.push(Acquisition { station, kind: DetectorKind::Matched, detector, clock });
        }
    }
    (finds, strongest.map(unscaled))
}

/// Digital silence shows neither the carrier's level nor the noise's.
fn is_mostly_silent(cells: &[Complex32]) -> bool {
    let level = |second: &[Complex32]| second.iter().map(Complex32::l1_norm).sum();
    let mut levels: Vec<f32> = cells.chunks(CELLS).map(level).collect();
    quantile(&mut levels, 0.5) < 1e-5 * levels.iter().copied().fold(0.0, f32::max)
}

/// Turns down the moments that are far louder than most, so that an interferer which passes by
/// weighs no more than its share of the time.
fn limit_power(cells: &mut [Complex32]) {
    let power = |ten: &[Complex32]| ten.iter().map(Complex32::norm_sqr).sum::<f32>().into();
    let tens: Vec<Complex32> = cells.chunks(TEN).map(power).collect();
    // A mean over a whole second has no keying in it.
    let powers = moving_mean(&tens, CELLS / TEN / 2);
    let mut heard: Vec<f32> = powers.iter().map(|it| it.re).filter(|&it| it > 0.0).collect();
    let most = LOUDEST * quantile(&mut heard, 0.5);
    for (ten, power) in cells.chunks_mut(TEN).zip(powers).filter(|(_, power)| power.re > most) {
        ten.iter_mut().for_each(|cell| *cell *= (most / power.re).sqrt());
    }
}

/// Whether a line has a twin on the other side of a stronger one, as keying gives it.
fn is_sideband(line: &Line, lines: &[Line], spectrum: &Spectrum, floor: f32) -> bool {
    lines.iter().filter(|other| other.power > line.power).any(|carrier| {
        let mirror = spectrum.peak(2.0 * carrier.frequency_hz - line.frequency_hz, 0.1);
        mirror.power > (0.4 * line.power).max(10.0 * floor)
    })
}

/// The lines that are not a carrier's own. Keying puts its sidebands on both sides alike.
fn tones(spectrum: &Spectrum, lines: &[Line], carrier_hz: Option<f64>) -> Vec<f64> {
    let own = carrier_hz.map_or(0.0, |hz| spectrum.peak(hz, 0.1).power);
    let is_tone = |line: &&Line| {
        let foreign = |hz: f64| {
            let mirror = spectrum.peak(2.0 * hz - line.frequency_hz, 0.1);
            (line.frequency_hz - hz).abs() > 0.6 && line.power > 5.0 * mirror.power
        };
        let sharp = line.power > 30.0 * spectrum.floor(line.frequency_hz, 1.0);
        sharp && line.power > 0.02 * own && carrier_hz.is_none_or(foreign)
    };
    lines.iter().filter(is_tone).map(|line| line.frequency_hz).collect()
}

fn without_tones(cells: &[Complex32], tones: &[f64]) -> Vec<Complex32> {
    let mut cells = cells.to_vec();
    for hz in tones {
        derotate(&mut cells, 0.0, TAU * hz * CELL_S);
        let tone = moving_mean(&cells, 4 * CELLS);
        cells.iter_mut().zip(tone).for_each(|(cell, tone)| *cell -= tone);
        derotate(&mut cells, 0.0, -TAU * hz * CELL_S);
    }
    cells
}

/// Scores every place at which seconds could begin, in cells with a standing carrier. Gives the
/// best line through them, its margin over a steady carrier, and the unreduced carrier's power.
fn fold(
    cells: &[Complex32],
    templates: &Templates,
    clue: Clue,
    cell_noise: f32,
) -> (Ridge, f32, f32) {
    let reversed = clue != Clue::Line;
    let (tens, usual): (Vec<Complex32>, f32) = match reversed {
        true => (squared(cells), 0.85 * templates.usual(|cell| cell.norm_sqr())),
        false => (tens(cells), templates.usual(|cell| cell.re)),
    };
    // The weaker the carrier, the longer its phase must be averaged.
    let rough = moving_mean(&tens, 16 * TEN);
    let rough = rough.iter().map(|mean| if reversed { mean.norm() } else { mean.norm_sqr() });
    let cn0_hz = rough.sum::<f32>() / tens.len() as f32 / (cell_noise * CELL_S as f32);
    let reach_s = match clue {
        Clue::Line => (15.0 / cn0_hz).clamp(2.0, 60.0) as usize,
        Clue::Square => (30.0 / cn0_hz).clamp(2.0, 60.0) as usize,
        Clue::Frames => cells.len() / CELLS / 2,
    };
    let means = moving_mean(&tens, reach_s * TEN);
    let gain = |row: usize| {
        let mean = means[(row + 1) * TEN - 1] / usual;
        if reversed { mean.sqrt() } else { mean }
    };

    let count = cells.len() / CELLS - 1;
    let power = (0..count).map(|row| gain(row).norm_sqr()).sum::<f32>() / count as f32;
    // Templates never fit a strong signal exactly, and their misfit is noise too.
    let noise = cell_noise + 0.3 * power;
    let shapes = templates.shapes();
    let mut steady = 0.0;
    let row = |row: usize| {
        let (gain, mut sums) = (gain(row), [Complex32::ZERO; 2 * CELLS + 1]);
        let (weight, mut sum) = (gain.conj() / noise, Complex32::ZERO);
        for (kept, cell) in sums[1..].iter_mut().zip(&cells[row * CELLS..]) {
            sum += cell * weight;
            *kept = sum;
        }
        let level = if reversed { usual.sqrt() } else { usual };
        let plain = (sums[CELLS * 3 / 2] - sums[CELLS / 2]).re * 2.0 * level;
        let cost = gain.norm_sqr() * level * level * CELLS as f32 / noise;
        steady += log_mean_exp(&[plain - cost, -plain - cost][..1 + usize::from(reversed)]);
        shapes.scores(&sums, gain.norm_sqr() / noise, reversed, States::MAX)
    };
    let rows: Vec<[f32; CELLS]> = (0..count).map(row).collect();
    let ridge = ridge(&rows);
    // A place is only found if it beats the others; they differ by the ends of the stretch too.
    let elsewhere = rows.as_flattened().iter().sum::<f32>() / CELLS as f32;
    (ridge, ridge.score - steady.max(elsewhere).max(0.0), power)
}
