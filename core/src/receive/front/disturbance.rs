//! What is found on a channel besides the station and white noise, for the user to be told.

use std::collections::VecDeque;
use std::ops::Range;

use crate::dsp::narrow::{Excised, Sighting, quantile};

/// Findings are of about the last minute.
const MEMORY_S: f64 = 60.0;
/// A line is reported once it has been seen this often, and impulses from this rate.
const LEAST_SIGHTINGS: usize = 16;
const LEAST_IMPULSES_PER_S: f64 = 1.0;
/// A line wanders if it has covered more than this.
const STEADY_HZ: f32 = 12.0;

/// A sighting tells of about this much of the signal, from its time on.
const SIGHTING_S: f64 = 0.25;

/// What has disturbed a carrier in the last minute or so. The default is nothing.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Disturbances {
    /// The strongest line that is near enough to do harm.
    pub interferer: Option<Interferer>,
    /// The rate of impulses, as of lightning or a dimmer.
    pub impulses_per_s: Option<f64>,
    /// How fast the carrier is moving, as when an oscillator warms up.
    pub drift_hz_per_s: Option<f64>,
}

/// A line beside the carrier.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interferer {
    /// How far it is above the unreduced carrier.
    pub level_db: f64,
    /// Where it has mostly been, from the carrier.
    pub offset_hz: f64,
    pub motion: Motion,
}

/// How an [`Interferer`] moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Motion {
    Steady,
    Wanders,
    /// It wanders, and has been on both sides of the carrier.
    Crosses,
}

/// Keeps count of what the blanker and the excisor take out.
#[derive(Default)]
pub(super) struct DisturbanceLog {
    /// With the time of each.
    lines: VecDeque<(f64, Excised)>,
    /// When a line lay on the carrier, in order.
    covered: VecDeque<Range<f64>>,
    /// Both fade with [`MEMORY_S`].
    impulses: f64,
    listened_s: f64,
}

impl DisturbanceLog {
    pub fn note(&mut self, now_s: f64, sighting: Sighting) {
        match (sighting, self.covered.back_mut()) {
            (Sighting::Cut(line), _) => self.note_line(now_s, line),
            (Sighting::Covered, Some(last)) if last.end >= now_s => last.end = now_s + SIGHTING_S,
            (Sighting::Covered, _) => self.covered.push_back(now_s..now_s + SIGHTING_S),
        }
    }

    /// The parts of a stretch in which a line lay on the carrier.
    pub fn covered(&self, from_s: f64, to_s: f64) -> impl Iterator<Item = Range<f64>> {
        let later = self.covered.range(self.covered.partition_point(|it| it.end <= from_s)..);
        later
            .take_while(move |it| it.start < to_s)
            .map(move |it| it.start.max(from_s)..it.end.min(to_s))
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.covered.drain(..self.covered.partition_point(|it| it.end < time_s));
    }

    fn note_line(&mut self, now_s: f64, line: Excised) {
        while self.lines.front().is_some_and(|first| now_s - first.0 > MEMORY_S) {
            self.lines.pop_front();
        }
        self.lines.push_back((now_s, line));
    }

    pub fn note_impulses(&mut self, count: usize, span_s: f64) {
        let keep = 1.0 - span_s / MEMORY_S;
        self.impulses = self.impulses * keep + count as f64 + 1e-30;
        self.listened_s = self.listened_s * keep + span_s;
    }

    pub fn report(&self, now_s: f64) -> Disturbances {
        let rate = self.impulses / self.listened_s.max(10.0);
        Disturbances {
            interferer: self.interferer(now_s),
            impulses_per_s: (rate >= LEAST_IMPULSES_PER_S).then_some(rate),
            drift_hz_per_s: None,
        }
    }

    fn interferer(&self, now_s: f64) -> Option<Interferer> {
        let recent = || self.lines.iter().filter(|it| now_s - it.0 < MEMORY_S).map(|it| it.1);
        let level = quantile(&mut recent().map(|line| line.over_carrier).collect::<Vec<_>>(), 0.75);
        // Its weaker sidebands may be nearer, and so at times the only harmful lines.
        let main: Vec<f32> = recent()
            .filter(|line| line.over_carrier > level / 4.0)
            .map(|line| line.offset_hz)
            .collect();
        // Two steady lines may take turns, but only a moving one passes through the places between.
        let mut places = main.clone();
        places.sort_by(f32::total_cmp);
        let stretches = places.chunk_by(|a, b| b - a < STEADY_HZ / 2.0);
        let moving: Vec<_> = stretches.filter(|it| it[it.len() - 1] - it[0] > STEADY_HZ).collect();
        let motion = match (moving.first(), moving.last()) {
            (Some(low), Some(high)) if low[0] < 0.0 && high[high.len() - 1] > 0.0 => {
                Motion::Crosses
            }
            (Some(_), _) => Motion::Wanders,
            _ => Motion::Steady,
        };
        (main.len() >= LEAST_SIGHTINGS).then(|| Interferer {
            level_db: 10.0 * f64::from(level).log10(),
            offset_hz: places[places.len() / 2].into(),
            motion,
        })
    }
}
