//! The keying detector: it tests whether a carrier's power has a pattern that repeats every second.
//!
//! The method is synchronous averaging. Each second is correlated with the average of the seconds
//! before it, so noise never correlates with itself.
//!
//! ```text
//! x[k] = the powers of the ten cells of second k, less a moving average of one second
//! u[k] = x[k] / |x[k]|
//! c[k] = u[k] . T / |T|                  the correlation with the template T
//! T    = (1 - 1 / 60) T + u[k]
//! z    = mean(c) sqrt(n / max(var(c), 1 / 9))
//! ```
//!
//! The mean and variance forget exponentially, and n is their effective number of seconds. With no
//! keying, z is about normal with unit variance. The carrier is "keyed" while z is above a
//! threshold. Phase keying shows too, since a phase change in a cell lowers that cell's power.

use num_complex::Complex32;

/// Cells in a second. From the specifications: the stations' pulses last multiples of 100 ms.
pub(super) const CELLS_PER_S: usize = 10;

/// The time constant of the template and the power statistics. Derived: a sample clock that is
/// 1,000 ppm off moves the pattern by less than a cell in this time.
const PATTERN_MEMORY_S: f64 = 60.0;

/// The time constants of two averages of the correlation: a short one for strong carriers and a
/// long one for weak carriers. Empirical; exercised by `cargo bench --bench air -- weak`.
const CORRELATION_MEMORIES_S: [f64; 2] = [10.0, 200.0];

/// The threshold for z, in standard deviations. It is lower by one while keying is detected.
/// Derived: a normal variable exceeds it with a probability of 2 in a million.
const MIN_Z_SCORE: f64 = 4.6;

/// A pattern below this fraction of the power is an artefact, however well it repeats. Derived: a
/// quarter of the least depth that `candidate` accepts for a station.
const MIN_PATTERN_DEPTH: f64 = 0.01;

/// How long an interferer may cover a new carrier without setting its typical power. Empirical;
/// exercised by the supply line rows of `cargo bench --bench air -- hazards`.
const SETTLING_S: f64 = 20.0;

/// How long an interferer may hide the keying before the station counts as lost. Empirical too.
const MAX_DROPOUT_S: u32 = 120;

/// The second difference that a tone may have without noise, as a fraction of its power. Derived: a
/// drift of 0.2 Hz/s, or a third of what DCF77 gives when it is 20 dB below the tone.
const MAX_TONE_CURVATURE: f64 = 2e-4;

/// An exponentially weighted mean and variance.
#[derive(Clone, Copy, Default)]
struct Moments {
    weight: f64,
    weight_squares: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64, memory: f64) {
        let keep = 1.0 - 1.0 / memory;
        self.weight = self.weight * keep + 1.0;
        self.weight_squares = self.weight_squares * keep * keep + 1.0;
        self.sum = self.sum * keep + value;
        self.squares = self.squares * keep + value * value;
    }

    fn mean(&self) -> f64 {
        self.sum / self.weight.max(1.0)
    }

    fn variance(&self) -> f64 {
        (self.squares / self.weight.max(1.0) - self.mean().powi(2)).max(0.0)
    }

    /// The effective number of values: how many of equal weight would give the same precision.
    fn count(&self) -> f64 {
        self.weight.powi(2) / self.weight_squares.max(1.0)
    }
}

/// Averages a stream over cells of 100 ms, which are aligned to the start of the input.
pub(super) struct IntegrateAndDump {
    /// The start and the length of the next sample, in cells.
    position: f64,
    step: f64,
    index: u64,
    /// IntegrateAndDump before this are partial, or hold the filters' transient.
    first_whole: u64,
    sum: Complex32,
}

impl IntegrateAndDump {
    /// For a stream of at least 10 S/s whose first sample stands for `start_s`.
    pub fn new(rate_hz: f64, start_s: f64) -> Self {
        let position = start_s * CELLS_PER_S as f64;
        let index = position as u64;
        let step = CELLS_PER_S as f64 / rate_hz;
        Self { position, step, index, first_whole: index + 2, sum: Complex32::ZERO }
    }

    /// Gives the index and the mean of each cell that `samples` complete.
    pub fn push(&mut self, samples: &[Complex32], mut cell: impl FnMut(u64, Complex32)) {
        for &sample in samples {
            self.position += self.step;
            self.sum += sample * self.step as f32;
            let over = self.position - (self.index + 1) as f64;
            if over >= 0.0 {
                // The sample is split between two cells. Unequal cells would make a pattern.
                let next = sample * over as f32;
                if self.index >= self.first_whole {
                    cell(self.index, self.sum - next);
                }
                self.sum = next;
                self.index += 1;
            }
        }
    }
}

