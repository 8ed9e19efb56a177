//! The choice of the feature that times a second.
//!
//! A spread code is the most precise, then ramps of the phase, then edges. A second can have two
//! edges, one of the amplitude and one of the phase, whose delays are averaged by inverse variance.

use super::edges::{EdgeTimer, FLANK_S, MIN_DEVIATION_S, NOISE_MEMORY_MARKS, normalise};
use super::ramps::ramp_delay_s;
use super::segment::Segment;
use crate::dsp::Estimate;
use crate::receive::detect::Coherent;
use crate::receive::front::FrontEnd;
use crate::receive::timing::Overdispersion;

// These values are empirical; checked by `cargo bench --bench clock`.

/// For this long after a spread code was last read, the much coarser edges are not used.
const CODE_HOLD_S: u32 = 300;
/// The error that averaging does not remove, as a share of a gate's half-width and of a sample.
const GATE_BIAS: f64 = 0.004;
const SAMPLE_BIAS: f64 = 0.015;
/// A filter that slows an edge delays it by about its rise time. The uncertainty includes that
/// delay up to this limit; the user must state a longer one.
const MAX_FILTER_DELAY_S: f64 = 2e-3;

pub struct MarkTimer {
    edges: [EdgeTimer; 2],
    ramp_noise: Overdispersion,
    code_noise: Overdispersion,
    since_code_s: u32,
    /// The size of the error that all recent marks share.
    pub bias_s: f64,
}

impl MarkTimer {
    pub fn new(front: &FrontEnd) -> Self {
        Self {
            edges: [(); 2].map(|()| EdgeTimer::new(front.wide.step_s())),
            ramp_noise: Overdispersion::new(NOISE_MEMORY_MARKS),
            code_noise: Overdispersion::new(NOISE_MEMORY_MARKS),
            since_code_s: CODE_HOLD_S,
            bias_s: 0.0,
        }
    }

    /// Whether the marks come from a spread code. On the air, the edges lag behind that code.
    pub fn uses_code(&self) -> bool {
        self.since_code_s < CODE_HOLD_S
    }

    /// How much the receiver's filter may delay every mark.
    pub fn filter_delay_s(&self) -> f64 {
        if self.uses_code() { 0.0 } else { self.edges[0].rise_time_s().min(MAX_FILTER_DELAY_S) }
    }

    /// How much later than expected a second began.
    pub fn delay_s(
        &mut self,
        front: &FrontEnd,
        coherent: &Coherent,
        expected_s: Estimate,
        period_s: f64,
    ) -> Option<Estimate> {
        self.since_code_s = coherent.code.map_or(self.since_code_s.saturating_add(1), |_| 0);
        self.bias_s = SAMPLE_BIAS * front.wide.step_s();
        if self.uses_code() {
            let mark = coherent.code?;
            let value = mark.at_s - mark.lever_s * period_s - expected_s.value;
            let delay_s = Estimate { value, variance: mark.variance };
            return Some(
                self.code_noise.calibrate(delay_s.widened(MIN_DEVIATION_S), expected_s.variance),
            );
        }
        if let Some(delay_s) = ramp_delay_s(front, coherent, expected_s.value) {
            return Some(
                self.ramp_noise.calibrate(delay_s.widened(MIN_DEVIATION_S), expected_s.variance),
            );
        }
        let delays_s = self.edges.iter_mut().zip(coherent.steps).filter_map(|(timer, step)| {
            let at_s = expected_s.value + step?.after_s * period_s;
            let segment = Segment::new(front, coherent, at_s, -FLANK_S.end..FLANK_S.end)?;
            timer.delay_s(&normalise(segment, step?), expected_s.variance)
        });
        let delay_s = delays_s.reduce(Estimate::fused)?;
        self.bias_s = self.bias_s.hypot(GATE_BIAS * self.edges[0].half_width_s());
        Some(delay_s)
    }
}
