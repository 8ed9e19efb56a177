//! Looks for a wrong time in random captures, on every core. Exits with 1 if it finds one.

use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Instant;

use longwave_core::{Event, Trace};
use longwave_sim::{EXCEPTION_NATS, KINDS, Kind, Scene, Score, Verdict, judge};

const USAGE: &str = "\
usage: never-wrong HOURS FIRST_SEED [WORDS]   run the kinds whose names contain WORDS, or all
       never-wrong replay SEED                show one capture's scene, minutes and traces";

/// How one capture went.
struct Outcome {
    seed: u64,
    live: bool,
    duration_s: f64,
    score: Score,
    verdict: Verdict,
    /// The time for which it occupied a thread.
    generator_s: f64,
    receiver_s: f64,
}

impl Outcome {
    fn is_wrong(&self) -> bool {
        matches!(self.verdict, Verdict::Wrong { .. })
    }
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let passed = match &args[..] {
        [word, seed] if word == "replay" => seed.parse().ok().map(replay),
        [hours, seed, words @ ..] => {
            let words = words.join(" ");
            if !KINDS.iter().any(|kind| kind.name.contains(&words)) {
                eprintln!("error: no kind's name contains \"{words}\". The kinds are:");
                KINDS.iter().for_each(|kind| eprintln!("  {}", kind.name));
                return ExitCode::from(2);
            }
            let hours = hours.parse().ok().filter(|hours: &f64| hours.is_finite() && *hours > 0.0);
            hours.zip(seed.parse().ok()).map(|(hours, seed)| run(hours, seed, &words))
        }
        _ => None,
    };
    match passed {
        Some(true) => ExitCode::SUCCESS,
        Some(false) => ExitCode::FAILURE,
        None => {
            eprintln!("{USAGE}\nHOURS is a positive number, and a seed is a whole number.");
            ExitCode::from(2)
        }
    }
}

fn run(hours: f64, first_seed: u64, words: &str) -> bool {
    // Scenes are drawn in the order of their seeds, so that the run is the same on any machine.
    let seeds = (first_seed..u64::MAX).filter(|&seed| Kind::of(seed).name.contains(words));
    let queue = Mutex::new(seeds.scan(hours * 3600.0, |left_s, seed| {
        (*left_s > 0.0).then(|| {
            let began = Instant::now();
            let scene = Kind::of(seed).scene(seed);
            *left_s -= scene.duration_s();
            (seed, scene, began.elapsed().as_secs_f64())
        })
    }));
    let work = || {
        let next = || queue.lock().expect("drawing a scene does not panic").next();
        let each = std::iter::from_fn(next).map(|(seed, scene, drawing_s)| {
            let outcome = std::panic::catch_unwind(|| capture(seed, &scene, false));
            let mut outcome = outcome.unwrap_or_else(|_| {
                eprintln!("error: seed {seed} caused that panic");
                std::process::exit(1)
            });
            outcome.generator_s += drawing_s;
            outcome
        });
        each.collect::<Vec<Outcome>>()
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let outcomes: Vec<Outcome> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("no panic")).collect()
    });
    let last_seed = outcomes.iter().map(|it| it.seed).max().unwrap_or(first_seed);
    println!("\nSeeds {first_seed} to {last_seed}\n");
    print_table(&outcomes);
    !outcomes.iter().any(Outcome::is_wrong)
}

fn replay(seed: u64) -> bool {
    let scene = Kind::of(seed).scene(seed);
    println!("{}\n{:?}", Kind::of(seed).name, Scene { segments: Vec::new(), ..scene.clone() });
    for segment in &scene.segments {
        let start_s = segment.span_s.start;
        for sent in std::iter::once(&segment.main).chain(&segment.other) {
            let (minute, second) = (sent.minute_at(start_s).start(), sent.time_s(start_s) % 60.0);
            println!("{:.3?} s, from {second:.3} s after {minute}: {sent:?}", segment.span_s);
        }
    }
    let outcome = capture(seed, &scene, true);
    let Score { heard, held, wrong, outlived_s } = &outcome.score;
    wrong.iter().filter(|claim| claim.is_minute).for_each(|claim| println!("wrong: {claim}"));
    println!("{heard} minutes heard, {held} held over, {} wrong times", wrong.len());
    println!("seconds by which segments were outlived: {outlived_s:.1?}");
    !outcome.is_wrong()
}