/// The keying statistics of one carrier.
#[derive(Clone, Default)]
pub(super) struct KeyingDetector {
    next_cell: u64,
    /// The powers of the last second and one cell, oldest first.
    window: [f64; CELLS_PER_S + 1],
    /// The number of consecutive cells so far.
    consecutive: usize,
    /// The last second with its trend removed, indexed by the cell in the second.
    second: [f64; CELLS_PER_S],
    /// The average of the normalised seconds. Normalising limits the weight of an impulse.
    template: [f64; CELLS_PER_S],
    /// The mean and variance of each cell of `second`, not normalised.
    pattern: [Moments; CELLS_PER_S],
    power: Moments,
    /// The last two cells of a carrier, oldest first, and the power of their second difference.
    previous: [Complex32; 2],
    curvature: Moments,
    /// The logarithm of the power, whose mean a passing interferer hardly changes.
    log_power: Moments,
    max_typical_power: Option<f64>,
    /// The powers of the last seconds, newest first.
    recent_seconds: [f64; 8],
    correlation: [Moments; 2],
    keyed: bool,
    keyed_s: u32,
    /// The time since keying was last detected.
    unkeyed_s: u32,
}

impl KeyingDetector {
    /// Takes a cell of a carrier. Keying in quadrature with a stronger tone hardly changes the power,
    /// so the second difference x[k] x[k-2] / x[k-1] - x[k-1] is kept too. It is zero for any tone.
    pub fn push_carrier(&mut self, cell: u64, value: Complex32) {
        let [older, newer] = self.previous;
        if cell == self.next_cell && self.consecutive >= 2 {
            let curvature = (value * (older / newer) - newer).norm_sqr();
            if curvature.is_finite() {
                self.curvature.add(curvature.into(), PATTERN_MEMORY_S * CELLS_PER_S as f64);
            }
        }
        self.previous = [newer, value];
        self.push(cell, value.norm_sqr().into());
    }

    /// Takes a cell's power. A cell that is replayed is ignored.
    pub fn push(&mut self, cell: u64, power: f64) {
        if cell < self.next_cell {
            return;
        }
        self.consecutive = if cell == self.next_cell { self.consecutive + 1 } else { 1 };
        self.next_cell = cell + 1;
        self.window.copy_within(1.., 0);
        self.window[CELLS_PER_S] = power;
        if self.consecutive <= CELLS_PER_S {
            return;
        }
        let ends = (self.window[0] + self.window[CELLS_PER_S]) / 2.0;
        let trend = (self.window.iter().sum::<f64>() - ends) / CELLS_PER_S as f64;
        self.second[(cell % CELLS_PER_S as u64) as usize] = self.window[CELLS_PER_S / 2] - trend;
        if self.consecutive.is_multiple_of(CELLS_PER_S) {
            self.end_second(trend);
        }
    }

    /// Correlates the last second with the template, and then adds it to the template.
    fn correlate(&mut self) {
        let norm = |cells: &[f64]| cells.iter().map(|x| x * x).sum::<f64>().sqrt();
        let (second_norm, template_norm) = (norm(&self.second), norm(&self.template));
        let unit = self.second.map(|x| x / second_norm.max(f64::MIN_POSITIVE));
        if template_norm > 1e-9 {
            let dot: f64 = unit.iter().zip(&self.template).map(|(a, b)| a * b).sum();
            for (average, memory_s) in self.correlation.iter_mut().zip(CORRELATION_MEMORIES_S) {
                average.add(dot / template_norm, memory_s);
            }
        }
        for (cell, value) in self.second.into_iter().enumerate() {
            self.template[cell] = self.template[cell] * (1.0 - 1.0 / PATTERN_MEMORY_S) + unit[cell];
            self.pattern[cell].add(value, PATTERN_MEMORY_S);
        }
    }

