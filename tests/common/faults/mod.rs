//! Inputs with a known fault, and whether the receiver's reason names it.

mod emulator;
pub mod names;
mod strangers;

use std::f64::consts::TAU;

use chrono::{DateTime, TimeDelta, Utc};
use emulator::Bug;
use longwave::{Broadcast, Cause, Complex32, Config, Event, Receiver, Samples, Station, Summary};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    Frames(Bug),
    Stuck,
    Inverted,
    PhaseCode,
    WrongRate,
    WrongStation,
    Weak,
    Short,
    LostSamples,
    Stranger,
    Noise,
}

/// Seeds take these in turn.
pub const FAULTS: [(Fault, &str); 16] = [
    (Fault::Frames(Bug::Parity), "A parity"),
    (Fault::Frames(Bug::Weekday), "The weekday"),
    (Fault::Frames(Bug::Range), "A field out of range"),
    (Fault::Frames(Bug::Contradiction), "Bits that contradict"),
    (Fault::Frames(Bug::Swapped), "Ones and zeros swapped"),
    (Fault::Frames(Bug::NoMarker), "A missing marker"),
    (Fault::Stuck, "A time that stands still"),
    (Fault::Inverted, "Inverted keying"),
    (Fault::PhaseCode, "A phase code of another time"),
    (Fault::WrongRate, "The wrong rate"),
    (Fault::WrongStation, "The wrong station"),
    (Fault::Weak, "Too weak"),
    (Fault::Short, "Too short"),
    (Fault::LostSamples, "Samples lost again and again"),
    (Fault::Stranger, "Not a station of ours"),
    (Fault::Noise, "Noise alone"),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    /// There was a time after all, and so no reason.
    Timed,
    Named,
    /// What was said is true, but is not the fault.
    Vague,
    False,
}

const RATE_HZ: f64 = 1000.0;
const MODULE_RATE_HZ: f64 = 100.0;
const KEYED: [&str; 5] = ["dcf77", "jjy", "msf", "bpc", "wwvb"];
const ALL: [&str; 6] = ["dcf77", "jjy", "msf", "bpc", "wwvb", "als162"];

/// One input.
#[derive(Debug)]
struct Case {
    fault: Fault,
    station: &'static str,
    /// The start of the first frame, and how far into it the input begins.
    minute: DateTime<Utc>,
    from_s: f64,
    length_s: f64,
    /// `None` for a module's output.
    cn0_dbhz: Option<f64>,
}

impl Case {
    fn draw(fault: Fault, random: &mut Random) -> Self {
        let stations = match fault {
            Fault::Frames(bug) => emulator::stations(bug),
            Fault::PhaseCode => &["wwvb"],
            Fault::Inverted | Fault::WrongRate | Fault::WrongStation | Fault::LostSamples => &KEYED,
            _ => &ALL,
        };
        let station = *stations.choose(random).unwrap();
        // Clear of minutes 10 to 15 of each half hour, in which WWVB's phase has no count, and JJY
        // sends Morse, as this emulator does not.
        let minutes = 30 * random.random_range(530_000..2_000_000) + random.random_range(16..34);
        let may_be_module = station != "als162"
            && matches!(
                fault,
                Fault::Frames(_)
                    | Fault::Stuck
                    | Fault::WrongRate
                    | Fault::WrongStation
                    | Fault::Short
                    | Fault::LostSamples
            );
        let cn0_dbhz = match fault {
            Fault::Weak => random.random_range(3.0..9.0),
            _ => random.random_range(30.0..55.0),
        };
        let length_s = if fault == Fault::Short { 5.0..35.0 } else { 185.0..260.0 };
        Self {
            fault,
            station,
            minute: DateTime::from_timestamp(60 * minutes, 0).unwrap(),
            from_s: random.random_range(0.0..60.0),
            length_s: random.random_range(length_s),
            cn0_dbhz: (!(may_be_module && random.random_bool(0.35))).then_some(cn0_dbhz),
        }
    }

    fn symbols(&self, damage: impl Fn(&mut [u8])) -> Vec<u8> {
        let station: Station = self.station.parse().unwrap();
        let frame = |n: i64| {
            let later = TimeDelta::minutes(if self.fault == Fault::Stuck { 0 } else { n });
            let mut frame = station.encode(self.minute + later).into_bytes();
            damage(&mut frame);
            frame
        };
        (0..6).flat_map(frame).collect()
    }

