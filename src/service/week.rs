//! A simulated week of service, through the real receiver and faster than real time.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::f64::consts::TAU;

use chrono::{DateTime, Utc};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

use super::serve::Schedule;
use super::time::{Delays, Keeper, Tick};
use crate::device::clock::Reading;
use crate::dsp::Samples;
use crate::receive::{Config, Receiver};
use crate::station::{Leap, LeapSecond, UtcMinute};
use crate::transmit::{ChannelModel, Signal, Transmitter};

const RATE_HZ: f64 = 200.0;
const CARRIER_HZ: f64 = 20.0;
const BUFFER_SAMPLES: usize = 50;
const HOUR_S: f64 = 3600.0;
const DAY_S: f64 = 24.0 * HOUR_S;

/// Summer time begins on the 29th, and we put a leap second at the end of the 31st.
const START: &str = "2026-03-26T12:00:00Z";
const LEAP_S: f64 = 5.5 * DAY_S;
/// From Mainflingen to here is 1,000 km.
const PLACE: &str = "59.0088,9.0108";
const PATH_S: f64 = 0.003_337;
const HARDWARE_S: f64 = 0.030;

thread_local!(static HELD_BYTES: Cell<isize> = const { Cell::new(0) });

/// Counts each thread's memory, since other tests run in this process too.
struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD_BYTES.set(HELD_BYTES.get() + layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        HELD_BYTES.set(HELD_BYTES.get() - layout.size() as isize);
        unsafe { System.dealloc(address, layout) }
    }
}

/// The truth, by the seconds that have passed since the start.
struct World {
    start: DateTime<Utc>,
}

impl World {
    const STEADY_RATE: f64 = 1.0 - 40e-6;

    fn unix_s(&self, t_s: f64) -> f64 {
        self.start.timestamp() as f64 + t_s - f64::from(t_s >= LEAP_S + 1.0)
    }

    /// The system clock drifts, is stepped on the third day, and is slewed hard on the fifth.
    fn clocks(&self, t_s: f64) -> Reading {
        let step_s = if t_s > 2.1 * DAY_S { -37.5 } else { 0.0 };
        let slew_s = 0.08 * (t_s - 4.1 * DAY_S).clamp(0.0, 500.0);
        let system_s = self.start.timestamp() as f64 + t_s * (1.0 + 12e-6) + step_s + slew_s;
        Reading { steady_s: t_s * Self::STEADY_RATE, system_s }
    }

    /// With the day's warmth, and with a heater that cycles.
    fn sample_clock_ppm(t_s: f64) -> f64 {
        40.0 * (TAU * t_s / DAY_S).sin() + 10.0 * (TAU * t_s / (2.0 * HOUR_S)).sin()
    }

    /// Strong by day. Each night it sinks for two hours, is gone for three, and rises for two.
    fn cn0_dbhz(t_s: f64) -> f64 {
        let from_deepest_h = (t_s % DAY_S / HOUR_S - 17.0).abs();
        -15.0 + 50.0 * ((from_deepest_h - 1.5) / 2.0).clamp(0.0, 1.0)
    }
}

/// What was sent to the clocks.
#[derive(Debug, Default)]
struct Tally {
    by_day: [u32; 8],
    worst_s: f64,
    leap_warnings: u32,
    last_unix_s: i64,
}

impl Tally {
    fn check(&mut self, world: &World, t_s: f64, tick: Tick) {
        let true_s = world.unix_s(t_s);
        let offset_error_s = tick.system_offset_s - (true_s - world.clocks(t_s).system_s);
        assert!(offset_error_s.abs() < 0.02, "{offset_error_s} s wrong at {t_s} s");
        assert!((-0.02..0.07).contains(&(true_s - tick.unix_s as f64)), "mistimed at {t_s} s");
        assert!(World::cn0_dbhz(t_s) > -15.0, "sent with no signal at {t_s} s");
        assert!(tick.unix_s > self.last_unix_s, "sent twice at {t_s} s");
        if let Some(leap) = tick.leap_today {
            assert!(leap == Leap::Insert && (LEAP_S - DAY_S..LEAP_S).contains(&t_s), "at {t_s} s");
            self.leap_warnings += 1;
        }
        self.by_day[(t_s / DAY_S) as usize] += 1;
        (self.worst_s, self.last_unix_s) = (self.worst_s.max(offset_error_s.abs()), tick.unix_s);
    }
}

