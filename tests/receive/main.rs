//! The receiver, on recordings and on simulated captures whose true time is known.

mod breaks;
mod calendar;
mod clock;
#[path = "../common/mod.rs"]
mod common;
mod corpus;
mod diagnoses;
mod frame;
#[path = "../common/hazards.rs"]
mod hazards;
mod interference;
#[path = "../common/clock.rs"]
mod radio;
mod reports;
mod signals;
#[path = "../common/trial.rs"]
mod trial;

use longwave::simulation::Transmission;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use trial::{Score, Segment, Trial, random_transmission};

const AMPLITUDE_STATIONS: [&str; 5] = ["jjy", "wwvb", "dcf77", "msf", "bpc"];
const STATIONS: [&str; 6] = ["jjy", "wwvb", "dcf77", "msf", "bpc", "als162"];

/// A signal from a random instant.
fn signal(station: &str, cn0_dbhz: f64, seed: u64) -> Transmission {
    random_transmission(
        station.parse().unwrap(),
        cn0_dbhz,
        &mut Xoshiro256PlusPlus::seed_from_u64(seed),
    )
}

fn signal_at(station: &str, cn0_dbhz: f64, start: &str) -> Transmission {
    Transmission { start: start.parse().unwrap(), ..signal(station, cn0_dbhz, 1) }
}

fn capture(sent: Transmission, duration_s: f64) -> Trial {
    Trial::new(vec![Segment::new(sent, duration_s)])
}

/// No time is wrong, and at least so many minutes were heard.
#[track_caller]
fn expect(score: &Score, minutes: usize, case: &str) {
    assert_eq!(score.wrong, [""; 0], "{case}");
    assert!(score.heard >= minutes, "{case}: {} minutes, not {minutes}", score.heard);
}
