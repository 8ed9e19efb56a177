//! The step that the second marks and the carrier's phase make at a seam.
//!
//! Each is fitted by least squares with `y = a + b t + c u(t)`, where `u` is 0 before the seam and
//! 1 after it. The slope `b` is the clock's or the tuning's error, and `c` is the step.

use std::f64::consts::TAU;

use crate::receive::Second;

/// How many seconds on each side are fitted. A sample clock keeps its rate for longer than a
/// carrier keeps its phase.
pub(super) const MARK_SECONDS: usize = 40;
const PHASE_SECONDS: usize = 15;
/// Fewer points than this say too little about their own scatter.
const MIN_POINTS: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub size: f64,
    /// The standard deviation of `size`, from the scatter about the fit.
    pub deviation: f64,
}

impl Step {
    /// The step's size in standard deviations.
    pub fn z_score(self) -> f64 {
        self.size.abs() / self.deviation
    }

    /// Fits points `(t, y)` before and after a seam.
    fn fit(sides: [Vec<(f64, f64)>; 2]) -> Option<Self> {
        let counts = sides.each_ref().map(Vec::len);
        if counts.contains(&0) || counts[0] + counts[1] < MIN_POINTS {
            return None;
        }
        let [count_before, count_after] = counts.map(|count| count as f64);
        let means = sides.each_ref().map(|side| {
            let (t, y) = side.iter().fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
            (t / side.len() as f64, y / side.len() as f64)
        });
        let (mut tt, mut ty, mut yy) = (0.0, 0.0, 0.0);
        for (side, mean) in sides.iter().zip(means) {
            for (t, y) in side.iter().map(|it| (it.0 - mean.0, it.1 - mean.1)) {
                (tt, ty, yy) = (tt + t * t, ty + t * y, yy + y * y);
            }
        }
        let slope = ty / tt;
        let variance = (yy - slope * ty).max(0.0) / (count_before + count_after - 3.0);
        let apart = means[1].0 - means[0].0;
        let gain = 1.0 / count_before + 1.0 / count_after + apart * apart / tt;
        Some(Self {
            size: means[1].1 - means[0].1 - slope * apart,
            deviation: (variance * gain).sqrt().max(1e-9),
        })
    }
}

fn nearest<'a>(before: &'a [Second], after: &'a [Second], count: usize) -> [&'a [Second]; 2] {
    [&before[before.len().saturating_sub(count)..], &after[..count.min(after.len())]]
}

/// The step of the second marks, in seconds, from -0.5 to 0.5.
pub(super) fn of_marks(before: &[Second], after: &[Second]) -> Option<Step> {
    let wrap = |seconds: f64| seconds - seconds.round();
    let step = Step::fit(nearest(before, after, MARK_SECONDS).map(|side| {
        let point = |second: &Second| {
            let origin_s = side[0].offset_s;
            (second.tracked_offset_s, origin_s.fract() + wrap(second.offset_s - origin_s))
        };
        side.iter().map(point).collect()
    }))?;
    Some(Step { size: wrap(step.size), ..step })
}

/// The step of the carrier's phase, in radians, if its cycles were counted across the seam.
pub(super) fn of_phase(before: &[Second], after: &[Second]) -> Option<Step> {
    let origin = before.last()?.phase?;
    let point = |second: &Second| {
        let phase = second.phase.filter(|phase| phase.since_s == origin.since_s)?;
        let cycles = (phase.time_error_s - origin.time_error_s) * phase.radio_hz;
        Some((second.tracked_offset_s, TAU * cycles))
    };
    let sides = nearest(before, after, PHASE_SECONDS);
    Step::fit(sides.map(|side| side.iter().filter_map(point).collect()))
}

#[cfg(test)]
mod tests {
    use super::Step;

    #[test]
    fn a_step_is_told_from_a_slope_with_the_variance_that_theory_gives() {
        // A scatter of 0.1 that is orthogonal to the line on each side.
        let scatter = |n: i32| [0.1, -0.1, -0.1, 0.1][n as usize % 4];
        let point = |n: i32| (f64::from(n), 0.3 * f64::from(n) + scatter(n) + f64::from(n / 100));
        let step = Step::fit([0..100, 100..200].map(|side| side.map(point).collect())).unwrap();
        assert!((step.size - 1.0).abs() < 1e-9, "{step:?}");
        // With n points on each side, the variance tends to 8 / n times that of a point.
        assert!((step.deviation / (0.1 * 0.08_f64.sqrt()) - 1.0).abs() < 0.02, "{step:?}");
    }
}
