//! Deciding, from the second marks, the carrier's phase and the symbols, whether a seam has a gap.
//!
//! A step in the marks or the phase shows a gap, and so do symbols that fit another time better.
//! But their absence does not show that the samples run on. A gap of whole seconds leaves the marks
//! in place, and also the phase of a carrier at a whole number of hertz. So one of these must hold:
//!
//! - The stamps follow on.
//! - The symbols on each side rule out every gap.
//! - The symbols do that for another seam, so the recorder does split its recordings, and at this
//!   seam the marks and the phase continue more closely than a restart would leave them by chance.

use std::f64::consts::PI;

use super::heard::Heard;
use super::step::{self, MARK_SECONDS, Step};
use super::symbols::{self, DECISIVE_VOTES, Side};
use crate::capture::Link;

/// A step of this many standard deviations is not noise.
const GAP_Z_SCORE: f64 = 5.0;
/// Smaller steps than these may come from propagation or the oscillator, and show no gap.
const MIN_MARK_STEP_S: f64 = 0.002;
const MIN_PHASE_STEP_RAD: f64 = 0.5;
/// The marks on two sides that are joined are at most this far out of step, however noisy they are.
const MAX_MARK_STEP_S: f64 = 0.03;
/// The standard deviation of the instant at which a punctual scheduler starts a recording.
const SCHEDULER_JITTER_S: f64 = 0.003;
/// The likelihood ratio by which marks and phase must favour running on over a scheduled restart.
/// A restart passes with a probability of less than its reciprocal.
const MIN_LIKELIHOOD_RATIO: f64 = 200.0;

/// The place where one file ends and the next begins.
pub(super) struct Seam {
    pub at_s: f64,
    pub link: Link,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Continues,
    Gap,
    Unknown,
}

/// The steps at one seam, where they could be measured.
#[derive(Debug)]
struct Steps {
    marks: Option<Step>,
    phase: Option<Step>,
}

impl Steps {
    /// The z-score of the clearest step that shows a gap, or 0 if none does.
    fn gap_score(&self) -> f64 {
        let score = |step: Option<Step>, least: f64| {
            let step = step.filter(|it| it.size.abs() > least && it.z_score() > GAP_Z_SCORE);
            step.map_or(0.0, Step::z_score)
        };
        score(self.marks, MIN_MARK_STEP_S).max(score(self.phase, MIN_PHASE_STEP_RAD))
    }

    /// How much likelier the steps are with no gap than after a restart, which leaves any phase.
    fn likelihood_ratio(&self) -> f64 {
        let (Some(marks), Some(phase)) = (self.marks, self.phase) else { return 0.0 };
        let normal = |x: f64, deviation: f64| {
            (-0.5 * (x / deviation).powi(2)).exp() / (deviation * (2.0 * PI).sqrt())
        };
        let restart_deviation_s = marks.deviation.hypot(SCHEDULER_JITTER_S);
        let by_marks =
            normal(marks.size, marks.deviation) / normal(marks.size, restart_deviation_s);
        // A receiver of phase reversals knows the phase only within half a cycle.
        by_marks * normal(phase.size, phase.deviation) * PI
    }
}

/// The seams whose step is the clearest among those near enough to share its seconds.
fn gaps_by_steps(heard: &Heard, seams: &[Seam], steps: &[Steps]) -> Vec<bool> {
    let mut scores: Vec<f64> = steps.iter().map(Steps::gap_score).collect();
    // Both seams of a file with no seconds show the same step. It is put at the later seam,
    // because the seconds that a receiver drops are those before a gap.
    for (score, pair) in scores.iter_mut().zip(seams.windows(2)) {
        let first = heard.seconds.len() - heard.sides(pair[0].at_s).1.len();
        if heard.sides(pair[1].at_s).0.len() <= first {
            *score = 0.0;
        }
    }
    let scored = || seams.iter().map(|seam| seam.at_s).zip(scores.iter().copied());
    let is_peak = |(at_s, score): (f64, f64)| {
        let mut near = scored().filter(|other| (other.0 - at_s).abs() < MARK_SECONDS as f64);
        score > 0.0 && near.all(|other| other.1 <= score)
    };
    scored().map(is_peak).collect()
}

/// The seams at which a gap explains the symbols best.
///
/// Short files may fit the times on both sides of a gap. It is then taken to be where the steps
/// most favour a restart, or else at each of their seams.
fn gaps_by_symbols(sides: &[[Side; 2]], steps: &[Steps]) -> Vec<bool> {
    let leads = || sides.iter().map(|[before, after]| before.lead.min(after.lead));
    let worst = leads().min().unwrap_or(0);
    let fits = |lead: i32| worst <= -DECISIVE_VOTES && lead < worst + DECISIVE_VOTES;
    let fits: Vec<bool> = leads().map(fits).collect();
    // A jump of the phase can spoil the next symbols, so the gap may be one seam earlier.
    let ratio = |(n, steps): (usize, &Steps)| {
        let is_candidate = fits[n] || fits.get(n + 1) == Some(&true);
        if is_candidate { steps.likelihood_ratio() } else { f64::INFINITY }
    };
    let ratios: Vec<f64> = steps.iter().enumerate().map(ratio).collect();
    let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
    let has_phase = steps.iter().any(|steps| steps.phase.is_some());
    if has_phase && least < 1.0 { ratios.iter().map(|&it| it <= least).collect() } else { fits }
}

/// The verdict on each seam. If some have a gap, the others are not judged.
pub(super) fn judge(heard: &Heard, seams: &[Seam]) -> Vec<Verdict> {
    let measure = |seam: &Seam| {
        let (before, after) = heard.sides(seam.at_s);
        Steps { marks: step::of_marks(before, after), phase: step::of_phase(before, after) }
    };
    let steps: Vec<Steps> = seams.iter().map(measure).collect();
    let only_gaps = |gaps: Vec<bool>| {
        let verdict = |&is_gap: &bool| if is_gap { Verdict::Gap } else { Verdict::Unknown };
        gaps.contains(&true).then(|| gaps.iter().map(verdict).collect())
    };
    if let Some(verdicts) = only_gaps(gaps_by_steps(heard, seams, &steps)) {
        return verdicts;
    }
    let seams_s: Vec<f64> = seams.iter().map(|seam| seam.at_s).collect();
    let Some(sides) = symbols::sides(heard, &seams_s) else {
        return vec![Verdict::Unknown; seams.len()];
    };
    if let Some(verdicts) = only_gaps(gaps_by_symbols(&sides, &steps)) {
        return verdicts;
    }

    let is_settled = |side: &Side| side.lead >= DECISIVE_VOTES;
    let recorder_splits = sides.iter().any(|pair| pair.iter().all(is_settled));
    let verdict = |((seam, steps), pair): ((&Seam, &Steps), &[Side; 2])| {
        let is_in_step = steps.marks.is_some_and(|marks| marks.size.abs() < MAX_MARK_STEP_S);
        let symbols_agree = pair.iter().all(|it| is_settled(it) || it.misfit < DECISIVE_VOTES);
        let has_evidence = seam.link == Link::Stamp
            || pair.iter().all(is_settled)
            || recorder_splits && symbols_agree && steps.likelihood_ratio() > MIN_LIKELIHOOD_RATIO;
        if is_in_step && has_evidence { Verdict::Continues } else { Verdict::Unknown }
    };
    seams.iter().zip(&steps).zip(&sides).map(verdict).collect()
}
