//! A timeline, and the samples of the transmitter that sends it.
//!
//! A transmitter's time t counts seconds from 1970 as Unix time does, but goes on counting through
//! its one leap second. It falls at this offset in the capture:
//!
//! ```text
//! offset = (t − start) (1 + clock error)
//! ```
//!
//! Each sample is the mean of the envelope over its own period (integrate and dump), so an edge
//! keeps its place to a fraction of a sample.

use std::ops::Range;

use longwave_core::station::{Bulletin, UtcMinute};
use longwave_core::{Complex32, Station};
use rand::{RngExt, SeedableRng};

use crate::channel::{self, Random};
use crate::keying::{self, Second};

/// A station or an emulator, as it arrives at the radio.
#[derive(Debug, Clone)]
pub struct Transmitter {
    pub station: Station,
    /// Its time at the capture's first sample, even if it is heard only later.
    pub start_s: f64,
    /// How much too fast the radio samples it.
    pub clock_error_ppm: f64,
    pub bulletin: Bulletin,
    pub phase_code: bool,
    /// The amplitude of the reduced carrier, as a share of the full one.
    pub low_level: f32,
    /// The carrier's amplitude and phase at the capture's first sample. Zero if it is off the air.
    pub gain: Complex32,
    pub carrier_hz: f64,
    /// The Doppler spread of Rayleigh fading; zero for none.
    pub fading_hz: f64,
    pub bends: Vec<Bend>,
    pub pulses: Option<Pulses>,
    /// Decides the fading and the data of other users.
    pub seed: u64,
}

/// A place in the frame at which one digit has the wrong width.
#[derive(Debug, Clone)]
pub struct Bend {
    /// The second of the frame. BPC's frame has 20.
    pub index: usize,
    /// The digit that is bent. Other digits at that place are left alone.
    pub symbol: char,
    /// The share of the way to the digit whose lowest bit is the opposite.
    pub share: f64,
    /// The part of the capture in which it is bent.
    pub during_s: Range<f64>,
}

/// A dip or a burst that repeats in step with the frames: the envelope x becomes `gain` x + `added`.
#[derive(Debug, Clone, Copy)]
pub struct Pulses {
    /// A divisor of 60.
    pub period_s: f64,
    /// Where one begins, from the start of a minute.
    pub from_s: f64,
    pub width_s: f64,
    pub gain: f32,
    pub added: Complex32,
}

impl Transmitter {
    /// A faultless station with amplitude 1 at 0 Hz.
    pub fn new(station: Station, start_s: f64) -> Self {
        Self {
            station,
            start_s,
            clock_error_ppm: 0.0,
            bulletin: Bulletin::default(),
            phase_code: true,
            low_level: keying::low_level(station),
            gain: Complex32::ONE,
            carrier_hz: 0.0,
            fading_hz: 0.0,
            bends: Vec::new(),
            pulses: None,
            seed: 0,
        }
    }

    /// The same transmitter with its time moved on.
    pub fn shifted(&self, by_s: f64) -> Self {
        Self { start_s: self.start_s + by_s, ..self.clone() }
    }

    /// Where in the capture one of its times falls.
    pub fn offset_s(&self, time_s: f64) -> f64 {
        (time_s - self.start_s) * (1.0 + self.clock_error_ppm * 1e-6)
    }

    /// Its time at an offset in the capture.
    pub fn time_s(&self, offset_s: f64) -> f64 {
        self.start_s + offset_s / (1.0 + self.clock_error_ppm * 1e-6)
    }

    /// The minute of Unix time that is on air at an offset in the capture.
    pub fn minute_at(&self, offset_s: f64) -> UtcMinute {
        UtcMinute((self.time_s(offset_s) / 60.0).floor() as i64)
    }

    /// The seconds that its leap second has added to the count before this minute.
    pub fn leap_s(&self, minute: UtcMinute) -> i64 {
        self.bulletin.leap.filter(|leap| minute >= leap.before).map_or(0, |leap| leap.seconds())
    }

    /// These samples of the capture, on the carrier and without noise.
    pub fn signal(&self, rate_hz: f64, span: Range<usize>) -> Vec<Complex32> {
        self.signal_of(None, rate_hz, span)
    }

