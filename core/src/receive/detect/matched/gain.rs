//! Tracking the carrier's amplitude, phase and frequency.
//!
//! Several Kalman filters run side by side, from one that averages for minutes to one that starts
//! afresh each second. Whichever has predicted best is believed, so a steady path gets a narrow
//! loop, and fading or a phase jump gets a wide one at once.

use num_complex::Complex32;

use crate::dsp::narrow::{Average, argmax, log_mean_exp};
use crate::receive::detect::CELLS;
use crate::receive::soft::MAX_STATES;

/// For each filter, the variance of the gain's change in a second, as a share of its power.
const AGILITIES: [f32; 5] = [2e-5, 4e-4, 6e-3, 0.08, 1.0];
/// A filter this many nats behind the best takes over its state.
const MOST_BEHIND: f32 = 9.0;

/// A second's cells summed against one template, and that template's energy.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Match {
    pub sum: Complex32,
    pub energy: f32,
    /// What else adds to the template's log-likelihood.
    pub bonus: f32,
}

#[derive(Debug, Clone, Copy)]
struct Filter {
    gain: Complex32,
    variance: f32,
    /// The gain if the carrier were not keyed at all.
    steady: Complex32,
    /// The carrier's frequency in the channel, in radians a second.
    speed: f64,
    score: f32,
}

impl Filter {
    /// Moves on by a second that is turned back at the speed `reference`.
    fn predict(&mut self, reference: f64, change: f32) {
        let turn = Complex32::cis((self.speed - reference) as f32);
        (self.gain, self.steady) = (self.gain * turn, self.steady * turn);
        self.variance += change;
    }

    /// The log-likelihood of a match against there being only noise, and the gain if it is true.
    fn judge(&self, gain: Complex32, found: Match, noise: f32) -> (f32, Complex32) {
        let (ratio, surprise) = (self.variance / noise, found.sum - gain * found.energy);
        let spread = 1.0 + ratio * found.energy;
        let known = 2.0 * (gain.conj() * found.sum).re - gain.norm_sqr() * found.energy;
        let log =
            (known + ratio * surprise.norm_sqr() / spread) / noise - spread.ln() + found.bonus;
        (log, gain + surprise * (ratio / spread))
    }
}

/// What the filters together make of a second.
pub(super) struct Verdict {
    /// For each template, against there being only noise.
    pub logs: [f32; MAX_STATES],
    pub steady: f32,
}

pub(super) struct Gain {
    filters: [Filter; AGILITIES.len()],
    best: usize,
    power: Average,
}

impl Gain {
    pub fn new(speed: f64, power: f32) -> Self {
        let (gain, steady) = (Complex32::ZERO, Complex32::ZERO);
        let filter = |i: usize| Filter { gain, variance: power, steady, speed, score: -(i as f32) };
        Self {
            filters: std::array::from_fn(filter),
            best: 0,
            power: Average::primed(60.0, power, 10.0),
        }
    }

    /// The carrier's amplitude and phase in the latest second.
    pub fn value(&self) -> Complex32 {
        self.filters[self.best].gain
    }

    pub fn variance(&self) -> f32 {
        self.filters[self.best].variance
    }

    pub fn speed(&self) -> f64 {
        self.filters[self.best].speed
    }

    /// The carrier's power over the last minute.
    pub fn usual_power(&self) -> f32 {
        self.power.value
    }

    /// Adds to the speed of every filter.
    pub fn retune(&mut self, speed: f64) {
        self.filters.iter_mut().for_each(|filter| filter.speed += speed);
    }

    /// Lets a second go by unheard.
    pub fn coast(&mut self) {
        let reference = self.speed();
        for (filter, agility) in self.filters.iter_mut().zip(AGILITIES) {
            filter.predict(reference, agility * self.power.value);
        }
    }

    /// Takes the next second, which was turned back at [`Gain::speed`]. `unkeyed` is its match
    /// with a steady carrier.
    pub fn update(&mut self, matches: &[Match], unkeyed: Match, noise: f32) -> Verdict {
        // Through a long fade the filters stay ready for a signal of -5 dB-Hz.
        let power = self.power.value.max(0.3 * noise / CELLS as f32);
        let reference = self.speed();
        let weights = log_mean_exp(&self.filters.map(|filter| filter.score));
        let mut logs = [[0.0; AGILITIES.len()]; MAX_STATES];
        let mut steady = [0.0; AGILITIES.len()];
        for (i, (filter, agility)) in self.filters.iter_mut().zip(AGILITIES).enumerate() {
            filter.predict(reference, agility * power);

            let (log, gain) = filter.judge(filter.steady, unkeyed, noise);
            (steady[i], filter.steady) = (log + filter.score - weights, gain);

            let (mut own, mut gains) = ([0.0; MAX_STATES], [Complex32::ZERO; MAX_STATES]);
            for (state, &found) in matches.iter().enumerate() {
                (own[state], gains[state]) = filter.judge(filter.gain, found, noise);
                logs[state][i] = own[state] + filter.score - weights;
            }
            let own = &own[..matches.len()];
            filter.score += log_mean_exp(own);
            absorb(filter, own, &gains, matches, noise, (agility, power));
        }

        self.best = argmax(self.filters.map(|filter| filter.score));
        let leader = self.filters[self.best];
        for filter in &mut self.filters {
            filter.score -= leader.score;
            if filter.score < -MOST_BEHIND {
                *filter = Filter { score: -MOST_BEHIND, ..leader };
            }
        }
        self.power.add(leader.gain.norm_sqr() + leader.variance);
        Verdict { logs: logs.map(|logs| log_mean_exp(&logs)), steady: log_mean_exp(&steady) }
    }
}

/// Moves a filter to the mean of the gains that the templates imply, weighted by their chances.
fn absorb(
    filter: &mut Filter,
    logs: &[f32],
    gains: &[Complex32],
    matches: &[Match],
    noise: f32,
    (agility, power): (f32, f32),
) {
    let best = argmax(logs.iter().copied());
    // While the sign is unknown, opposite gains would cancel for ever; one of them must be chosen.
    let opposed = |state: usize| (gains[state].conj() * gains[best]).re < 0.0;
    let unsure = filter.gain.norm_sqr() < filter.variance;
    let (mut total, mut mean, mut spread, mut energy) = (0.0, Complex32::ZERO, 0.0, 0.0);
    for state in (0..logs.len()).filter(|&state| !(unsure && opposed(state))) {
        let (weight, away) = ((logs[state] - logs[best]).exp(), gains[state] - gains[best]);
        total += weight;
        mean += away * weight;
        spread += away.norm_sqr() * weight;
        energy += matches[state].energy * weight;
    }
    let (mean, energy) = (mean / total, energy / total);
    let (before, gain) = (filter.gain, gains[best] + mean);
    let share = filter.variance * energy / (noise + filter.variance * energy);
    filter.variance = filter.variance * (1.0 - share) + (spread / total - mean.norm_sqr()).max(0.0);
    filter.gain = gain;

    // A critically damped second-order loop, once the gain itself has settled.
    let settled = (agility * power * energy / noise).sqrt().min(1.0);
    if share < 3.0 * settled {
        let strength = (gain.norm_sqr() * before.norm_sqr()).sqrt();
        let turned = (gain * before.conj()).arg() * (2.0 * strength / power).min(1.0);
        filter.speed += f64::from(settled / 4.0 * turned);
    }
}