#[test]
fn no_sample_in_a_week_is_20_ms_wrong_and_memory_is_flat() {
    let world = World { start: START.parse().unwrap() };
    let mut signal = Signal::new("dcf77".parse().unwrap(), world.start, RATE_HZ, CARRIER_HZ);
    let before = UtcMinute::containing(world.start) + (LEAP_S / 60.0) as i64;
    signal.programme.leaps.push(LeapSecond { before, kind: Leap::Insert });
    let mut transmitter = Transmitter::new(&signal, &ChannelModel::default());

    let mut config = Config::new(RATE_HZ);
    (config.station, config.carrier_hz) = (Some(signal.programme.station), Some(CARRIER_HZ));
    config.live = true;
    let mut receiver = Receiver::new(&config).unwrap();
    let delays = Delays { hardware_s: HARDWARE_S, location: Some(PLACE.parse().unwrap()) };
    let (mut keeper, mut schedule) = (Keeper::new(delays), Schedule::default());

    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let (mut tally, mut peak_bytes) = (Tally::default(), [0; 8]);
    let mut numbers = [0.0_f32; 2 * BUFFER_SAMPLES];
    let (mut sent_s, mut offset_s, mut now_s) = (0.0, 0.0, 0.0_f64);
    while sent_s < 7.0 * DAY_S {
        let periods = 1.0 / (1.0 + World::sample_clock_ppm(sent_s) * 1e-6);
        transmitter.steer(periods, periods);
        transmitter.fill(&mut numbers);
        let gain = (10_f64.powf(World::cn0_dbhz(sent_s) / 10.0) * 2.0 / RATE_HZ).sqrt() as f32;
        for number in &mut numbers {
            *number = 0.01 * (gain * *number + random.sample::<f32, _>(StandardNormal));
        }
        sent_s += periods * BUFFER_SAMPLES as f64 / RATE_HZ;
        offset_s += BUFFER_SAMPLES as f64 / RATE_HZ;

        // Every buffer is late, and now and then the machine freezes and they come in a burst.
        let freeze_s = if random.random_bool(1e-4) { 8.0 } else { 0.0 };
        let late_s = 0.004 * random.sample::<f64, _>(Exp1) + freeze_s;
        let arrived_s = now_s.max(sent_s + PATH_S + HARDWARE_S + late_s);
        loop {
            let (due_s, unix_s) = schedule.next(world.clocks(now_s).steady_s);
            if due_s / World::STEADY_RATE > arrived_s {
                break;
            }
            now_s = now_s.max(due_s / World::STEADY_RATE);
            if let Some(tick) = schedule.advance(unix_s, world.clocks(now_s)) {
                tally.check(&world, now_s, tick);
            }
        }
        now_s = arrived_s;

        let steady_s = world.clocks(now_s).steady_s;
        keeper.arrival(offset_s, steady_s, false);
        for event in receiver.push(Samples::Cf32(bytemuck::cast_slice(&numbers))) {
            assert_eq!(keeper.event(&event, steady_s), None, "at {now_s} s");
            schedule.fix = keeper.fix(steady_s);
        }
        let peak = &mut peak_bytes[(sent_s / DAY_S) as usize];
        *peak = HELD_BYTES.get().max(*peak);
    }

    println!("{tally:?}, peak bytes by day {peak_bytes:?}");
    assert!(tally.by_day[..7].iter().all(|&count| f64::from(count) > 17.0 * HOUR_S), "{tally:?}");
    assert!(tally.leap_warnings > 1800, "{tally:?}");
    let early_bytes = peak_bytes[0].max(peak_bytes[1]);
    assert!(
        peak_bytes.iter().all(|&bytes| bytes <= early_bytes + early_bytes / 10),
        "{peak_bytes:?}"
    );
}
