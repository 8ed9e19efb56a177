//! Timing an edge with a bank of gates, in the full bandwidth of the channel.
//!
//! A gate weights the signal about the expected time of the edge. A narrow gate lets in less noise,
//! but must still cover the edge, whose rise time depends on the receiver. So gates of several
//! widths each learn their gain and their noise from the signal, and the best one is used.
//!
//! ```text
//! y(t)            the signal, scaled so that the edge rises from −1/2 to 1/2
//! w(t)            (1 − u²)² with u = t / T, for a gate of half-width T
//! discriminator   D = −∫ w y dt
//! gain            g = −∫ w′ y dt, averaged over many edges; 1 for a sharp edge
//! delay           D / g
//! ```

use std::ops::Range;

use super::segment::Segment;
use crate::dsp::Estimate;
use crate::receive::detect::Step;
use crate::receive::timing::Overdispersion;

/// The levels before and after an edge are measured this far from it.
/// From the specifications: no pulse is shorter than 100 ms.
pub const FLANK_S: Range<f64> = 0.045..0.085;
/// Derived: the integrals of w, w² and (dw/du)² over u from −1 to 1.
const GATE_AREA: f64 = 16.0 / 15.0;
const GATE_ENERGY: f64 = 256.0 / 315.0;
const GATE_SLOPE_ENERGY: f64 = 256.0 / 105.0;

// The values below are empirical; checked by `cargo bench --bench clock`.

/// The half-width of the widest gate. Each further gate is half as wide, down to the minimum.
const MAX_HALF_WIDTH_S: f64 = 0.04;
const MIN_HALF_WIDTH_SAMPLES: f64 = 2.45;
/// A gate with less than this share of the widest gate's gain covers only a part of the edge.
const MIN_RELATIVE_GAIN: f64 = 0.7;
/// The gains are averaged over about this many edges.
const GAIN_MEMORY_EDGES: f64 = 600.0;
/// The overdispersion of marks is averaged over about this many.
pub const NOISE_MEMORY_MARKS: f32 = 60.0;
/// No mark is taken to have a smaller standard deviation than this.
pub const MIN_DEVIATION_S: f64 = 2e-6;

/// Turns a segment about a step of the carrier into the signal y.
pub fn normalise(mut edge: Segment, step: Step) -> Segment {
    let before = edge.mean(-FLANK_S.end, -FLANK_S.start);
    edge.rescale((before + edge.mean(FLANK_S.start, FLANK_S.end)) / 2.0, step.change);
    edge
}

struct Gate {
    half_width_s: f64,
    gain: Estimate,
    noise: Overdispersion,
}

impl Gate {
    /// Measures the delay of an edge. If the edge `is_inside` the gate, it also updates the gain.
    ///
    /// No gate has more gain than the widest, which has `full_gain`. A higher estimate is noise, and
    /// would make this gate seem the most precise just when its estimate is the most wrong.
    fn delay_s(
        &mut self,
        edge: &Segment,
        prediction_variance: f64,
        is_inside: bool,
        full_gain: f64,
    ) -> Estimate {
        let (half_width_s, gain) = (self.half_width_s, self.gain.value.min(full_gain));
        let (mut discriminator, mut measured_gain) = (0.0, 0.0);
        for (time_s, x) in edge.between(-half_width_s, half_width_s) {
            let u = time_s / half_width_s;
            let y_dt = f64::from(x.re) * edge.step_s;
            discriminator -= (1.0 - u * u).powi(2) * y_dt;
            measured_gain += 4.0 * u * (1.0 - u * u) * y_dt / half_width_s;
        }
        // The discriminator has the noise within the gate, and that of the middle level.
        let by_level = (GATE_AREA * half_width_s).powi(2) / (2.0 * (FLANK_S.end - FLANK_S.start));
        let variance = edge.noise_density * (GATE_ENERGY * half_width_s + by_level);
        let output = Estimate { value: discriminator, variance }.widened(MIN_DEVIATION_S);
        let output = self.noise.calibrate(output, prediction_variance * gain * gain);
        if is_inside {
            let variance = edge.noise_density * GATE_SLOPE_ENERGY / half_width_s;
            self.learn_gain(Estimate { value: measured_gain, variance });
        }
        Estimate::new(output.value / gain, output.deviation() / gain)
    }

    /// A fading-memory average. Even without noise, one edge gives the gain only to about 0.1.
    fn learn_gain(&mut self, measured: Estimate) {
        let measured = measured.inflated(self.noise.factor()).widened(0.1);
        self.gain = self.gain.inflated(1.0 + 1.0 / GAIN_MEMORY_EDGES).fused(measured);
        self.gain.variance = self.gain.variance.min(1.0);
    }
}

/// Times one of the edges of each second.
pub struct EdgeTimer {
    /// The widest gate comes first.
    gates: Vec<Gate>,
    chosen: usize,
}

impl EdgeTimer {
    /// For a channel whose samples are `step_s` apart.
    pub fn new(step_s: f64) -> Self {
        let (mut gates, mut half_width_s) = (Vec::new(), MAX_HALF_WIDTH_S);
        while half_width_s >= MIN_HALF_WIDTH_SAMPLES * step_s {
            // Only the widest gate is known beforehand to cover the edge.
            let gain = Estimate::new(1.0, if gates.is_empty() { 0.15 } else { 1.0 });
            gates.push(Gate { half_width_s, gain, noise: Overdispersion::new(NOISE_MEMORY_MARKS) });
            half_width_s /= 2.0;
        }
        Self { gates, chosen: 0 }
    }

    /// The half-width of the gate in use.
    pub fn half_width_s(&self) -> f64 {
        self.gates.get(self.chosen).map_or(MAX_HALF_WIDTH_S, |gate| gate.half_width_s)
    }

    /// The half-width of the widest gate that is clearly too narrow for the edge, or else zero.
    pub fn rise_time_s(&self) -> f64 {
        let is_too_narrow = |gate: &&Gate| {
            gate.gain.shifted(-MIN_RELATIVE_GAIN * self.gates[0].gain.value).sigmas() < -3.0
        };
        self.gates.iter().find(is_too_narrow).map_or(0.0, |gate| gate.half_width_s)
    }

    /// How much later than expected the edge came. `edge` is the signal y about the expected time,
    /// and `variance` is the variance of that time.
    pub fn delay_s(&mut self, edge: &Segment, variance: f64) -> Option<Estimate> {
        let full_gain = self.gates.first()?.gain.value;
        let (mut best, mut least_cost) = (None, f64::INFINITY);
        for (i, gate) in self.gates.iter_mut().enumerate() {
            // If the edge may lie outside a gate, a low gain says nothing about the edge's shape.
            let is_inside = i == 0 || gate.half_width_s > 4.0 * variance.sqrt();
            let covers_edge =
                i == 0 || gate.gain.shifted(-MIN_RELATIVE_GAIN * full_gain).sigmas() > 2.0;
            let delay_s = gate.delay_s(edge, variance, is_inside, full_gain);
            // Each gate places an asymmetric edge differently, so the choice has hysteresis.
            let cost = delay_s.variance * if i == self.chosen { 1.0 } else { 1.3 };
            if is_inside && covers_edge && cost < least_cost {
                (best, least_cost) = (Some((i, delay_s)), cost);
            }
        }
        // If even the widest gate has little gain, there is no edge to time.
        let (chosen, delay_s) = best.filter(|_| full_gain > 0.4)?;
        self.chosen = chosen;
        Some(delay_s)
    }
}
