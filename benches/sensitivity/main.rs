//! How weak a signal gives the time, how soon, and what happens at a jump.
//!
//! ```text
//! cargo bench --bench sensitivity                      the table and the plot
//! cargo bench --bench sensitivity -- table [CAPTURES [STATION]]
//! cargo bench --bench sensitivity -- plot [CAPTURES]   into docs/images/sensitivity.svg
//! cargo bench --bench sensitivity -- jumps [CAPTURES]  a jump of the date in a weak recording
//! cargo bench --bench sensitivity -- outlive [CAPTURES]     how long a live time outlives a jump
//! cargo bench --bench sensitivity -- first-time [CAPTURES]  how soon a strong signal gives the time
//! ```

#[allow(dead_code, reason = "only `flip_bits` is used here")]
#[path = "../../tests/common/hazards.rs"]
mod hazards;
mod jumps;
mod plot;
#[allow(dead_code, reason = "the tests use more of it")]
#[path = "../../tests/common/trial.rs"]
mod trial;

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};

use longwave::Detector;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use trial::{Score, Segment, Trial, random_transmission};

/// A station, whether it sends its phase code, and the C/N0 to test at for 10 and 60 minutes.
struct Row {
    label: &'static str,
    station: &'static str,
    phase_code: bool,
    dbhz: [f64; 2],
}

const fn row(label: &'static str, station: &'static str, phase_code: bool, dbhz: [f64; 2]) -> Row {
    Row { label, station, phase_code, dbhz }
}

const ROWS: [Row; 8] = [
    row("JJY", "jjy", false, [12.0, 5.0]),
    row("WWVB, amplitude only", "wwvb", false, [15.0, 8.0]),
    row("WWVB with phase code", "wwvb", true, [5.0, 0.0]),
    row("DCF77, amplitude only", "dcf77", false, [17.0, 10.0]),
    row("DCF77 with phase code", "dcf77", true, [11.0, 4.0]),
    row("MSF", "msf", false, [16.0, 8.0]),
    row("BPC", "bpc", false, [17.0, 10.0]),
    row("ALS162", "als162", false, [19.0, 12.0]),
];

/// Runs `work` for each seed, on every core.
fn for_seeds<T: Send>(seeds: std::ops::Range<u64>, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let next = AtomicU64::new(seeds.start);
    let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|seed| seeds.contains(seed));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..cores)
            .map(|_| scope.spawn(|| std::iter::from_fn(take).map(&work).collect::<Vec<T>>()))
            .collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    })
}

/// How some captures in white noise fared.
#[derive(Default)]
struct Outcome {
    /// The share of the captures that gave the time, and of their whole minutes that were heard.
    captures: f64,
    minutes: f64,
    wrong: usize,
}

fn measure(
    row: &Row,
    minutes: u32,
    cn0_dbhz: f64,
    flags: bool,
    detector: Detector,
    captures: u64,
) -> Outcome {
    let scores = for_seeds(0..captures, |seed| {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(
            seed ^ cn0_dbhz.to_bits() ^ u64::from(minutes) << 20,
        );
        let mut sent = random_transmission(row.station.parse().unwrap(), cn0_dbhz, random);
        sent.phase_code = row.phase_code;
        if !flags {
            sent.carrier_hz += random.random_range(-300.0..300.0);
        }
        let trial = Trial {
            flags,
            detector,
            ..Trial::new(vec![Segment::new(sent, 60.0 * f64::from(minutes))])
        };
        let score = Score { events: Vec::new(), ..trial.run() };
        if let Some(first) = score.wrong.first() {
            println!(
                "WRONG: {}, {minutes} minutes at {cn0_dbhz} dB-Hz, capture {seed}: {first}",
                row.label
            );
        }
        score
    });
    let mean = |of: &dyn Fn(&Score) -> f64| scores.iter().map(of).sum::<f64>() / captures as f64;
    Outcome {
        captures: mean(&|score| f64::from(score.heard > 0)),
        minutes: mean(&|score| (score.heard as f64 / f64::from(minutes - 1)).min(1.0)),
        wrong: scores.iter().map(|score| score.wrong.len()).sum(),
    }
}

fn table(captures: u64, only: Option<&String>) -> bool {
    println!(
        "{captures} captures a cell: dB-Hz, then the share that give the time with flags and, 3 dB up, with none\n"
    );
    println!("| | 10 minutes | 60 minutes | Slicer at 26 dB-Hz: minutes |\n|---|---|---|---|");
    let (mut met, mut wrong) = (true, 0);
    for row in ROWS.iter().filter(|row| only.is_none_or(|only| only == row.station)) {
        let mut share = |outcome: Outcome, of: fn(&Outcome) -> f64| {
            (met, wrong) = (met && of(&outcome) >= 0.9, wrong + outcome.wrong);
            format!("{:.0} %", 100.0 * of(&outcome))
        };
        let cells = [(10, row.dbhz[0]), (60, row.dbhz[1])].map(|(minutes, dbhz)| {
            let told =
                share(measure(row, minutes, dbhz, true, Detector::Auto, captures), |o| o.captures);
            let untold =
                share(measure(row, minutes, dbhz + 3.0, false, Detector::Auto, captures), |o| {
                    o.captures
                });
            format!("{dbhz}: {told}, {untold}")
        });
        let slicer = match row.station {
            "als162" => "no amplitude code".to_owned(),
            _ => share(measure(row, 10, 26.0, false, Detector::Slicer, captures), |o| o.minutes),
        };
        println!("| {} | {} | {} | {slicer} |", row.label, cells[0], cells[1]);
    }
    println!("\nWrong times: {wrong}");
    met && wrong == 0
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with("--")).collect();
    let number = |place: usize, otherwise: u64| {
        args.get(place).map_or(otherwise, |arg| arg.parse().expect("a whole number"))
    };
    let passed = match args.first().map(String::as_str) {
        None => table(40, None) & plot::draw(10),
        Some("table") => table(number(1, 40), args.get(2)),
        Some("plot") => plot::draw(number(1, 10)),
        Some("jumps") => jumps::in_a_weak_recording(number(1, 8)),
        Some("outlive") => jumps::outlived(number(1, 24)),
        Some("first-time") => jumps::first_time(number(1, 40)),
        // `cargo bench FILTER` hands its filter to every benchmark.
        Some(_) => true,
    };
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
