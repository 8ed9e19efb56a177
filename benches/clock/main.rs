//! How well the sample clock and the seconds are measured, and whether the stated uncertainty is true.
//!
//! `cargo bench --bench clock -- [precision SEEDS] [bands CAPTURES] [coverage CAPTURES]`

#[path = "../../tests/common/clock.rs"]
mod clock;

use std::collections::BTreeMap;

use clock::{Coverage, Radio};
use longwave::Station;

fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

fn precision(seeds: u64) {
    println!("| Station | Radio | Timebase | Worst clock error, ppm | Bias, µs | Scatter, µs |");
    println!("|---|---|---|---|---|---|");
    let kinds =
        [("one clock", true, 0.0), ("no claim", false, 0.0), ("tuner 3 ppm off", true, 3.0)];
    for (station, (name, one_clock, tuner_ppm)) in
        Station::all().flat_map(|it| kinds.map(|kind| (it, kind)))
    {
        let radios = (0..seeds).map(|seed| Radio {
            one_clock,
            tuner_ppm,
            ..Radio::new(station, 40.0, seed)
        });
        let runs: Vec<_> = radios.map(|radio| (radio.measure(), radio)).collect();
        let misses =
            runs.iter().map(|(it, radio)| it.miss_ppm(radio).map_or(f64::INFINITY, |it| it.0));
        let mut timebases: Vec<_> = runs.iter().map(|run| run.0.summary.timebase.name()).collect();
        timebases.dedup();
        println!(
            "| {station} | {name} | {} | {:.6} | {:.1} | {:.1} |",
            timebases.join(", "),
            misses.fold(0.0, f64::max),
            1e6 * rms(runs.iter().map(|run| run.0.bias_and_scatter_s().0)),
            1e6 * rms(runs.iter().map(|run| run.0.bias_and_scatter_s().1)),
        );
    }
}

fn print_coverage(heading: &str, rows: impl Iterator<Item = (String, Coverage)>) {
    println!(
        "| {heading} | Captures | Measured | Refused | Median uncertainty, ppm | Clock within 2σ | Seconds within 2σ |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (name, coverage) in rows {
        println!(
            "| {name} | {} | {} | {} | {:.4} | {:.1} % | {:.1} % |",
            coverage.captures,
            coverage.misses_ppm.len(),
            coverage.refused,
            coverage.median_uncertainty_ppm(),
            100.0 * coverage.of_clock(),
            100.0 * coverage.of_seconds(),
        );
    }
}

/// The coverage in white noise, with this many captures in each band of 10 dB.
fn bands(captures: u64) {
    let band = |low: u32| {
        let (band_dbhz, first) = (f64::from(low)..f64::from(low + 10), 1000 * u64::from(low));
        let radios = (first..first + captures).map(|seed| Radio::in_band(band_dbhz.clone(), seed));
        (format!("{low} to {}", low + 10), Coverage::of(radios))
    };
    print_coverage("C/N0, dB-Hz", [10, 20, 30, 40].into_iter().map(band));
}

/// The coverage under each kind of trouble, and under all of them.
fn coverage(captures: u64) {
    let mut rows: BTreeMap<(bool, &str), Coverage> = BTreeMap::new();
    for (name, radio) in (0..captures).map(Radio::troubled) {
        let measured = radio.measure();
        for key in [(false, name), (true, "all")] {
            rows.entry(key).or_default().add(&radio, &measured);
        }
    }
    print_coverage("Trouble", rows.into_iter().map(|((_, name), row)| (name.to_owned(), row)));
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let count = |table: &str, usual: u64| match words.iter().position(|word| word == table) {
        Some(place) => Some(words.get(place + 1).and_then(|it| it.parse().ok()).unwrap_or(usual)),
        None => words.is_empty().then_some(usual),
    };
    count("precision", 10).into_iter().for_each(precision);
    count("bands", 300).into_iter().for_each(bands);
    count("coverage", 1000).into_iter().for_each(coverage);
}
