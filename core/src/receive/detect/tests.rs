//! Each detector's symbol error rate against theory, on signals from a generator of its own.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::{Complex32, Complex64};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::detection::Acquisition;
use super::matched::acquire_matched;
use super::slicer::acquire_slicer;
use crate::receive::band::{ChannelId, ChannelKind, Tuning};
use crate::receive::config::Config;
use crate::receive::dial::Dial;
use crate::receive::front::FrontEnd;
use crate::receive::soft::Alphabet;
use crate::receive::trace::{Rejection, Trace, Tracer};
use crate::station::Station;

const RATE_HZ: usize = 1000;
const SECONDS: usize = 1500;

/// A station's amplitude keying, from its specification.
struct Keying {
    station: &'static str,
    low_level: f64,
    /// The milliseconds in which the carrier is reduced, for a 0 and for a 1.
    reduced_ms: [Range<usize>; 2],
}

const JJY: Keying = Keying { station: "jjy", low_level: 0.1, reduced_ms: [800..1000, 500..1000] };
const DCF77: Keying = Keying { station: "dcf77", low_level: 0.15, reduced_ms: [0..100, 0..200] };

impl Keying {
    fn station(&self) -> Station {
        self.station.parse().expect("a station's name")
    }

    /// For how long a 0 and a 1 differ.
    fn difference_s(&self) -> f64 {
        self.reduced_ms[0].len().abs_diff(self.reduced_ms[1].len()) as f64 / 1e3
    }

    /// Random bits on a carrier at 1.3 Hz in white noise. Second n begins at n seconds.
    fn receive(&self, amplitude: f64, cn0_dbhz: f64, seconds: usize) -> (FrontEnd, Vec<usize>) {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(cn0_dbhz.to_bits());
        let bits: Vec<usize> = (0..seconds).map(|_| usize::from(random.random::<bool>())).collect();
        let rate_hz = RATE_HZ as f64;
        let deviation = (rate_hz / from_db(cn0_dbhz) / 2.0).sqrt() as f32;
        let sample = |n: usize| {
            let is_low = self.reduced_ms[bits[n / RATE_HZ]].contains(&(n % RATE_HZ));
            let level = amplitude * if is_low { self.low_level } else { 1.0 };
            let phase_rad = TAU * (1.3 * n as f64 / rate_hz).fract() + 1.0;
            let noise =
                Complex32::new(random.sample(StandardNormal), random.sample(StandardNormal));
            Complex32::from_polar(level as f32, phase_rad as f32) + noise * deviation
        };
        let samples: Vec<Complex32> = (0..seconds * RATE_HZ).map(sample).collect();
        let tuning = Tuning {
            id: ChannelId(0),
            kind: ChannelKind::Carrier,
            carrier_hz: 0.0,
            rate_hz,
            start_s: 0.5 / rate_hz,
            of_real_input: false,
        };
        let mut front = FrontEnd::new(&tuning, Dial::new(&Config::new(rate_hz), tuning), false);
        samples.chunks(front.block()).for_each(|block| front.push(&mut block.to_vec()));
        (front, bits)
    }

    /// The share of wrong decisions between 0 and 1, with the timing that acquisition gives.
    fn error_rate(
        &self,
        cn0_dbhz: f64,
        acquire: fn(&FrontEnd, Station) -> Vec<Acquisition>,
    ) -> f64 {
        let (front, bits) = self.receive(1.0, cn0_dbhz, SECONDS + 30);
        let Acquisition { mut detector, clock, .. } = acquire(&front, self.station()).remove(0);
        let (alphabet, mut clock) = (Alphabet::of(self.station()), clock.after(0.5));
        let mut errors = 0.0;
        for (second, &bit) in bits.iter().enumerate().skip(1).take(SECONDS + 20) {
            let likelihoods = detector.read(&front, &clock, None).likelihoods;
            clock.advance(1);
            let [right, wrong] = [bit, 1 - bit].map(|it| likelihoods.of(alphabet.with_symbol(it)));
            // The loops settle in the first 20 s. An erasure is a guess, and so half an error.
            if second > 20 && wrong >= right {
                errors += if wrong > right { 1.0 } else { 0.5 };
            }
        }
        errors / SECONDS as f64
    }

    /// The error rate of the optimum coherent receiver: Q(√(d² / 2 N0)), where d² is the energy of
    /// the difference between the two symbols.
    fn coherent_error_rate(&self, cn0_dbhz: f64) -> f64 {
        let distance = (1.0 - self.low_level).powi(2) * self.difference_s() * from_db(cn0_dbhz);
        let gaussian = |x: f64| (-x * x / 2.0).exp() / TAU.sqrt();
        integral((distance / 2.0).sqrt()..10.0, gaussian)
    }

