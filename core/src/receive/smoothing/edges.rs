//! Marks from the whole bandwidth of a channel, where the detectors have only cells of 10 ms.
//!
//! A step is weighed with windows of several widths. Each learns from the signal how strongly it
//! responds, which is to say how sharp the edge really is, and how noisy it is. The best is used.

use num_complex::Complex32;

use super::bank::Estimate;
use crate::dsp::narrow::{Average, Series, derotate};
use crate::receive::detect::{Coherent, Step};

/// The half-widths of the windows are this, and halves of it down to so many samples.
const WIDEST_S: f64 = 0.04;
const LEAST_SAMPLES: f64 = 2.45;
/// The levels on either side are measured this far from a step. No pulse is shorter than 100 ms.
const FLANK_S: std::ops::Range<f64> = 0.045..0.085;
/// For the window (1 - u²)²: its integral, that of its square, and that of its slope's square.
const AREA: f64 = 16.0 / 15.0;
const ENERGY: f64 = 256.0 / 315.0;
const SLOPE_ENERGY: f64 = 256.0 / 105.0;
/// A window must hold this share of an edge, or it would follow only a part of it.
const LEAST_RESPONSE: f64 = 0.7;
/// Responses are averaged over about so many edges.
const MEMORY: f64 = 600.0;
/// No mark is taken to be better than this.
const FLOOR_S: f64 = 2e-6;

/// How much noisier some marks have been than they claimed.
pub struct Excess(Average);

impl Default for Excess {
    fn default() -> Self {
        Self(Average::primed(60.0, 1.0, 4.0))
    }
}

impl Excess {
    fn factor(&self) -> f64 {
        self.0.value.max(1.0).into()
    }

    /// Gives an error its likely variance, and learns from it. `doubt` is the variance of the
    /// prediction that it is the error of.
    pub fn weigh(&mut self, error: Estimate, doubt: f64) -> Estimate {
        let variance = error.widened(FLOOR_S).variance * self.factor();
        let surprise = error.value.powi(2) / (variance + doubt);
        self.0.add((surprise.min(9.0) * self.factor()).min(1e12) as f32);
        Estimate { variance, ..error }
    }
}

/// A stretch of the channel, scaled and turned so that the unreduced carrier is 1.
struct Cut {
    /// The time of the first sample, from the instant that the cut is about.
    first_s: f64,
    step_s: f64,
    samples: Vec<Complex32>,
}

impl Cut {
    fn new(
        wide: &Series<Complex32>,
        heard: &Coherent,
        at_s: f64,
        span_s: [f64; 2],
    ) -> Option<Self> {
        let (start_s, samples) = wide.between(at_s + span_s[0], at_s + span_s[1]);
        let (step_s, carrier) = (wide.step_s(), &heard.carrier);
        if (samples.len() + 2) as f64 * step_s < span_s[1] - span_s[0] {
            return None;
        }
        let mut samples: Vec<_> = samples.iter().map(|x| x / carrier.amplitude).collect();
        let first_s = start_s + step_s / 2.0;
        derotate(&mut samples, carrier.phase_at(first_s), carrier.speed * step_s);
        Some(Self { first_s: first_s - at_s, step_s, samples })
    }

    /// The samples between two times, each with its time.
    fn between(&self, from_s: f64, to_s: f64) -> impl Iterator<Item = (f64, Complex32)> {
        let index = |time_s: f64| {
            (((time_s - self.first_s) / self.step_s).ceil() as usize).min(self.samples.len())
        };
        (index(from_s)..index(to_s))
            .map(|i| (self.first_s + i as f64 * self.step_s, self.samples[i]))
    }
}

struct Window {
    reach_s: f64,
    /// By how much its output grows as the edge comes later.
    response: Estimate,
    excess: Excess,
}

impl Window {
    fn learn(&mut self, found: Estimate) {
        let before = self.response.variance * (1.0 + 1.0 / MEMORY);
        let share = before / (before + found.variance);
        self.response.value += share * (found.value - self.response.value);
        self.response.variance = (before * (1.0 - share)).min(1.0);
    }
}

/// Times one of a second's steps.
pub struct StepTimer {
    /// The widest first.
    windows: Vec<Window>,
    chosen: usize,
}

impl StepTimer {
    pub fn new(step_s: f64) -> Self {
        let reaches_s = std::iter::successors(Some(WIDEST_S), |reach_s| Some(reach_s / 2.0));
        let window = |reach_s| Window {
            reach_s,
            response: Estimate::new(1.0, if reach_s == WIDEST_S { 0.15 } else { 1.0 }),
            excess: Excess::default(),
        };
        let usable = reaches_s.take_while(|reach_s| *reach_s >= LEAST_SAMPLES * step_s);
        Self { windows: usable.map(window).collect(), chosen: 0 }
    }

