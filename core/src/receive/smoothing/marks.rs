//! Which features of a second are timed.

use super::bank::Estimate;
use super::edges::{Excess, StepTimer, time_ramps};
use crate::receive::detect::Coherent;
use crate::receive::front::FrontEnd;

/// For so many seconds after a spread code was read, the far coarser edges are left alone.
const CODE_LASTS: u32 = 300;
/// What averaging does not take out of marks: this share of the window that a step is weighed
/// with, or of a sample.
const WINDOW_BIAS: f64 = 0.004;
const SAMPLE_BIAS: f64 = 0.015;
/// A filter that slows an edge delays it by about as much. Beyond this, the user must say how much.
const MOST_LAG_S: f64 = 2e-3;

pub struct Marks {
    steps: [StepTimer; 2],
    ramps: Excess,
    code: Excess,
    /// Seconds since a spread code was read.
    codeless: u32,
    /// The error that all recent marks share.
    pub bias_s: f64,
}

impl Marks {
    pub fn new(front: &FrontEnd) -> Self {
        Self {
            steps: [(); 2].map(|()| StepTimer::new(front.wide.step_s())),
            ramps: Excess::default(),
            code: Excess::default(),
            codeless: CODE_LASTS,
            bias_s: 0.0,
        }
    }

    /// Whether the marks come from a spread code. On the air, the edges lag behind that.
    pub fn are_coded(&self) -> bool {
        self.codeless < CODE_LASTS
    }

    /// How far the marks may lag behind the true seconds, all alike.
    pub fn lag_s(&self) -> f64 {
        if self.are_coded() { 0.0 } else { self.steps[0].rise_s().min(MOST_LAG_S) }
    }

    /// How much later than expected a second began, by all that it has to show.
    pub fn measure(
        &mut self,
        front: &FrontEnd,
        heard: &Coherent,
        expected_s: Estimate,
        period_s: f64,
    ) -> Option<Estimate> {
        self.codeless = if heard.code.is_some() { 0 } else { self.codeless.saturating_add(1) };
        self.bias_s = SAMPLE_BIAS * front.wide.step_s();
        if self.are_coded() {
            let mark = heard.code?;
            let value = mark.at_s - mark.lever_s * period_s - expected_s.value;
            let late_s = Estimate { value, variance: mark.variance };
            return Some(self.code.weigh(late_s, expected_s.variance));
        }
        if let Some(late_s) = time_ramps(&front.wide, heard, expected_s.value) {
            return Some(self.ramps.weigh(late_s, expected_s.variance));
        }
        let steps = self.steps.iter_mut().zip(heard.steps).filter_map(|(timer, step)| {
            let step = step?;
            let at_s = Estimate { value: expected_s.value + step.after_s * period_s, ..expected_s };
            timer.measure(&front.wide, heard, step, at_s)
        });
        let late_s = steps.reduce(|a, b| {
            let share = a.variance / (a.variance + b.variance);
            Estimate { value: a.value + share * (b.value - a.value), variance: share * b.variance }
        })?;
        self.bias_s = self.bias_s.hypot(WINDOW_BIAS * self.steps[0].reach_s());
        Some(late_s)
    }
}