    /// Each sample's second, and how many milliseconds into it the sample lies.
    fn instants(&self, rate_hz: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
        let from_s = self.from_s;
        let times_s =
            (0..(self.length_s * rate_hz) as usize).map(move |n| from_s + n as f64 / rate_hz);
        times_s.map(|time_s| (time_s as usize, 1e3 * time_s.fract()))
    }

    /// A module's output: either way up, with pulses that are stretched, and each a little unlike.
    fn levels(&self, symbols: &[u8], random: &mut Random) -> Vec<f32> {
        let (inverted, stretch_ms) = (random.random_bool(0.5), random.random_range(-15.0..25.0));
        let late_ms: Vec<f64> =
            symbols.iter().map(|_| stretch_ms + random.random_range(-10.0..10.0)).collect();
        let is_pulse =
            |(n, ms): (usize, f64)| emulator::is_pulse(self.station, symbols[n], ms, late_ms[n]);
        self.instants(MODULE_RATE_HZ)
            .map(|it| if is_pulse(it) != inverted { 0.4 } else { -0.4 })
            .collect()
    }

    fn baseband(&self, symbols: &[u8], random: &mut Random) -> Vec<Complex32> {
        let keyed =
            self.instants(RATE_HZ).map(|(n, ms)| emulator::carrier(self.station, symbols[n], ms));
        let count = (self.length_s * RATE_HZ) as usize;
        let clean: Vec<(f64, f64)> = match self.fault {
            Fault::Inverted => keyed.map(|it| (if it.0 < 1.0 { 1.0 } else { 0.12 }, 0.0)).collect(),
            Fault::PhaseCode => {
                keyed.map(|it| it.0).zip(self.other_phase_rad(count, random)).collect()
            }
            Fault::Stranger => strangers::draw(count, RATE_HZ, random),
            Fault::Noise => vec![(0.0, 0.0); count],
            _ => keyed.collect(),
        };
        let step_rad = TAU * random.random_range(-300.0..300.0) / RATE_HZ;
        let sigma = (RATE_HZ / 2.0 / 10_f64.powf(self.cn0_dbhz.unwrap() / 10.0)).sqrt() as f32;
        let sample = |(n, (level, phase_rad)): (usize, (f64, f64))| {
            let noise =
                Complex32::new(random.sample(StandardNormal), random.sample(StandardNormal));
            let turn_rad = (phase_rad + n as f64 * step_rad) % TAU;
            (Complex32::from_polar(level as f32, turn_rad as f32) + sigma * noise) / 64.0
        };
        clean.into_iter().enumerate().map(sample).collect()
    }

    /// The phase of the station's own signal, some days later.
    fn other_phase_rad(&self, count: usize, random: &mut Random) -> Vec<f64> {
        let later = TimeDelta::days(random.random_range(1..2000))
            + TimeDelta::milliseconds((1e3 * self.from_s) as i64);
        let mut broadcast =
            Broadcast::new(self.station.parse().unwrap(), self.minute + later, RATE_HZ);
        broadcast.iq = true;
        match broadcast.transmitter().unwrap().next(count, &mut Vec::new()) {
            Samples::Cf32(samples) => samples.iter().map(|it| it.arg().into()).collect(),
            _ => unreachable!("a broadcast is IQ"),
        }
    }
}

/// The samples that are left when up to 0.9 s are lost every 8 to 30 s, if that is the fault.
fn after_losses<T>(mut samples: Vec<T>, fault: Fault, rate_hz: f64, random: &mut Random) -> Vec<T> {
    if fault == Fault::LostSamples {
        let [every, lost] =
            [8.0..30.0, 0.1..0.9].map(|span_s| (random.random_range(span_s) * rate_hz) as usize);
        let mut places = (0..every).cycle();
        samples.retain(|_| places.next() >= Some(lost));
    }
    samples
}

fn summary(config: &Config, samples: Samples<'_>) -> Summary {
    let mut receiver = Receiver::new(config).unwrap();
    receiver.push(samples);
    match receiver.finish().pop() {
        Some(Event::Summary(summary)) => summary,
        other => panic!("the last event is {other:?}"),
    }
}

