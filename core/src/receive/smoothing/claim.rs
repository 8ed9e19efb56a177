//! Seconds carried on the carrier's phase, and the test of the claim that allows it.
//!
//! If one oscillator is behind tuning and sampling, the marks and the carrier's time error differ
//! by a constant. A tuner on another oscillator makes that difference slope, or wander.

use super::bank::{Bank, Estimate, Wander};
use super::trend::Trend;

/// In seconds: a ground wave, slipped cycles and a slow sky wave, a fast one, and small steps.
const WANDERS: [Wander; 4] = [
    Wander { value: 3e-8, slope: 0.0, weight: 1.0 },
    Wander { value: 2e-6, slope: 0.0, weight: 0.1 },
    Wander { value: 3e-5, slope: 0.0, weight: 0.01 },
    Wander { value: 4e-4, slope: 0.0, weight: 1e-3 },
];
/// A slope of so many standard deviations refutes the claim. Under the second, nothing is in doubt.
const REFUTED_SIGMAS: f64 = 4.5;
const DOUBTED_SIGMAS: f64 = 2.5;
/// It is refuted too when the marks alone predict themselves better by so many nats.
const REFUTED_NATS: f64 = 12.0;

/// It is borne out once the marks would have shown a tuner that is off by this share.
const CHECKED: f64 = 20e-6;

pub struct Claim {
    /// Follows the marks less the carrier's time error.
    pub constant: Bank,
    trend: Trend,
    /// The log odds for the claim, from recent marks.
    odds: f64,
    /// The marks' rate less the carrier's.
    discord: Option<Estimate>,
    pub is_refused: bool,
}

impl Claim {
    pub fn new(constant_s: Estimate) -> Self {
        Self {
            constant: Bank::new(&WANDERS, constant_s, Estimate::new(0.0, 0.0)),
            trend: Trend::default(),
            odds: 0.0,
            discord: None,
            is_refused: false,
        }
    }

    /// Looks for the constant anew, about where it is said to be.
    pub fn restart(&mut self, constant_s: Estimate) {
        self.constant = Self::new(constant_s).constant;
        self.trend.split();
    }

    /// Takes a mark less the carrier's time error. `rival` is the mark's log-likelihood without
    /// the carrier, and `bias_s` the error that neighbouring marks may share.
    pub fn test(&mut self, second: f64, constant_s: Estimate, rival: f64, bias_s: f64) {
        let expected_s = self.constant.value();
        let gain = self.constant.measure(constant_s) - rival;
        self.odds = (self.odds + gain).clamp(-2.0 * REFUTED_NATS, REFUTED_NATS);
        // Least squares must not be thrown by one stroke of lightning.
        let excess = (constant_s.minus(expected_s).sigmas().powi(2) / 12.0).max(1.0);
        self.trend.add(second, Estimate { variance: constant_s.variance * excess, ..constant_s });
        self.discord = self.trend.slope().map(|(it, span_s)| it.widened(2.0 * bias_s / span_s));
        let sigmas = self.discord.map_or(0.0, |discord| discord.sigmas().abs());
        self.is_refused = match self.is_refused {
            true => sigmas > DOUBTED_SIGMAS || self.odds < 0.0,
            false => sigmas > REFUTED_SIGMAS || self.odds < -REFUTED_NATS,
        };
    }

    /// By how much the carrier's rate may be off, for all that the marks have not refuted it. `None`
    /// unless they bear it out.
    pub fn doubt(&self) -> Option<f64> {
        let discord = self.discord.filter(|it| it.deviation() < CHECKED && !self.is_refused)?;
        Some(if discord.sigmas().abs() > DOUBTED_SIGMAS { discord.value.abs() } else { 0.0 })
    }
}
