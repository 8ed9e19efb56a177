//! Subtracts a comb from a stream, by overlap-add of the frames that the tracker models.

use std::f32::consts::PI;

use num_complex::Complex32;

use super::search::find_comb;
use super::tracker::CombTracker;

/// The length of a frame. Derived: it resolves 4 Hz, and a comb that moves by 10 Hz a second bends
/// its phase by only about 0.1 rad.
const FRAME_S: f64 = 0.25;
/// The stretch in which a comb is looked for. Derived: it shows teeth from about 17 dB-Hz.
const LOOK_S: f64 = 0.5;
/// The pause between looks doubles from the first value to the second. Derived: a comb that is
/// there from the start is found at once, and a clean channel pays for one FFT in 16 s.
const FIRST_PAUSE_S: f64 = 1.0;
const MAX_PAUSE_S: f64 = 16.0;

enum State {
    /// This many samples pass before the next look.
    Waiting(usize),
    Looking,
    Tracking(Box<CombTracker>),
}

/// With no comb, the samples pass unchanged and at once. With one, they leave up to a frame late.
pub struct CombCanceller {
    rate_hz: f64,
    state: State,
    pause_s: f64,
    /// Hann windows that overlap by half add up to one.
    window: Vec<f32>,
    /// The samples of the next look or frame, and the part of the comb that is known for them.
    frame: Vec<Complex32>,
    comb: Vec<Complex32>,
}

impl CombCanceller {
    pub fn new(rate_hz: f64) -> Self {
        let length = 2 * ((FRAME_S * rate_hz / 2.0) as usize).max(1);
        Self {
            rate_hz,
            state: State::Looking,
            pause_s: FIRST_PAUSE_S,
            window: (0..length).map(|i| (PI * i as f32 / length as f32).sin().powi(2)).collect(),
            frame: Vec::new(),
            comb: vec![Complex32::ZERO; length],
        }
    }

    /// Whether a comb is being subtracted.
    pub fn is_cancelling(&self) -> bool {
        matches!(&self.state, State::Tracking(tracker) if tracker.is_confirmed())
    }

    /// Takes samples up to its next decision, and appends those that are ready. Call it until
    /// `samples` is empty. `carrier_hz` is where the wanted carrier lies.
    pub fn take(&mut self, samples: &mut &[Complex32], carrier_hz: f64, out: &mut Vec<Complex32>) {
        if self.room() == 0 {
            return self.decide(carrier_hz, out);
        }
        let (taken, rest) = samples.split_at(samples.len().min(self.room()));
        *samples = rest;
        match &mut self.state {
            State::Waiting(count) => *count -= taken.len(),
            State::Looking | State::Tracking(_) => self.frame.extend_from_slice(taken),
        }
        if !matches!(self.state, State::Tracking(_)) {
            out.extend_from_slice(taken);
        }
    }

    /// Appends the samples that are held back, and stops following any comb.
    pub fn flush(&mut self, out: &mut Vec<Complex32>) {
        if let State::Tracking(_) = self.state {
            out.extend(self.frame.iter().zip(&self.comb).map(|(x, comb)| x - comb));
        }
        self.frame.clear();
        self.comb.fill(Complex32::ZERO);
        self.state = State::Waiting((self.pause_s * self.rate_hz) as usize);
        self.pause_s = MAX_PAUSE_S.min(2.0 * self.pause_s);
    }

    /// How many more samples the next decision needs.
    fn room(&self) -> usize {
        match self.state {
            State::Waiting(count) => count,
            State::Looking => ((LOOK_S * self.rate_hz) as usize).max(2) - self.frame.len(),
            State::Tracking(_) => self.window.len() - self.frame.len(),
        }
    }