    /// The half-width of the window in use.
    pub fn reach_s(&self) -> f64 {
        self.windows.get(self.chosen).map_or(WIDEST_S, |window| window.reach_s)
    }

    /// About how long the edge takes, if that is clearly longer than the channel alone makes it.
    pub fn rise_s(&self) -> f64 {
        let too_narrow = |window: &&Window| {
            let most = window.response.value + 3.0 * window.response.deviation();
            most < LEAST_RESPONSE * self.windows[0].response.value
        };
        self.windows.iter().find(too_narrow).map_or(0.0, |window| window.reach_s)
    }

    /// How much later than expected the step came.
    pub fn measure(
        &mut self,
        wide: &Series<Complex32>,
        heard: &Coherent,
        step: Step,
        expected_s: Estimate,
    ) -> Option<Estimate> {
        let whole = self.windows.first()?.response.value;
        let cut = Cut::new(wide, heard, expected_s.value, [-FLANK_S.end, FLANK_S.end])?;
        let unit = step.change.inv();
        let rising = |from_s, to_s| {
            cut.between(from_s, to_s).map(|(time_s, x)| (time_s, f64::from((x * unit).re)))
        };
        let level = |from_s, to_s| {
            let add = |(count, sum), (_, value)| (count + 1.0, sum + value);
            let (count, sum): (f64, f64) = rising(from_s, to_s).fold((0.0, 0.0), add);
            sum / count.max(1.0)
        };
        let middle =
            (level(-FLANK_S.end, -FLANK_S.start) + level(FLANK_S.start, FLANK_S.end)) / 2.0;
        let density = heard.noise_density * f64::from(unit.norm_sqr()) / 2.0;

        let mut best: Option<(f64, usize, Estimate)> = None;
        for (i, window) in self.windows.iter_mut().enumerate() {
            let (reach_s, response) = (window.reach_s, window.response);
            let (mut area, mut slope) = (0.0, 0.0);
            for (time_s, value) in rising(-reach_s, reach_s) {
                let (along, height) = (time_s / reach_s, (value - middle) * cut.step_s);
                area -= (1.0 - along * along).powi(2) * height;
                slope += 4.0 * along * (1.0 - along * along) * height / reach_s;
            }
            let flanks = (AREA * reach_s).powi(2) / (2.0 * (FLANK_S.end - FLANK_S.start));
            let area = Estimate { value: area, variance: density * (ENERGY * reach_s + flanks) };
            let area = window.excess.weigh(area, expected_s.variance * response.value.powi(2));
            // Where the edge may lie outside the window, a weak response says nothing of its shape.
            let is_inside = i == 0 || reach_s > 4.0 * expected_s.deviation();
            if is_inside {
                let variance = density * SLOPE_ENERGY / reach_s * window.excess.factor();
                window.learn(Estimate { value: slope, variance }.widened(0.1));
            }
            let holds_edge =
                i == 0 || response.value - 2.0 * response.deviation() > LEAST_RESPONSE * whole;
            let late_s =
                Estimate::new(area.value / response.value, area.deviation() / response.value);
            // A lopsided edge lies a little differently in each window, so changes are kept few.
            let cost = late_s.variance * if i == self.chosen { 1.0 } else { 1.3 };
            if is_inside && holds_edge && best.is_none_or(|best| cost < best.0) {
                best = Some((cost, i, late_s));
            }
        }
        let (_, chosen, late_s) = best.filter(|_| whole > 0.4)?;
        self.chosen = chosen;
        Some(late_s)
    }
}

/// How much later than expected a second began, by the ramps of its phase.
pub fn time_ramps(wide: &Series<Complex32>, heard: &Coherent, start_s: f64) -> Option<Estimate> {
    let seconds = |corner: &(i32, f64)| f64::from(corner.0) / 1e3;
    let span_s = [seconds(heard.ramps.first()?), seconds(heard.ramps.last()?)];
    let cut = Cut::new(wide, heard, start_s, span_s)?;
    let (mut sum, mut energy) = (0.0, 0.0);
    for ends in heard.ramps.windows(2) {
        let (from_s, to_s) = (seconds(&ends[0]), seconds(&ends[1]));
        let speed = heard.sense * (ends[1].1 - ends[0].1) / (to_s - from_s);
        let (mut back, turn) = (None, Complex32::cis(-(speed * cut.step_s) as f32));
        for (time_s, x) in cut.between(from_s, to_s) {
            let rad = || heard.sense * ends[0].1 + speed * (time_s - from_s);
            let back = back.get_or_insert_with(|| Complex32::cis(-rad() as f32));
            sum -= speed * f64::from((x * *back).im);
            energy += speed * speed;
            *back *= turn;
        }
    }
    let variance = heard.noise_density / (2.0 * energy * cut.step_s);
    (energy > 0.0).then_some(Estimate { value: sum / energy, variance })
}
