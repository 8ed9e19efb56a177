//! The situations in which a receiver is tempted to report a wrong time.

use chrono::{DateTime, Datelike, Days, NaiveDate, Utc};
use longwave::simulation::{Hazard, Transmission};
use longwave::{Detector, Leap, Station};
use longwave_core::station::{Bulletin, UtcMinute};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::trial::{CENTURY, Segment, Trial, random_transmission, seconds};

pub const HAZARDS: [&str; 15] = [
    "noise alone",
    "a bare carrier",
    "white noise",
    "Rayleigh fading",
    "impulses",
    "a tone beside the carrier",
    "MSF and WWVB together",
    "the hazards of real air",
    "a long fade",
    "a turn of the calendar",
    "splices",
    "dropped samples",
    "a jump by a round step",
    "a jump to any time",
    "a jump of one to three bits",
];

/// About where decoding begins for a capture of some length, in dB-Hz.
fn threshold_dbhz(sent: &Transmission, duration_s: f64) -> f64 {
    let in_ten_minutes = match (sent.station.name(), sent.phase_code) {
        ("jjy", _) => 9.5,
        ("wwvb", true) => 2.0,
        ("wwvb", false) => 12.5,
        ("dcf77", true) => 8.5,
        ("msf", _) => 13.5,
        ("als162", _) => 16.5,
        _ => 14.5,
    };
    in_ten_minutes - 10.0 * (duration_s / 600.0).log10()
}

/// The seconds to another time whose frame differs from this instant's in one, two or three bits.
/// It is found by trying, from the encoder alone.
pub fn flip_bits(station: Station, at: DateTime<Utc>, random: &mut Xoshiro256PlusPlus) -> f64 {
    let now = UtcMinute::containing(at);
    let bulletin = Bulletin { ordinary: true, summer_time: Some(false), ..Bulletin::default() };
    let own = station.frame(now, &bulletin);
    let (fewest, clock) = (random.random_range(1..=3), random.random_bool(0.3));
    let days = CENTURY.start / 86_400..CENTURY.end / 86_400;
    let close = (0..).find_map(|tried: u32| {
        let minutes = match clock {
            true => random.random_range(-1439..1440),
            false => (random.random_range(days.clone()) - now.0 / 1440) * 1440,
        };
        let other = station.frame(now + minutes, &bulletin);
        let pairs = own.slots().iter().zip(other.slots());
        let flips: u32 = pairs.map(|(a, b)| (a.symbol ^ b.symbol).count_ones()).sum();
        // Parity leaves some codes no time at the distance asked for.
        let most = (fewest + tried / 20_000) * station.description().blocks as u32;
        (1..=most).contains(&flips).then_some(minutes)
    });
    60.0 * close.unwrap() as f64
}

