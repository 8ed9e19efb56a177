//! The two tables, and the goals that they are held to.

use std::ops::Range;

use longwave::simulation::Hazard;

use crate::capture::{Capture, Score};

/// A hazard, its strength and the C/N0.
pub const HAZARDS: [(Hazard, f64, f64); 14] = [
    (Hazard::WarmUp, 300.0, 40.0),
    (Hazard::WarmUp, 30.0, 30.0),
    (Hazard::SupplyLine, 20.0, 35.0),
    (Hazard::SupplyLine, 6.0, 30.0),
    (Hazard::Lightning, 40.0, 25.0),
    (Hazard::Wander, 1.0, 30.0),
    (Hazard::Msk, 30.0, 30.0),
    (Hazard::Dimmer, 30.0, 30.0),
    (Hazard::KeyedLine, 10.0, 30.0),
    (Hazard::SkyWave, 0.0, 35.0),
    (Hazard::CrystalFilter, 10.0, 30.0),
    (Hazard::FastAgc, 0.2, 35.0),
    (Hazard::MainsComb, 0.0, 35.0),
    (Hazard::CrystalFilter, 0.8, 35.0),
];

pub const STATIONS: [&str; 4] = ["jjy", "wwvb", "dcf77", "msf"];

/// A label, a station, whether it sends its phase data, and the C/N0 for 10 and for 60 minutes.
pub const WEAK: [(&str, &str, bool, [f64; 2]); 8] = [
    ("JJY", "jjy", false, [9.7, 2.1]),
    ("WWVB, amplitude only", "wwvb", false, [12.7, 5.1]),
    ("WWVB with phase code", "wwvb", true, [2.0, -4.0]),
    ("DCF77, amplitude only", "dcf77", false, [14.8, 7.2]),
    ("DCF77 with phase code", "dcf77", true, [8.6, 1.0]),
    ("MSF", "msf", false, [13.5, 5.5]),
    ("BPC", "bpc", false, [17.0, 10.0]),
    ("ALS162", "als162", true, [19.0, 12.0]),
];

/// The capture of a hazard's row. Stations with a phase code send it in every other one.
pub fn hazard_capture(row: usize, station: &str, seed: u64) -> Capture {
    let (hazard, strength, cn0_dbhz) = HAZARDS[row];
    let capture = Capture::new(station, seed.is_multiple_of(2), cn0_dbhz, 10, seed);
    Capture { impairment: Some(hazard.at(strength, !capture.sent.seed)), ..capture }
}

/// What a table has come to so far.
#[derive(Default)]
struct Tally {
    short_cells: u32,
    wrong: u32,
}

impl Tally {
    /// Decodes a capture for each seed, and gives how many had at least `minutes` right.
    fn cell(&mut self, captures: Vec<Capture>, minutes: u32, share: f64) -> String {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let score = |capture: &Capture| capture.score(&capture.decode());
        let scores: Vec<Score> = std::thread::scope(|scope| {
            let work = |part| scope.spawn(move || <[_]>::iter(part).map(score).collect::<Vec<_>>());
            let workers: Vec<_> =
                captures.chunks(captures.len().div_ceil(cores).max(1)).map(work).collect();
            workers.into_iter().flat_map(|worker| worker.join().expect("no panic")).collect()
        });
        for (place, score) in scores.iter().enumerate() {
            if score.right < minutes || score.wrong > 0 {
                eprintln!("{} capture {place}: {score:?}", captures[place].sent.station);
            }
        }
        let good = scores.iter().filter(|score| score.right >= minutes).count();
        self.short_cells += u32::from((good as f64) < share * scores.len() as f64);
        self.wrong += scores.iter().map(|score| score.wrong).sum::<u32>();
        good.to_string()
    }

    fn is_met(&self) -> bool {
        println!("\nCells below their goal: {}. Wrong minutes: {}\n", self.short_cells, self.wrong);
        self.short_cells == 0 && self.wrong == 0
    }
}

pub fn hazards(seeds: Range<u64>, words: &str) -> bool {
    println!(
        "Captures of {} with at least 8 of 9 minutes; the goal is 95 %\n",
        seeds.end - seeds.start
    );
    println!(
        "| Hazard | Strength | C/N0 | JJY | WWVB | DCF77 | MSF |\n|---|--:|--:|--:|--:|--:|--:|"
    );
    let mut tally = Tally::default();
    for (row, (hazard, strength, cn0_dbhz)) in HAZARDS.into_iter().enumerate() {
        if hazard.name().contains(words) {
            let cells = STATIONS.map(|station| {
                let captures = seeds.clone().map(|seed| hazard_capture(row, station, seed));
                tally.cell(captures.collect(), 8, 0.95)
            });
            println!("| {} | {strength} | {cn0_dbhz} | {} |", hazard.name(), cells.join(" | "));
        }
    }
    tally.is_met()
}

pub fn weak(seeds: Range<u64>, words: &str, only_minutes: Option<u64>) -> bool {
    println!(
        "C/N0, and captures of {} that give the time; the goal is 90 %\n",
        seeds.end - seeds.start
    );
    println!("| | 10 minutes | 60 minutes |\n|---|---|---|");
    let mut tally = Tally::default();
    for (label, station, phase_code, levels) in WEAK.into_iter().filter(|row| row.0.contains(words))
    {
        let cells = [(10, levels[0]), (60, levels[1])].map(|(minutes, cn0_dbhz)| {
            if only_minutes.is_some_and(|only| only != u64::from(minutes)) {
                return String::new();
            }
            let capture = |seed| Capture::new(station, phase_code, cn0_dbhz, minutes, seed);
            format!("{cn0_dbhz}: {}", tally.cell(seeds.clone().map(capture).collect(), 1, 0.9))
        });
        println!("| {label} | {} | {} |", cells[0], cells[1]);
    }
    tally.is_met()
}