    /// Updates the statistics and the decision, given the mean power of the last second.
    fn end_second(&mut self, power: f64) {
        self.correlate();
        self.power.add(power, PATTERN_MEMORY_S);
        self.recent_seconds.rotate_right(1);
        self.recent_seconds[0] = power;
        self.log_power.add(power.max(1e-60).ln(), PATTERN_MEMORY_S);
        if self.log_power.count() > SETTLING_S {
            let previous = self.max_typical_power.unwrap_or(0.0);
            self.max_typical_power = Some(previous.max(self.typical_power()));
        }
        let threshold = if self.keyed { MIN_Z_SCORE - 1.0 } else { MIN_Z_SCORE };
        self.keyed = self.z_score() > threshold
            && self.pattern_rms()
                > MIN_PATTERN_DEPTH * self.typical_power().min(self.mean_power().abs());
        self.keyed_s += u32::from(self.keyed);
        self.unkeyed_s = if self.keyed { 0 } else { self.unkeyed_s.saturating_add(1) };
    }

    /// The test statistic z, in standard deviations.
    pub fn z_score(&self) -> f64 {
        // The cosine between random directions has a variance of one over the dimensions.
        let chance = 1.0 / (CELLS_PER_S - 1) as f64;
        let z = |c: Moments| c.mean() * (c.count() / c.variance().max(chance)).sqrt();
        let [short, long] = self.correlation;
        // When the correlation has clearly dropped, the long average is out of date.
        let stopped = long.mean() - short.mean() > 0.35;
        if stopped { z(short) } else { z(short).max(z(long)) }
    }

    pub fn is_keyed(&self) -> bool {
        self.keyed
    }

    /// Whether it has been keyed for longer in total than two beating tones could imitate.
    pub fn is_established(&self) -> bool {
        self.keyed_s >= 20
    }

    /// Whether it is not keyed, and was never established.
    pub fn is_absent(&self) -> bool {
        !self.keyed && !self.is_established()
    }

    /// Whether it is keyed, or is established and in a short dropout.
    pub fn was_keyed_recently(&self) -> bool {
        self.keyed || (self.is_established() && self.unkeyed_s < MAX_DROPOUT_S)
    }

    /// The effective number of seconds in the power statistics.
    pub fn effective_s(&self) -> f64 {
        self.power.count()
    }

    /// The mean power of a cell, noise included.
    pub fn mean_power(&self) -> f64 {
        self.power.mean()
    }

    /// The geometric mean of the seconds' powers.
    pub fn typical_power(&self) -> f64 {
        if self.effective_s() > 0.0 { self.log_power.mean().exp() } else { 0.0 }
    }

    /// The least power of the last few seconds; zero until there have been enough.
    pub fn min_recent_power(&self) -> f64 {
        self.recent_seconds.into_iter().fold(f64::MAX, f64::min)
    }

    /// The greatest power of the last few seconds.
    pub fn max_recent_power(&self) -> f64 {
        self.recent_seconds.into_iter().fold(0.0, f64::max)
    }

    /// The total time for which keying has been detected.
    pub fn keyed_s(&self) -> u32 {
        self.keyed_s
    }

    /// The maximum of the typical power, after the settling time.
    pub fn max_typical_power(&self) -> Option<f64> {
        self.max_typical_power
    }

    /// The RMS value of the repeating part of the power.
    pub fn pattern_rms(&self) -> f64 {
        (self.pattern.iter().map(|cell| cell.mean().powi(2)).sum::<f64>() / CELLS_PER_S as f64)
            .sqrt()
    }

    /// The variance of a cell's power that the pattern does not explain.
    fn residual_variance(&self) -> f64 {
        self.pattern.iter().map(Moments::variance).sum::<f64>() / CELLS_PER_S as f64
    }

    /// An upper bound on the keying's RMS depth, as a fraction of the carrier's power.
    pub fn max_depth(&self, cell_noise: f64) -> f64 {
        let carrier = self.mean_power() - cell_noise;
        // DCF77 is steady for nearly two seconds at the end of each minute.
        if self.effective_s() < 2.5 || carrier <= 0.0 {
            return f64::INFINITY;
        }
        (self.pattern_rms().powi(2) + self.residual_variance() / self.effective_s()).sqrt()
            / carrier
    }

    /// Whether the carrier varies more than noise explains, so that another signal must be present.
    pub fn has_excess_variance(&self, cell_noise: f64) -> bool {
        // A tone of power P in noise of power N has a power variance of about 2 P N.
        let from_noise = 2.0 * self.mean_power() * cell_noise;
        let variance = self.residual_variance() + self.pattern_rms().powi(2);
        // A second difference has six times the noise of a cell.
        let max_curvature = 2.0 * 6.0 * cell_noise + MAX_TONE_CURVATURE * self.mean_power();
        variance > 2.5 * from_noise + (1e-3 * self.mean_power()).powi(2)
            || self.curvature.mean() > max_curvature
    }
}