    /// Like [`Self::signal`], but if a symbol is given, every second carries that one.
    pub fn signal_of(
        &self,
        only: Option<char>,
        rate_hz: f64,
        span: Range<usize>,
    ) -> Vec<Complex32> {
        let mut samples = vec![Complex32::ZERO; span.len()];
        if self.gain == Complex32::ZERO {
            return samples;
        }
        // Sample k of `samples` covers the positions from k to k + 1.
        let position = |time_s: f64| self.offset_s(time_s) * rate_hz + 0.5 - span.start as f64;
        let per_second = rate_hz * (1.0 + self.clock_error_ppm * 1e-6);
        let [from_s, to_s] = [span.start, span.end].map(|k| self.time_s(k as f64 / rate_hz));
        self.for_each_second(from_s - 2.0..to_s + 1.0, |time_s, mut second| {
            second.symbol = only.unwrap_or(second.symbol);
            let origin = position(time_s);
            keying::key(self.station, self.low_level, &second, &mut |from_s, to_s, value| {
                let piece = origin + from_s * per_second..origin + to_s * per_second;
                cover(&mut samples, piece, |sample, share| *sample += value * share);
            });
        });
        if let Some(pulses) = self.pulses {
            let mut time_s = ((from_s / 60.0).floor() - 1.0) * 60.0 + pulses.from_s;
            while time_s < to_s {
                let pulse = position(time_s)..position(time_s + pulses.width_s);
                cover(&mut samples, pulse, |sample, share| {
                    *sample += (*sample * (pulses.gain - 1.0) + pulses.added) * share;
                });
                time_s += pulses.period_s;
            }
        }
        channel::mix(&mut samples, self.gain, self.carrier_hz / rate_hz, span.start);
        if self.fading_hz > 0.0 {
            let random = &mut Random::seed_from_u64(self.seed);
            channel::fade(&mut samples, self.fading_hz / rate_hz, random);
        }
        samples
    }

    /// Gives each second that begins within `times_s` to `take`, with its time.
    fn for_each_second(&self, times_s: Range<f64>, mut take: impl FnMut(f64, Second)) {
        let frame_s = if self.station.name() == "bpc" { 20 } else { 60 };
        let mut phase_before = false;
        let [first, last] = [times_s.start - 1.0, times_s.end + 1.0].map(|s| (s / 60.0) as i64);
        for minute in (first..=last).map(UtcMinute) {
            // A leap second steps DUT1 by one second.
            let leap_s = self.leap_s(minute);
            let dut1_tenths = self.bulletin.dut1_tenths + 10 * leap_s as i8;
            let frame = self.station.frame(minute, &Bulletin { dut1_tenths, ..self.bulletin });
            for (index, (mut symbol, slot)) in frame.text().chars().zip(frame.slots()).enumerate() {
                let time_s = (minute.0 * 60 + leap_s + index as i64) as f64;
                let phase_bits = [std::mem::replace(&mut phase_before, slot.phase), slot.phase];
                if !times_s.contains(&time_s) {
                    continue;
                }
                // Other users' data depend on the place in the capture and not on the time sent,
                // so that they are no evidence for one timeline against another.
                let offset_s = self.offset_s(time_s);
                let place = offset_s.floor() as i64 as u64;
                let foreign_bits: u64 = Random::seed_from_u64(self.seed ^ place).random();
                if self.station.name() == "dcf77" && (1..15).contains(&index) {
                    symbol = if foreign_bits & 1 == 1 { '1' } else { '0' };
                }
                let bend = self.bends.iter().find(|bend| {
                    (bend.index, bend.symbol) == (index % frame_s, symbol)
                        && bend.during_s.contains(&offset_s)
                });
                let bend = bend.map_or(0.0, |bend| bend.share);
                let phase_bits = self.phase_code.then_some(phase_bits);
                take(time_s, Second { symbol, index, bend, phase_bits, foreign_bits });
            }
        }
    }
}

/// Calls `change` for each sample that a range of positions covers, with the share that it covers.
fn cover(samples: &mut [Complex32], range: Range<f64>, change: impl Fn(&mut Complex32, f32)) {
    let (from, to) = (range.start.max(0.0), range.end.min(samples.len() as f64));
    if from >= to {
        return;
    }
    let (first, last) = (from as usize, (to as usize).min(samples.len() - 1));
    if first == last {
        return change(&mut samples[first], (to - from) as f32);
    }
    change(&mut samples[first], ((first + 1) as f64 - from) as f32);
    samples[first + 1..last].iter_mut().for_each(|sample| change(sample, 1.0));
    change(&mut samples[last], (to - last as f64) as f32);
}