/// Whether a reason has a second's number after the word `second`, alone or within a span.
fn names_second(reason: &str, second: usize) -> bool {
    let place = reason.split_once("second").map_or("", |it| it.1).split([',', ')']).next().unwrap();
    place.split(' ').any(|word| {
        let (first, last) = word.split_once('-').unwrap_or((word, word));
        first.parse().is_ok_and(|it: usize| it <= second)
            && last.parse().is_ok_and(|it: usize| it >= second)
    })
}

/// Draws and judges one input. Also gives the fault's place in [`FAULTS`], and an account.
pub fn judge(seed: u64) -> (usize, Verdict, String) {
    let (kind, random) = (seed as usize % FAULTS.len(), &mut Random::seed_from_u64(seed));
    let case = Case::draw(FAULTS[kind].0, random);
    let damage = match case.fault {
        Fault::Frames(bug) => Some(emulator::damage(bug, case.station, random)),
        _ => None,
    };
    let symbols = case.symbols(|frame| damage.iter().for_each(|it| (it.apply)(frame)));
    let true_hz = if case.cn0_dbhz.is_some() { RATE_HZ } else { MODULE_RATE_HZ };
    let mut config = Config::new(true_hz);
    if case.fault == Fault::WrongRate {
        config.rate_hz *=
            [0.5, 44.1 / 48.0, 0.98, 1.024, 48.0 / 44.1, 1.28, 2.0].choose(random).unwrap();
    } else if case.fault == Fault::WrongStation {
        let others: Vec<_> = KEYED.into_iter().filter(|it| *it != case.station).collect();
        config.station = others.choose(random).unwrap().parse().ok();
    }
    let said = match case.cn0_dbhz {
        Some(_) => summary(
            &config,
            Samples::Cf32(&after_losses(
                case.baseband(&symbols, random),
                case.fault,
                true_hz,
                random,
            )),
        ),
        None => summary(
            &config,
            Samples::F32(&after_losses(case.levels(&symbols, random), case.fault, true_hz, random)),
        ),
    };
    let Some((cause, reason)) = said.cause.as_ref().zip(said.reason.as_ref()) else {
        return (kind, Verdict::Timed, format!("{case:?}"));
    };

    let is_station = !matches!(case.fault, Fault::Stranger | Fault::Noise);
    let is_named = match (case.fault, cause) {
        (Fault::Frames(_), Cause::BadFrames { .. } | Cause::Swapped) => {
            damage.as_ref().is_some_and(|it| {
                it.words.iter().any(|word| reason.contains(word))
                    && it.second.is_none_or(|second| names_second(reason, second))
            })
        }
        (Fault::WrongRate, Cause::WrongRate { true_hz: found_hz, .. }) => {
            (found_hz / true_hz - 1.0).abs() < 5e-4
        }
        (Fault::PhaseCode, Cause::PhaseContradicts { amplitude, phase, .. }) => {
            (0..6).contains(&(*amplitude - case.minute).num_minutes())
                && phase.is_none_or(|it| (it - *amplitude).num_minutes() % 1440 == 0)
        }
        (Fault::Stuck, Cause::OutOfSequence { .. })
        | (Fault::Inverted, Cause::Inverted)
        | (Fault::WrongStation, Cause::OtherStation)
        | (Fault::Weak, Cause::TooWeak { .. })
        | (Fault::LostSamples, Cause::Disturbed)
        | (Fault::Short, Cause::TooShort { .. })
        | (Fault::Stranger, Cause::NotKeyed | Cause::UnknownCode | Cause::NoCarrier)
        | (Fault::Noise, Cause::NoCarrier) => true,
        _ => false,
    };
    let is_true = match (case.fault, cause) {
        (Fault::Weak, Cause::NoCarrier) => true,
        (
            Fault::Frames(_) | Fault::Stuck | Fault::Inverted | Fault::WrongStation,
            Cause::UnknownCode,
        ) => true,
        (Fault::Inverted | Fault::WrongStation, Cause::NotKeyed) => true,
        _ => is_named,
    };
    let misnames = said.station.is_some_and(|it| !is_station || it.name() != case.station);
    let misadvises = reason.contains("antenna") && case.fault != Fault::Weak;
    let verdict = match () {
        () if misnames || misadvises || !is_true => Verdict::False,
        () if is_named => Verdict::Named,
        () => Verdict::Vague,
    };
    let second = damage.and_then(|it| it.second);
    (
        kind,
        verdict,
        format!(
            "{case:?}, second {second:?}, {} S/s, {:?}: {reason}",
            config.rate_hz, config.station
        ),
    )
}
