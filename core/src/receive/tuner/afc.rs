//! Automatic frequency control (AFC): a frequency-locked loop that holds a drifting carrier at a
//! fixed place in its channel.
//!
//! ```text
//! z      = discriminator(block) + NCO(t)         the frequency before the mixer
//! f(t)   = the drift tracker's estimate from z
//! NCO(t) = f(t) - held frequency                 once drift has been detected; until then, 0
//! ```
//!
//! The oscillator (NCO) stays off for a steady or a weak carrier, so that its phase is not changed.

use num_complex::Complex32;

use super::channel::CAPTURE_RANGE_HZ;
use super::discriminator::{Discriminator, Measurement};
use super::drift::{COAST_S, Chirp, DriftTracker};

pub(super) struct Afc {
    /// The NCO's frequency, once it has started.
    nco: Option<Chirp>,
    /// Whether the tracker sets the NCO's frequency.
    is_steering: bool,
    /// The frequency in the channel at which the carrier is held.
    held_hz: f64,
    /// The drift when it was first detected. A replay of the same input can start from it.
    pub initial_drift: Option<Chirp>,
    discriminator: Discriminator,
    tracker: Option<DriftTracker>,
    rate_hz: f64,
    /// The samples that are not yet measured, and the time of the first.
    pending: Vec<Complex32>,
    from_s: f64,
}

impl Afc {
    /// A loop for a stream that starts at `from_s`, with any drift that is known already.
    pub fn new(rate_hz: f64, from_s: f64, initial_drift: Option<Chirp>) -> Self {
        Self {
            nco: initial_drift,
            is_steering: initial_drift.is_some(),
            held_hz: 0.0,
            initial_drift,
            discriminator: Discriminator::new(rate_hz),
            tracker: None,
            rate_hz,
            pending: Vec::new(),
            from_s,
        }
    }

    /// Forgets the carrier. An NCO that has started goes back to 0 Hz, and stays there until drift
    /// is detected again.
    pub fn restart(&mut self) {
        self.nco = self.nco.map(|chirp| Chirp { hz: 0.0, hz_per_s: 0.0, ..chirp });
        (self.tracker, self.is_steering) = (None, false);
    }

    /// The NCO's frequency at a time. It is `None` until the NCO has started.
    pub fn shift_hz(&self, time_s: f64) -> Option<f64> {
        self.nco.map(|chirp| chirp.hz_at(time_s))
    }

    /// The rate of change of the NCO's frequency.
    pub fn drift_hz_per_s(&self) -> f64 {
        let running = self.nco.filter(|chirp| self.from_s - chirp.at_s < COAST_S);
        running.map_or(0.0, |chirp| chirp.hz_per_s)
    }

    /// The carrier's frequency after the mixer, if it is locked and was measured in the last 2 s.
    pub fn residual_hz(&self) -> Option<f64> {
        let chirp = self.tracker.as_ref().filter(|tracker| tracker.is_locked())?.chirp();
        (self.from_s - chirp.at_s < 2.0)
            .then(|| chirp.hz - self.shift_hz(chirp.at_s).unwrap_or(0.0))
    }

    /// Takes samples that have passed the mixer and the lowpass filter.
    pub fn push(&mut self, samples: &[Complex32]) {
        self.pending.extend_from_slice(samples);
        let length = self.discriminator.block_len();
        while self.pending.len() >= length {
            let block: Vec<Complex32> = self.pending.drain(..length).collect();
            let coarse_hz = self.coarse_hz(&block);
            if let Some(measured) = self.discriminator.measure(&block, self.from_s, coarse_hz) {
                let shift_hz = self.shift_hz(measured.at_s).unwrap_or(0.0);
                self.steer(Measurement { hz: measured.hz.shifted(shift_hz), ..measured });
            }
            self.from_s += length as f64 / self.rate_hz;
        }
    }

    /// The tracker's prediction for a block. A track that is new or stale needs acquisition too.
    fn coarse_hz(&self, block: &[Complex32]) -> f64 {
        let Some(tracker) = &self.tracker else { return self.discriminator.acquire(block, 0.0) };
        let chirp = tracker.chirp();
        let middle_s = self.from_s + block.len() as f64 / self.rate_hz / 2.0;
        let predicted_hz = chirp.hz_at(middle_s) - self.shift_hz(middle_s).unwrap_or(0.0);
        let is_recent = middle_s - chirp.at_s < 3.0;
        match (tracker.is_confirmed(), is_recent) {
            (true, true) => predicted_hz,
            (false, false) => self.discriminator.acquire(block, 0.0),
            _ => self.discriminator.acquire(block, predicted_hz),
        }
    }

    /// Updates the tracker, and then the NCO. A track ends after a minute with no measurement.
    fn steer(&mut self, measured: Measurement) {
        let tracker = match &mut self.tracker {
            Some(tracker) if measured.at_s - tracker.chirp().at_s < 4.0 * COAST_S => tracker,
            _ => return self.tracker = Some(DriftTracker::new(measured)),
        };
        tracker.update(measured);
        let chirp = tracker.chirp();
        if !tracker.is_locked() || (!self.is_steering && !tracker.is_drifting()) {
            return;
        }
        if !std::mem::replace(&mut self.is_steering, true) {
            // Holding the carrier where it is spares the detectors a step in frequency.
            self.held_hz = if chirp.hz.abs() < CAPTURE_RANGE_HZ / 2.0 { chirp.hz } else { 0.0 };
            self.initial_drift = Some(chirp);
        }
        self.nco = Some(Chirp { hz: chirp.hz - self.held_hz, ..chirp });
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    /// Runs the loop for two minutes on a keyed, reversing carrier at 30 dB-Hz.
    fn follow(hz_at: impl Fn(f64) -> f64) -> Afc {
        let (mut afc, mut phase_rad) = (Afc::new(100.0, 0.0, None), 0.0);
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        for i in 0..12_000 {
            let time_s = f64::from(i) / 100.0;
            phase_rad += TAU * (hz_at(time_s) - afc.shift_hz(time_s).unwrap_or(0.0)) / 100.0;
            let level = if i % 100 < 50 { 0.14 } else { [1.0, -1.0, -1.0][i as usize / 100 % 3] };
            let [re, im] = [(); 2].map(|()| 0.22 * random.sample::<f32, _>(StandardNormal));
            let carrier = Complex32::from_polar(level, (phase_rad % TAU) as f32);
            afc.push(&[carrier + Complex32::new(re, im)]);
        }
        afc
    }

    #[test]
    fn a_steady_carrier_is_left_alone() {
        assert_eq!(follow(|_| 2.7).shift_hz(120.0), None);
    }

    #[test]
    fn a_steady_drift_is_followed_without_lag() {
        for rate in [0.02, -0.5, 1.0] {
            let afc = follow(|time_s| rate * time_s);
            let error_hz = afc.shift_hz(120.0).unwrap() + afc.held_hz - rate * 120.0;
            assert!(error_hz.abs() < 0.15 && (afc.drift_hz_per_s() - rate).abs() < 0.06, "{rate}");
        }
    }
}
