//! The carrier's phase as a measurement: one value a second, its log file, and its Allan deviation.

mod allan;
mod log;

use std::ops::Range;

pub(crate) use allan::deviations;
pub(crate) use log::{LogFile, PhaseLog, read};

use crate::output::transmitter::TransmitterId;
use crate::receive::{Phase, Second};

/// A second's place in a series of them.
pub(crate) struct Entry {
    pub phase: Phase,
    /// How many seconds without a phase lie before it.
    pub missing: u64,
    /// Its cycles are not counted on from the entry before.
    pub is_break: bool,
}

/// Makes one transmitter's seconds into an evenly spaced series.
#[derive(Default)]
pub(crate) struct Series {
    /// The first transmitter to give a time, which is kept to.
    chosen: Option<TransmitterId>,
    /// The transmitter, the place and the phase of the last entry.
    last: Option<(TransmitterId, f64, Phase)>,
}

impl Series {
    pub fn next(&mut self, second: &Second) -> Option<Entry> {
        let id = TransmitterId::from(second);
        self.chosen = self.chosen.or(second.utc.map(|_| id));
        let phase = second.phase.filter(|_| self.chosen.is_none_or(|it| it.may_be(id)))?;
        let (missing, is_break) = match self.last {
            None => (0, false),
            Some((_, last_s, _)) if second.tracked_offset_s < last_s + 0.5 => return None,
            Some((last, last_s, before)) => {
                let is_break = !last.may_be(id) || before.since_s != phase.since_s;
                let missing = (second.tracked_offset_s - last_s).round() as u64 - 1;
                // A break must show to a program that reads no comments.
                (missing.max(is_break.into()), is_break)
            }
        };
        self.last = Some((id, second.tracked_offset_s, phase));
        Some(Entry { phase, missing, is_break })
    }
}

/// A series in memory.
#[derive(Default)]
pub(crate) struct Phases {
    /// The time error in each second; NaN where there is none.
    pub errors_s: Vec<f64>,
    /// The places at which the count of cycles begins again.
    breaks: Vec<usize>,
    /// The radio's tuning is not known, so the slope does not measure its oscillator.
    pub has_arbitrary_slope: bool,
}

impl Phases {
    pub fn push(&mut self, entry: &Entry) {
        self.errors_s.extend((0..entry.missing).map(|_| f64::NAN));
        self.breaks.extend(entry.is_break.then_some(self.errors_s.len()));
        self.errors_s.push(entry.phase.time_error_s);
        self.has_arbitrary_slope |= !entry.phase.is_absolute;
    }

    /// The stretches within which values compare.
    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        let starts = [0].into_iter().chain(self.breaks.iter().copied());
        let ends = self.breaks.iter().copied().chain([self.errors_s.len()]);
        starts.zip(ends).map(|(start, end)| start..end)
    }

    /// The slope that fits all runs best, and each run's points about its own line of that slope.
    pub fn detrended(&self) -> (f64, Vec<Vec<(f64, f64)>>) {
        let centred = |run: Range<usize>| {
            let points = run.map(|i| (i as f64, self.errors_s[i])).filter(|it| !it.1.is_nan());
            let count = points.clone().count() as f64;
            let mean = points.clone().fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
            points.map(move |(time_s, error_s)| {
                (time_s, time_s - mean.0 / count, error_s - mean.1 / count)
            })
        };
        let all = || self.runs().flat_map(centred);
        let leverage: f64 = all().map(|point| point.1 * point.1).sum();
        let slope = all().map(|point| point.1 * point.2).sum::<f64>() / leverage.max(1e-9);
        let flat = |run| centred(run).map(|it| (it.0, it.2 - slope * it.1)).collect();
        (slope, self.runs().map(flat).collect())
    }
}
