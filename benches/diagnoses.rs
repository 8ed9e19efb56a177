//! How often the reason for there being no time names the real fault, and how often a false one.
//!
//! ```text
//! cargo bench --bench diagnoses [-- CASES [FIRST SEED]]
//! cargo bench --bench diagnoses -- names [CASES [FIRST SEED]]
//! ```
//!
//! `names` counts the stations that are named without a time, in weak captures and while listening.

#[path = "../tests/common/faults/mod.rs"]
mod faults;

use std::process::ExitCode;

use faults::names::{self, Naming};
use faults::{FAULTS, Verdict, judge};

const VERDICTS: [Verdict; 4] = [Verdict::Timed, Verdict::Named, Verdict::Vague, Verdict::False];
/// Of the inputs that give no time, at least this share must be named, and under this share false.
const NAMED: f64 = 0.95;
const FALSE: f64 = 0.01;

fn main() -> ExitCode {
    let mut numbers = std::env::args().filter_map(|word| word.parse::<u64>().ok());
    let (cases, first) = (numbers.next(), numbers.next().unwrap_or(1_000_000));
    let passes = if std::env::args().any(|word| word == "names") {
        count_names(cases.unwrap_or(2000), first)
    } else {
        count_reasons(cases.unwrap_or(1600), first)
    };
    if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Passes if no absent station is named, and the right one in at least a third of each kind of input.
fn count_names(cases: u64, first: u64) -> bool {
    let count = |title: &str, judge: &dyn Fn(u64) -> Option<(Naming, String)>| {
        let mut counts = [0_u64; 3];
        let judged = (first..).filter_map(|seed| Some((seed, judge(seed)?)));
        for (seed, (naming, account)) in judged.take(cases as usize) {
            counts[naming as usize] += 1;
            if naming == Naming::Absent {
                println!("seed {seed}: {account}");
            }
        }
        let [nothing, right, absent] = counts;
        println!("{title}: {right} name the right station, {absent} an absent one, {nothing} none");
        absent == 0 && 3 * right >= cases
    };
    let weak = count("Weak captures with no time", &names::of_weak_capture);
    let live = count("Live starts", &|seed| Some(names::of_live_start(seed)));
    weak && live
}

fn count_reasons(cases: u64, first: u64) -> bool {
    let mut counts = [[0_u32; VERDICTS.len()]; FAULTS.len()];
    for seed in first..first + cases {
        let (kind, verdict, account) = judge(seed);
        counts[kind][verdict as usize] += 1;
        if matches!(verdict, Verdict::Vague | Verdict::False) {
            println!("seed {seed}, {verdict:?}: {account}");
        }
    }
    let all = VERDICTS.map(|it| counts.iter().map(|row| row[it as usize]).sum::<u32>());
    println!("\n| Fault | Gave a time | Named | True, but vague | False |\n|---|--:|--:|--:|--:|");
    for (name, row) in FAULTS.iter().map(|it| it.1).zip(counts).chain([("All", all)]) {
        println!("| {name} | {} |", row.map(|count| count.to_string()).join(" | "));
    }
    let [_, named, vague, wrong] = all.map(f64::from);
    let [named, wrong] = [named, wrong].map(|count| count / (named + vague + wrong));
    println!(
        "\nOf the reasons, {:.1} % name the fault, and {:.2} % are false",
        100.0 * named,
        100.0 * wrong
    );
    named >= NAMED && wrong < FALSE
}