    fn decide(&mut self, carrier_hz: f64, out: &mut Vec<Complex32>) {
        let tracker = match &mut self.state {
            State::Tracking(tracker) => tracker,
            State::Waiting(_) => return self.state = State::Looking,
            State::Looking => return self.look(carrier_hz, out),
        };
        let windowed = self.frame.iter().zip(&self.window).map(|(x, w)| x * w).collect();
        if let Some(comb) = tracker.fit(windowed, carrier_hz) {
            let parts = comb.iter().zip(&self.window).map(|(comb, w)| comb * w);
            self.comb.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
            self.pause_s = FIRST_PAUSE_S;
        }
        if tracker.is_lost() {
            return self.flush(out);
        }
        let half = self.window.len() / 2;
        out.extend(self.frame.drain(..half).zip(&self.comb).map(|(x, comb)| x - comb));
        self.comb.copy_within(half.., 0);
        self.comb[half..].fill(Complex32::ZERO);
    }

    fn look(&mut self, carrier_hz: f64, out: &mut Vec<Complex32>) {
        let Some(grid) = find_comb(&mut self.frame, self.rate_hz, carrier_hz) else {
            return self.flush(out);
        };
        self.frame.clear();
        self.state = State::Tracking(Box::new(CombTracker::new(grid, self.rate_hz, carrier_hz)));
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const RATE_HZ: f64 = 1000.0;

    fn keyed(i: usize) -> Complex32 {
        Complex32::from(if i % 1000 < 200 + 300 * (i / 1000 % 3) { 0.14 } else { 1.0 })
    }

    /// Seven teeth of amplitude 1, of which the middle one has the phase `middle_rad`.
    fn comb(time_s: f64, spacing_hz: f64, middle_rad: f64) -> Complex32 {
        let tooth = |k: f64| middle_rad + TAU * k * spacing_hz * time_s + k * k;
        (-3..=3).map(|k| Complex32::cis((tooth(k.into()) % TAU) as f32)).sum()
    }

    fn run(input: &[Complex32], piece: usize) -> Vec<Complex32> {
        let (mut canceller, mut out) = (CombCanceller::new(RATE_HZ), Vec::new());
        for mut samples in input.chunks(piece) {
            while !samples.is_empty() {
                canceller.take(&mut samples, 0.0, &mut out);
            }
        }
        canceller.flush(&mut out);
        out
    }

    #[test]
    fn keying_passes_unchanged() {
        let input: Vec<_> = (0..40_000).map(keyed).collect();
        assert!(run(&input, 333) == input);
    }

    #[test]
    fn teeth_that_sweep_across_the_carrier_are_cancelled_by_20_db_each() {
        for (spacing_hz, start_hz, hz_per_s) in [(50.03, -20.0, 2.0), (59.95, 5.0, -0.3)] {
            let sample = |i: usize| {
                let time_s = i as f64 / RATE_HZ;
                let middle_rad = TAU * (start_hz + hz_per_s * time_s / 2.0) * time_s;
                keyed(i) + comb(time_s, spacing_hz, middle_rad)
            };
            let input: Vec<_> = (0..50_000).map(sample).collect();
            let out = run(&input, 1000);
            let left: f32 = (8000..48_000).map(|i| (out[i] - keyed(i)).norm_sqr()).sum();
            assert!(left / 40_000.0 < 7.0 * 0.01, "{spacing_hz}: {}", left / 40_000.0);
            assert!(out.len() == input.len() && out == run(&input, 37));
        }
    }

    #[test]
    fn a_station_in_the_place_of_a_tooth_is_kept() {
        let hum = |i: usize| comb(i as f64 / RATE_HZ, 50.0, 0.0) - 1.0;
        let beside: Vec<_> = (0..40_000).map(|i| keyed(i) + hum(i)).collect();
        let modulated: Vec<_> = (0..40_000).map(|i| keyed(i) * (1.0 + hum(i))).collect();
        for input in [beside, modulated] {
            let mean = run(&input, 1000)[10_000..].iter().sum::<Complex32>() / 30_000.0;
            assert!((mean - 0.57).norm() < 0.02, "{mean}");
        }
    }
}
