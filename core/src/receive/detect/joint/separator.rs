//! Following two signals on one carrier, by decision-directed tracking.
//!
//! In each second every pair of states is scored. The best pair then updates the two gains, the two
//! clocks and the two depths of keying. Term 0 is the station that is being read, and term 1 is its
//! partner on the carrier.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::baseband::{Afc, Baseband, Slots};
use super::edges;
use super::gains::{Fit, Gains, Projection};
use super::waveform::{SLOT_S, SLOTS, State, Waveform};
use crate::dsp::narrow::argmax;
use crate::receive::front::FrontEnd;
use crate::receive::soft::Mark;
use crate::receive::timing::SecondClock;

/// What is left out on each side of an edge. Derived: a cell, and half a cell for the filters.
const GUARD_S: f64 = 0.015;
/// The least part of a slot that is used, however far apart the two signals' edges lie.
const MIN_WINDOW_S: f64 = 0.03;
/// The most that the two signals' seconds lie apart. Derived: a path difference of 18,000 km.
const MAX_DELAY_S: f64 = 0.06;
/// The time constants of the noise estimate and of the depth of keying. Empirical.
const NOISE_MEMORY_S: f64 = 8.0;
const DEPTH_MEMORY_S: f64 = 16.0;
/// The depth is learnt from a signal this far above a slot's noise. Derived: 20 dB, below which an
/// error of 0.1 in the low level is less than the noise.
const MIN_DEPTH_SNR: f64 = 100.0;

#[derive(Clone)]
pub(super) struct Separator {
    pub waveforms: [Waveform; 2],
    pub clocks: [SecondClock; 2],
    pub gains: Gains,
    pub cell_noise: f64,
    pub afc: Afc,
}

/// One second, as both signals explain it.
pub(super) struct Separation {
    pub baseband: Baseband,
    pub slots: Slots,
    /// Where each signal's second was taken to begin.
    pub starts_s: [f64; 2],
    /// The log-likelihood of each of the station's states, with the partner's best state for it.
    pub state_nats: Vec<f64>,
    /// The same if the station were a steady carrier or absent, whichever fits better.
    pub unkeyed_nats: f64,
    /// The best pair of states, its fit, and the gains that it gives.
    pub states: [State; 2],
    pub fit: Fit,
    pub gains: [Complex64; 2],
    /// The station's timing measurement.
    pub mark: Option<Mark>,
}

impl Separation {
    /// The power in a slot that the two signals and the white noise leave unexplained.
    pub fn excess_power(&self) -> f64 {
        (self.fit.misfit - 1.0).max(0.0) * self.slots.noise
    }
}

impl Separator {
    /// Where the second that will be read next begins.
    pub fn start_s(&self) -> f64 {
        self.clocks[0].start_s
    }

    /// The station's frequency in the channel.
    pub fn carrier_hz(&self, front: &FrontEnd) -> f64 {
        (self.gains.rad_per_s[0] - self.afc.excess_rad_per_s(front, self.start_s())) / TAU
    }

    /// Reads a second and learns from it. `step` is 1 going forwards, and -1 going back.
    pub fn read(&mut self, front: &FrontEnd, step: i64) -> Option<Separation> {
        let starts_s = [self.clocks[0].start_s, self.clocks[1].start_s];
        let start_s = (starts_s[0] + starts_s[1]) / 2.0;
        let baseband = Baseband::new(front, self.afc, start_s, self.gains.main_rad_per_s())?;
        self.cell_noise += (baseband.cell_noise - self.cell_noise) / NOISE_MEMORY_S;
        let window_s = SLOT_S - 2.0 * GUARD_S - (starts_s[0] - starts_s[1]).abs();
        let slots = baseband.slots(start_s, window_s.max(MIN_WINDOW_S), self.cell_noise);
        self.gains.predict(baseband.middle_s, slots.noise);

        let own_states = &self.waveforms[0].states;
        let best: Vec<_> = own_states.iter().map(|it| self.best_partner(&slots, it)).collect();
        let own = argmax(best.iter().map(|(_, fit)| fit.nats as f32));
        let (partner, fit) = best[own];
        let states = [own_states[own].clone(), self.waveforms[1].states[partner].clone()];
        let unkeyed = [Waveform::steady(), Waveform::silence()]
            .map(|waveform| self.best_partner(&slots, &waveform.states[0]).1.nats);

        let projection = Projection::new(&slots, [&states[0].levels, &states[1].levels]);
        self.gains.update(&projection, slots.noise, step as f64);
        let (gains, noise) = (self.gains.value, self.cell_noise * fit.misfit.max(1.0));
        let marks = edges::marks(&baseband, &self.clocks, states.each_ref(), gains, noise);
        let separation = Separation {
            baseband,
            slots,
            starts_s,
            state_nats: best.iter().map(|(_, fit)| fit.nats).collect(),
            unkeyed_nats: unkeyed[0].max(unkeyed[1]),
            states,
            fit,
            gains,
            mark: marks[0],
        };
        for (term, mark) in marks.into_iter().enumerate() {
            if separation.excess_power() < self.gains.power(term) / 4.0 {
                mark.into_iter().for_each(|mark| self.clocks[term].measure(mark));
                self.learn_depth(term, &separation);
            }
        }
        Some(separation)
    }

    /// Moves on to the next second, or back to the previous one.
    pub fn advance(&mut self, step: i64) {
        self.clocks.iter_mut().for_each(|clock| clock.advance(step));
        // A steady carrier has no seconds, and the clock of a partner that has faded drifts away.
        let delay_s = self.clocks[1].start_s - self.clocks[0].start_s;
        if self.waveforms[1].station.is_none() || delay_s.abs() > MAX_DELAY_S {
            self.clocks[1] = self.clocks[0].clone();
        }
    }

    /// The partner's state that fits best beside one of the station's.
    ///
    /// The best state is taken, and not the mean weighted by how common each is. Where two pairs of
    /// states give the same sum, such weights would favour the same wrong symbol in every frame.
    fn best_partner(&self, slots: &Slots, own: &State) -> (usize, Fit) {
        let fit = |it: &State| self.gains.fit(&Projection::new(slots, [&own.levels, &it.levels]));
        let fits = self.waveforms[1].states.iter().map(fit).enumerate();
        fits.max_by(|a, b| a.1.nats.total_cmp(&b.1.nats)).expect("a waveform has a state")
    }

    /// Corrects a strong signal's low level from the residual in its low slots. A small error there
    /// is as large as the weak signal's keying.
    fn learn_depth(&mut self, term: usize, second: &Separation) {
        let Waveform { station, reverses, low_level, .. } = self.waveforms[term];
        let is_strong = self.gains.power(term) > MIN_DEPTH_SNR * second.slots.noise;
        let Some(station) = station.filter(|_| is_strong) else { return };
        let (states, gains) = (&second.states, second.gains);
        // The first slot may have the sign of the second before.
        let low_slots = (1..SLOTS).filter(|&slot| states[term].levels[slot].abs() < 1.0);
        let error = |slot: usize| {
            let fitted = gains[0] * states[0].levels[slot] + gains[1] * states[1].levels[slot];
            ((second.slots.values[slot] - fitted) / gains[term]).re * states[term].sign
        };
        let mean = low_slots.clone().map(error).sum::<f64>() / low_slots.count().max(1) as f64;
        // Emulators reduce the carrier by as little as 10 dB.
        let low_level = (low_level + mean / DEPTH_MEMORY_S).clamp(0.0, 0.35);
        self.waveforms[term] = Waveform::keyed(station, reverses, low_level);
    }
}
