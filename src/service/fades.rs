//! JJY's two transmitters fade in turn, through the real receiver and faster than real time.

use std::f64::consts::TAU;

use chrono::{DateTime, TimeDelta, Utc};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::time::{Delays, Keeper};
use crate::dsp::Samples;
use crate::receive::{Config, Event, Receiver, State};
use crate::transmit::{ChannelModel, Signal, Transmitter};

/// At this rate and centre, 40 kHz is at -50 Hz and 60 kHz has its alias at 150 Hz. That keeps the
/// test quick.
const RATE_HZ: f64 = 450.0;
const CENTER_HZ: f64 = 40_050.0;
const CARRIERS_HZ: [f64; 2] = [-50.0, 150.0];
const BUFFER_SAMPLES: usize = 90;

const START: &str = "2026-03-10T14:02:00Z";
const PATHS_S: [f64; 2] = [0.000_7, 0.004_1];
/// A day's two changes of transmitter take this long here.
const CYCLE_S: f64 = 5400.0;
const CYCLES: f64 = 2.0;
/// The time that a receiver needs for its first confirmed minute.
const ACQUISITION_S: f64 = 180.0;

/// Each is at 35 dB-Hz while the other is gone. They cross at 24 dB-Hz.
fn cn0_dbhz(transmitter: usize, t_s: f64) -> f64 {
    let swing = (TAU * (t_s / CYCLE_S + transmitter as f64 / 2.0)).cos();
    (24.0 + 50.0 * swing).clamp(-15.0, 35.0)
}

#[test]
fn the_time_is_served_while_either_transmitter_is_heard() {
    let start: DateTime<Utc> = START.parse().unwrap();
    let mut transmitters = [0, 1].map(|index| {
        let sent = start - TimeDelta::microseconds((PATHS_S[index] * 1e6) as i64);
        let signal = Signal::new("jjy".parse().unwrap(), sent, RATE_HZ, CARRIERS_HZ[index]);
        Transmitter::new(&signal, &ChannelModel::default())
    });
    let mut config = Config::new(RATE_HZ);
    (config.station, config.center_hz) = (Some("jjy".parse().unwrap()), Some(CENTER_HZ));
    (config.live, config.one_clock) = (true, true);
    let mut receiver = Receiver::new(&config).unwrap();
    let mut keeper = Keeper::new(Delays::default());

    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    let (mut unserved_s, mut lost_s, mut followed_hz) = (Vec::new(), Vec::new(), Vec::new());
    let mut worst_s = 0.0_f64;
    for buffer in 1..=(CYCLES * CYCLE_S * RATE_HZ) as usize / BUFFER_SAMPLES {
        let t_s = (buffer * BUFFER_SAMPLES) as f64 / RATE_HZ;
        let mut sum =
            [0.0_f32; 2 * BUFFER_SAMPLES].map(|_| 0.01 * random.sample::<f32, _>(StandardNormal));
        for (index, transmitter) in transmitters.iter_mut().enumerate() {
            let mut numbers = [0.0_f32; 2 * BUFFER_SAMPLES];
            transmitter.fill(&mut numbers);
            let gain = (10_f64.powf(cn0_dbhz(index, t_s) / 10.0) * 2.0 / RATE_HZ).sqrt() as f32;
            sum.iter_mut().zip(numbers).for_each(|(sum, number)| *sum += 0.01 * gain * number);
        }
        keeper.arrival(t_s, t_s, true);
        for event in receiver.push(Samples::Cf32(bytemuck::cast_slice(&sum))) {
            assert_eq!(keeper.event(&event, t_s), None, "at {t_s} s");
            if matches!(event, Event::Status(status) if status.state == State::Lost) {
                lost_s.push(t_s);
            }
        }
        let Some(fix) = keeper.fix(t_s) else {
            unserved_s.extend((t_s > ACQUISITION_S).then_some(t_s as u32));
            continue;
        };
        // With no location, the time is late by the path of the first transmitter.
        let error_s = fix.unix_s(t_s) - start.timestamp() as f64 - (t_s - PATHS_S[0]);
        worst_s = worst_s.max(error_s.abs());
        followed_hz.push(keeper.followed().unwrap().frequency_hz.unwrap());
        followed_hz.dedup();
    }

    unserved_s.dedup();
    println!("worst error {worst_s} s, followed {followed_hz:?}");
    assert!(unserved_s.is_empty() && lost_s.is_empty(), "unserved {unserved_s:?}, lost {lost_s:?}");
    assert_eq!(followed_hz, [40e3, 60e3, 40e3, 60e3, 40e3]);
    assert!(worst_s < 0.75 * (PATHS_S[1] - PATHS_S[0]), "{worst_s} s wrong");
}