/// Generates, receives and scores a capture, and prints a line if it has a wrong time.
fn capture(seed: u64, scene: &Scene, in_full: bool) -> Outcome {
    let began = Instant::now();
    let samples = scene.samples();
    let generator_s = began.elapsed().as_secs_f64();
    let reports = scene.receive(&samples, in_full);
    let receiver_s = began.elapsed().as_secs_f64() - generator_s;
    if in_full {
        reports.iter().for_each(|report| print_event(&report.event));
    }
    let score = Score::new(scene, &reports);
    let verdict = judge(scene, &samples, &score.wrong);
    let line = match &verdict {
        Verdict::Right => None,
        Verdict::Excepted { claim, nats } => Some(("excepted", claim, Some(*nats))),
        Verdict::Wrong { claim, nats } => Some(("WRONG", claim, *nats)),
    };
    if let Some((label, claim, nats)) = line {
        let segments = &scene.segments;
        let sent = segments.iter().rfind(|it| it.span_s.start <= claim.offset_s);
        let error_s = claim.error_s(&sent.unwrap_or(&segments[0]).main);
        println!(
            "{label}: seed {seed}, {}, {:.0} dB-Hz, {}, {:?}: {} times, such as {claim}, \
             {error_s:+.2} s off{}",
            Kind::of(seed).name,
            scene.cn0_dbhz,
            if scene.live { "live" } else { "recorded" },
            scene.detector,
            score.wrong.len(),
            nats.map_or(String::new(), |nats| format!("; the truth leads by {nats:.1} nats")),
        );
    }
    let (live, duration_s) = (scene.live, scene.duration_s());
    Outcome { seed, live, duration_s, score, verdict, generator_s, receiver_s }
}

fn print_event(event: &Event) {
    match event {
        Event::Minute(it) => {
            let (basis, symbols) = (it.basis.name(), &it.symbols);
            println!("{:9.3} s minute {} {}, {basis}: {symbols}", it.offset_s, it.station, it.utc);
        }
        Event::Trace(trace @ Trace { stage, offset_s, station, detector, utc, .. }) => {
            println!(
                "{offset_s:9.3} s   {} {} {detector:?} {} over {:.0} s, {:.1} nats: {}",
                stage.name(),
                station.map_or("-", |station| station.name()),
                utc.map_or("-".to_owned(), |utc| utc.to_string()),
                trace.span_s,
                trace.margin_nats,
                trace.rejection.map_or("accepted", |rejection| rejection.name()),
            );
        }
        _ => {}
    }
}

fn print_table(outcomes: &[Outcome]) {
    let hours = |own: &[&Outcome]| own.iter().map(|it| it.duration_s).sum::<f64>() / 3600.0;
    println!(
        "| | Captures | Hours | Minutes heard | Held over | Wrong, recorded | Wrong, live \
         | Excepted | Breaks outlived, live |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    for name in KINDS.iter().map(|kind| kind.name).chain(["All"]) {
        let is_own = |it: &&Outcome| name == "All" || Kind::of(it.seed).name == name;
        let own: Vec<&Outcome> = outcomes.iter().filter(is_own).collect();
        let columns: [fn(&Outcome) -> usize; 6] = [
            |it| it.score.heard,
            |it| it.score.held,
            |it| usize::from(it.is_wrong() && !it.live),
            |it| usize::from(it.is_wrong() && it.live),
            |it| usize::from(matches!(it.verdict, Verdict::Excepted { .. })),
            |it| it.score.outlived_s.len(),
        ];
        let sums = columns.map(|of| own.iter().map(|it| of(it)).sum::<usize>().to_string());
        if !own.is_empty() {
            println!("| {name} | {} | {:.1} | {} |", own.len(), hours(&own), sums.join(" | "));
        }
    }
    println!(
        "\nWrong and Excepted count captures. A wrong time at a jump is excepted if the samples \
         favour the truth by under {EXCEPTION_NATS} nats."
    );
    let all_hours = hours(&outcomes.iter().collect::<Vec<_>>());
    let per_hour = |of: fn(&Outcome) -> f64| outcomes.iter().map(of).sum::<f64>() / all_hours;
    println!(
        "An hour of signal occupied one thread for {:.3} s in the generator and {:.3} s in the receiver.",
        per_hour(|it| it.generator_s),
        per_hour(|it| it.receiver_s),
    );
}
