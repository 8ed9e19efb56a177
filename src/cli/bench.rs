//! `longwave bench`: how fast each block runs on this machine.

use std::time::{Duration, Instant};

use serde_json::json;

use super::Outcome;
use super::values::within;
use crate::error::{Error, Result};
use crate::output::console;
use crate::workloads::{self, Workload};

/// Measure how fast each block and each whole graph runs on this machine
#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Args {
    /// About how long to measure for, in all
    #[arg(long, value_name = "SECONDS", default_value = "9", value_parser = within(0.0..=3600.0), help_heading = "Measuring")]
    duration: f64,

    /// Print JSON Lines
    #[arg(long, help_heading = "Output")]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  longwave bench                 a table, in about ten seconds
  longwave bench --duration 60   steadier figures
  longwave bench --json          the same for a program";

/// One line of the report.
struct Row<'a> {
    workload: &'a Workload,
    samples_per_s: f64,
    /// The same without vector instructions, for a block that has such a version.
    plain_samples_per_s: Option<f64>,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let all = workloads::all();
    let groups: Vec<&[Workload]> =
        all.chunk_by(|a, b| (a.block, &a.input) == (b.block, &b.input)).collect();
    let runs: usize = groups.iter().map(|versions| versions.len().min(2)).sum();
    let share = Duration::from_secs_f64(args.duration / runs as f64);

    if !args.json {
        console::print(&heading());
    }
    for versions in groups.into_iter().take_while(|_| !console::has_ended()) {
        let plain = versions[1..].last().map(|plain| samples_per_s(plain, share));
        let row = Row {
            workload: &versions[0],
            samples_per_s: samples_per_s(&versions[0], share)?,
            plain_samples_per_s: plain.transpose()?,
        };
        console::print(&if args.json { row.json() } else { row.text() });
    }
    Ok(Outcome::Done)
}

/// The median of the passes that fit into `share`, and at least one.
fn samples_per_s(workload: &Workload, share: Duration) -> Result<f64> {
    let mut pass = workload.prepare();
    let (began, mut speeds) = (Instant::now(), Vec::new());
    while speeds.is_empty() || began.elapsed() < share {
        let pass_began = Instant::now();
        let samples = pass();
        if samples == 0 {
            let Workload { block, input, .. } = workload;
            return Err(Error::new(format!("the {block} gave no result on {input}"))
                .try_this("a higher limit on processes or memory"));
        }
        speeds.push(samples as f64 / pass_began.elapsed().as_secs_f64().max(1e-9));
    }
    speeds.sort_by(f64::total_cmp);
    Ok(speeds[speeds.len() / 2])
}

fn heading() -> String {
    let names = columns(["Block", "Input", "MS/s", "x plain", "x real time"]);
    format!("Instruction set: {}\n\n{names}", workloads::instruction_set())
}

fn columns([block, input, speed, over_plain, over_real_time]: [&str; 5]) -> String {
    format!("{block:<21}{input:<15}{speed:>9}{over_plain:>9}{over_real_time:>13}")
}

impl Row<'_> {
    fn times_real_time(&self) -> f64 {
        self.samples_per_s / self.workload.rate_hz
    }

    fn text(&self) -> String {
        let over_plain = |plain: f64| format!("{:.1}", self.samples_per_s / plain);
        columns([
            self.workload.block,
            &self.workload.input,
            &three_figures(self.samples_per_s / 1e6),
            &self.plain_samples_per_s.map(over_plain).unwrap_or_default(),
            &three_figures(self.times_real_time()),
        ])
    }

    fn json(&self) -> String {
        let object = json!({
            "type": "bench",
            "block": self.workload.block,
            "input": self.workload.input,
            "instruction_set": workloads::instruction_set(),
            "rate_hz": self.workload.rate_hz,
            "samples_per_s": self.samples_per_s.round(),
            "plain_samples_per_s": self.plain_samples_per_s.map(f64::round),
            "times_real_time": (self.times_real_time() * 10.0).round() / 10.0,
        });
        object.to_string()
    }
}

fn three_figures(value: f64) -> String {
    let decimals = 2 - value.log10().floor() as i32;
    let unit = 10f64.powi(-decimals);
    format!("{:.*}", decimals.max(0) as usize, (value / unit).round() * unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_rounded_to_three_places() {
        let texts = [0.012_345, 7.0, 45.67, 987_654.0].map(three_figures);
        assert_eq!(texts, ["0.0123", "7.00", "45.7", "988000"]);
    }

    #[test]
    fn every_workload_gives_a_result() {
        for workload in workloads::all() {
            assert_eq!(samples_per_s(&workload, Duration::ZERO).err(), None);
        }
    }
}