    /// The error rate of noncoherent on-off keying with hard decisions and a majority vote. Each look
    /// is the Rician envelope of 50 ms, with a threshold halfway between the two mean envelopes.
    fn majority_vote_error_rate(&self, cn0_dbhz: f64) -> f64 {
        let (look_s, levels) = (0.05, [self.low_level, 1.0]);
        let noise = 1.0 / (from_db(cn0_dbhz) * look_s);
        let rice = |level: f64, r: f64| {
            let density = |rad| (-(Complex64::from_polar(r, rad) - level).norm_sqr() / noise).exp();
            integral(0.0..TAU, density) * r / (PI * noise)
        };
        let [low, high] = levels.map(|level| integral(0.0..4.0, |r| r * rice(level, r)));
        let below = levels.map(|level| integral(0.0..(low + high) / 2.0, |r| rice(level, r)));
        let looks = (self.difference_s() / look_s).round() as u32;
        let vote = |p: f64| -> f64 {
            let outcome = |wrong_looks: u32| {
                let wrong = wrong_looks.count_ones();
                let loss = (f64::from(wrong) - f64::from(looks - 1) / 2.0).clamp(0.0, 1.0);
                loss * p.powi(wrong as i32) * (1.0 - p).powi((looks - wrong) as i32)
            };
            (0..1 << looks).map(outcome).sum()
        };
        (vote(1.0 - below[0]) + vote(below[1])) / 2.0
    }
}

fn from_db(db: f64) -> f64 {
    10_f64.powf(db / 10.0)
}

/// By the midpoint rule.
fn integral(range: Range<f64>, f: impl Fn(f64) -> f64) -> f64 {
    let step = (range.end - range.start) / 200.0;
    (0..200).map(|i| f(range.start + (f64::from(i) + 0.5) * step) * step).sum()
}

/// Asserts that a measured rate lies between two others, give or take 3 binomial standard deviations.
fn assert_between(label: &str, measured: f64, lower: f64, upper: f64) {
    let slack = |rate: f64| 3.0 * (rate * (1.0 - rate) / SECONDS as f64).sqrt();
    let text = format!("{label}: {measured:.4}, against {lower:.4} to {upper:.4}");
    println!("{text}");
    assert!((lower - slack(lower)..upper + slack(upper)).contains(&measured), "{text}");
}

fn matched(front: &FrontEnd, station: Station) -> Vec<Acquisition> {
    acquire_matched(front, &[station], 0.0, &mut Tracer::new(false)).0
}

fn sliced(front: &FrontEnd, station: Station) -> Vec<Acquisition> {
    acquire_slicer(front, &[station], 0.0, false, &mut Tracer::new(false))
}

#[test]
fn the_matched_detector_is_within_half_a_decibel_of_the_q_function() {
    for (keying, levels_dbhz) in [(JJY, [8.0, 12.0, 15.0]), (DCF77, [14.0, 18.0, 21.0])] {
        for cn0_dbhz in levels_dbhz {
            let [ideal, worst] = [0.0, 0.5].map(|loss| keying.coherent_error_rate(cn0_dbhz - loss));
            let label = format!("{} at {cn0_dbhz} dB-Hz", keying.station);
            assert_between(&label, keying.error_rate(cn0_dbhz, matched), ideal, worst);
        }
    }
}

/// The slicer's looks overlap and it weighs them, so it may do a little better than the plain vote.
#[test]
fn the_slicer_is_within_a_decibel_of_a_majority_vote_on_the_envelope() {
    for (keying, levels_dbhz) in [(JJY, [16.0, 18.0, 20.0]), (DCF77, [20.0, 22.0, 24.0])] {
        for cn0_dbhz in levels_dbhz {
            let [best, worst] =
                [1.0, -1.0].map(|db| keying.majority_vote_error_rate(cn0_dbhz + db));
            let label = format!("{} at {cn0_dbhz} dB-Hz", keying.station);
            assert_between(&label, keying.error_rate(cn0_dbhz, sliced), best, worst);
        }
    }
}

/// The traces of both detectors when they look for JJY and DCF77, the matched detector's first.
fn traces(keying: &Keying, amplitude: f64) -> Vec<Trace> {
    let (front, _) = keying.receive(amplitude, 30.0, 40);
    let (stations, mut tracer) = ([JJY.station(), DCF77.station()], Tracer::new(true));
    acquire_matched(&front, &stations, 0.0, &mut tracer);
    acquire_slicer(&front, &stations[..1], 0.0, false, &mut tracer);
    tracer.drain().collect()
}

#[test]
fn each_acquisition_is_traced_with_its_margin_or_its_rejection() {
    let rejections = |traces: &[Trace]| traces.iter().map(|it| it.rejection).collect::<Vec<_>>();
    let (no_carrier, no_keying) = (Some(Rejection::NoCarrier), Some(Rejection::NoKeying));
    assert_eq!(rejections(&traces(&JJY, 0.0)), [no_carrier, no_keying]);
    assert_eq!(rejections(&traces(&Keying { low_level: 1.0, ..JJY }, 1.0)), [no_keying; 3]);

    let keyed = traces(&JJY, 1.0);
    assert_eq!([keyed[0].rejection, keyed[2].rejection], [None, None]);
    assert!(keyed[0].margin_nats > keyed[1].margin_nats, "{keyed:?}");
    assert_eq!(keyed[0].station, Some(JJY.station()));
    assert!(keyed[0].margin_nats > 100.0 && keyed[2].margin_nats > 15.0, "{keyed:?}");
    assert!((keyed[0].span_s - 40.0).abs() < 2.0, "{keyed:?}");
}
