//! Statistics of what the blanker and the excisor remove, for the warnings to the user.

use std::collections::VecDeque;

use crate::dsp::narrow::{Excised, quantile};

// These choose what is worth a warning, and do not affect decoding.
/// The span that a report describes.
const MEMORY_S: f64 = 60.0;
/// A line is reported once it has been seen this often, and impulses from this rate.
const MIN_SIGHTINGS: usize = 16;
const MIN_IMPULSES_PER_S: f64 = 1.0;
/// A line that has moved over a wider range than this wanders.
const STEADY_HZ: f32 = 12.0;

/// What has disturbed a carrier in the last minute or so. The default is nothing.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Disturbances {
    /// The strongest line that is near enough to do harm.
    pub interferer: Option<Interferer>,
    /// The rate of impulses, as of lightning or a dimmer.
    pub impulses_per_s: Option<f64>,
    /// How fast the carrier is moving, as when an oscillator warms up.
    pub drift_hz_per_s: Option<f64>,
    /// The width of a narrow filter in the radio, which is being equalised.
    pub filter_width_hz: Option<f64>,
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
    /// Both decay with the time constant [`MEMORY_S`].
    impulses: f64,
    listened_s: f64,
}

impl DisturbanceLog {
    pub fn note_line(&mut self, now_s: f64, line: Excised) {
        while self.lines.front().is_some_and(|(seen_s, _)| now_s - seen_s > MEMORY_S) {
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
            impulses_per_s: (rate >= MIN_IMPULSES_PER_S).then_some(rate),
            ..Disturbances::default()
        }
    }

    fn interferer(&self, now_s: f64) -> Option<Interferer> {
        let recent = self.lines.iter().filter(|(seen_s, _)| now_s - seen_s < MEMORY_S);
        let mut levels: Vec<f32> = recent.clone().map(|(_, line)| line.over_carrier).collect();
        let level = quantile(&mut levels, 0.75);
        // Weaker sidebands may be nearer to the carrier, and at times the only lines that are cut.
        let main = recent.filter(|(_, line)| line.over_carrier > level / 4.0);
        let mut offsets_hz: Vec<f32> = main.map(|(_, line)| line.offset_hz).collect();
        // Two steady lines may take turns, but only a moving one passes the frequencies between.
        offsets_hz.sort_by(f32::total_cmp);
        let stretches = offsets_hz.chunk_by(|a, b| b - a < STEADY_HZ / 2.0);
        let moving: Vec<_> = stretches.filter(|it| it[it.len() - 1] - it[0] > STEADY_HZ).collect();
        let motion = match (moving.first(), moving.last()) {
            (Some(low), Some(high)) if low[0] < 0.0 && high[high.len() - 1] > 0.0 => {
                Motion::Crosses
            }
            (Some(_), _) => Motion::Wanders,
            _ => Motion::Steady,
        };
        (offsets_hz.len() >= MIN_SIGHTINGS).then(|| Interferer {
            level_db: 10.0 * f64::from(level).log10(),
            offset_hz: offsets_hz[offsets_hz.len() / 2].into(),
            motion,
        })
    }
}