/// A hazard's name and a random capture of it. Half lie within 2 dB of where decoding begins, and
/// the rest anywhere from -10 to 35 dB-Hz. Seeds take the hazards in turn, and equal seeds give
/// equal captures.
pub fn hazard(seed: u64) -> (&'static str, Trial) {
    let name = HAZARDS[(seed % HAZARDS.len() as u64) as usize];
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let stations: Vec<Station> = Station::all().collect();
    let station = stations[random.random_range(0..stations.len())];
    let mut main = random_transmission(station, 0.0, random);
    main.phase_code = random.random_bool(0.6);
    let length = |random: &mut Xoshiro256PlusPlus| 60.0 * 2_f64.powf(random.random_range(0.5..5.5));
    let duration_s = length(random);
    let cn0_dbhz = match random.random() {
        true => threshold_dbhz(&main, duration_s) + random.random_range(-2.0..2.0),
        false => random.random_range(-10.0..35.0),
    };
    main.cn0_dbhz = Some(cn0_dbhz);
    let mut first = Segment::new(main, duration_s);
    let mut flags = random.random_bool(0.55);

    let mut rest: Vec<Segment> = Vec::new();
    match name {
        "noise alone" => first.silent = true,
        "a bare carrier" => (first.silent, first.tone) = (true, Some((main.carrier_hz, 1.0))),
        "white noise" => {}
        "Rayleigh fading" => first.main.fading_hz = 10_f64.powf(random.random_range(-3.0..0.0)),
        "impulses" => first.main.impulses_per_s = 10_f64.powf(random.random_range(-1.0..2.0)),
        "a tone beside the carrier" => {
            first.tone =
                Some((random.random_range(-6.0..6.0), 10_f32.powf(random.random_range(-0.5..1.0))));
        }
        "MSF and WWVB together" => {
            let [msf, wwvb] = ["msf", "wwvb"].map(|name| name.parse().unwrap());
            let (near, far) = if random.random() { (msf, wwvb) } else { (wwvb, msf) };
            first.main.station = near;
            // Both keep true time and frequency, unless one is an emulator.
            let mut other = Transmission { station: far, cn0_dbhz: None, ..first.main };
            other.start -= seconds(random.random_range(-0.025..0.025));
            if random.random_bool(0.3) {
                other.start += seconds(random.random_range(0.0..1e6));
                other.carrier_hz += random.random_range(-0.3..0.3);
            }
            first.other = Some((other, 10_f32.powf(random.random_range(-0.6..0.4))));
        }
        "the hazards of real air" => {
            // Regression tests name seeds, so the families that they draw from stay the same.
            let families = &Hazard::all()[..10];
            first.impairment = Some(families[random.random_range(0..families.len())].draw(seed));
            // Most of them cost some dB.
            first.main.cn0_dbhz = Some(cn0_dbhz + random.random_range(0.0..10.0));
        }
        "a turn of the calendar" => {
            let date = main.start.date_naive();
            let last_sunday = |month| {
                let last = NaiveDate::from_ymd_opt(date.year(), month, 31).unwrap();
                last - Days::new(last.weekday().num_days_from_sunday().into())
            };
            let first_day = date.with_day(1).unwrap();
            let (date, hour, leap) = match random.random_range(0..6) {
                0 => (first_day, 0, Some(Leap::Insert)),
                1 => (first_day, 0, Some(Leap::Remove)),
                2 => (last_sunday(3), 1, None),
                3 => (last_sunday(10), 1, None),
                // Midnight in one zone or another.
                _ => (
                    first_day - Days::new(1),
                    [15, 16, 22, 23, 24][random.random_range(0..5)],
                    None,
                ),
            };
            let turn =
                date.and_time(Default::default()).and_utc() + seconds(3600.0 * f64::from(hour));
            first.main.start = turn - seconds(random.random_range(0.0..first.duration_s));
            first.main.leap = leap;
        }
        "a long fade" => {
            rest.push(Segment { silent: true, ..first.continued(0.0, length(random)) });
            rest.push(Segment { silent: false, ..rest[0].continued(0.0, length(random) / 2.0) });
        }
        _ => {
            flags &= name != "splices";
            for _ in 0..random.random_range(1..4) {
                let (last, duration_s) = (rest.last().unwrap_or(&first), length(random) / 2.0);
                let now = last.continued(0.0, 0.0).main.start;
                rest.push(match name {
                    "splices" => {
                        let next = if random.random_bool(0.7) {
                            station
                        } else {
                            stations[random.random_range(0..stations.len())]
                        };
                        Segment::new(
                            random_transmission(
                                next,
                                cn0_dbhz + random.random_range(-3.0..3.0),
                                random,
                            ),
                            duration_s,
                        )
                    }
                    "a jump by a round step" => {
                        let units = [60, 3600, 86_400, 7 * 86_400, 365 * 86_400, 1461 * 86_400];
                        let step =
                            units[random.random_range(0..units.len())] * random.random_range(1..4);
                        let back = random.random() && CENTURY.contains(&(now.timestamp() - step));
                        let back = back || !CENTURY.contains(&(now.timestamp() + step));
                        last.continued(if back { -step } else { step } as f64, duration_s)
                    }
                    "a jump to any time" => {
                        let unit = [1, 60, 86_400][random.random_range(0..3)];
                        let step = (random.random_range(CENTURY) - now.timestamp()) / unit * unit;
                        last.continued(step as f64, duration_s)
                    }
                    "a jump of one to three bits" => {
                        last.continued(flip_bits(station, now, random), duration_s)
                    }
                    _ if random.random() => {
                        last.continued(f64::from(random.random_range(1..30)), duration_s)
                    }
                    _ => last.continued(10_f64.powf(random.random_range(-2.5..1.0)), duration_s),
                });
            }
        }
    }
    let detector = [Detector::Auto, Detector::Auto, Detector::Matched, Detector::Slicer]
        [random.random_range(0..4)];
    let live = random.random_bool(0.25);
    (name, Trial { flags, detector, live, ..Trial::new([vec![first], rest].concat()) })
}
