//! `--one-clock`, `--phase-log`, and the plot of a log.

use std::f64::consts::TAU;
use std::process::Command;

use longwave::{Broadcast, Complex32};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::Value;

use super::{Folder, signal};
use crate::common::shared;
use crate::support::{assert_says, events, longwave, number, pipe_into, refuse, succeed, text};

const RAW: &str = "--format cf32 --rate 1k --center 59.8k";

/// MSF from a radio whose sampler is 12.5 ppm fast, and whose tuner is `tuner_ppm` fast.
fn radio(tuner_ppm: f64) -> Vec<u8> {
    let offset_hz = -59.8e3 * tuner_ppm * 1e-6;
    let flags = format!("{RAW} --cn0 50 --clock-error 12.5 --frequency-offset {offset_hz}");
    bytemuck::cast_slice(&signal("msf", &flags)).to_vec()
}

fn values(log: &[u8]) -> Vec<f64> {
    text(log).lines().filter(|line| !line.starts_with('#')).map(|it| it.parse().unwrap()).collect()
}

fn summary(folder: &Folder, words: &str) -> Value {
    events(&succeed(&mut folder.longwave(&format!("{words} --json"))), "summary").remove(0)
}

#[test]
fn the_summary_gives_the_error_its_uncertainty_and_the_setting() {
    let folder = Folder::new();
    folder.write("one.cf32", radio(12.5));
    let found = summary(&folder, &format!("decode one.cf32 {RAW} --one-clock"));
    assert!((number(&found, "clock_error_ppm") - 12.5).abs() < 1e-4, "{found}");
    assert!((1e-5..1e-3).contains(&number(&found, "clock_uncertainty_ppm")), "{found}");
    assert!(found["timebase"] == "carrier" && found["ppm_setting"] == found["clock_error_ppm"]);
    let said = succeed(&mut folder.longwave(&format!("decode one.cf32 {RAW} --one-clock")));
    assert_says(&text(&said.stdout), &["± 0.000", "carrier", "corrects this radio"]);
    assert_eq!(summary(&folder, &format!("decode one.cf32 {RAW}"))["timebase"], "edges");

    folder.write("two.cf32", radio(15.5));
    let found = summary(&folder, &format!("decode two.cf32 {RAW} --one-clock"));
    assert!(found["timebase"] == "refused" && found["ppm_setting"].is_null(), "{found}");
    assert!((number(&found, "clock_error_ppm") - 12.5).abs() < 1.0, "{found}");
    let said = succeed(&mut folder.longwave(&format!("decode two.cf32 {RAW} --one-clock")));
    assert_says(&text(&said.stdout), &["disagree"]);
}

#[test]
fn a_sound_card_on_a_loop_needs_no_flag() {
    let folder = Folder::new();
    let made = "generate jjy40 --start 2024-03-01T12:00:55Z --duration 70 --rate 96k --cn0 55";
    succeed(&mut folder.longwave(&format!("{made} --clock-error -7.25 -o loop.wav")));
    let found = summary(&folder, "decode loop.wav");
    assert!((number(&found, "clock_error_ppm") + 7.25).abs() < 1e-3, "{found}");
    assert_eq!(found["timebase"], "carrier");
}

#[test]
fn decode_listen_and_a_flowgraph_log_a_line_a_second_and_mark_a_gap() {
    let (folder, mut samples) = (Folder::new(), radio(12.5));
    samples[8 * 100_000..8 * 110_000].fill(0);
    folder.write("a.cf32", &samples);
    succeed(&mut folder.longwave(&format!("decode a.cf32 {RAW} --one-clock --phase-log a.log")));
    let mut listen = folder.longwave(&format!("listen - {RAW} --one-clock --phase-log b.phd"));
    assert!(pipe_into(&mut listen, &samples).status.success());
    folder.write(
        "graph.toml",
        "version = 1\n[source]\ntype = 'files'\npaths = ['a.cf32']\nrate = 1000\ncenter = 59800\n\
         [[block]]\ntype = 'decoder'\none-clock = true\n[[sink]]\ntype = 'phase-log'\npath = 'c.log'\n",
    );
    assert_says(&text(&succeed(&mut folder.longwave("run graph.toml")).stdout), &["± 0.000"]);
    assert_eq!(text(&folder.read("c.log")), text(&folder.read("a.log")));
    assert_says(&text(&folder.read("a.log")), &["MSF on 60 kHz", "began at 2024-03-01T12:0"]);

    for (name, gap) in [("a.log", f64::NAN), ("b.phd", 0.0)] {
        let all = values(&folder.read(name));
        let is_gap = |value: &f64| value.to_bits() == gap.to_bits();
        assert!(all.len() > 150 && (9..14).contains(&all.iter().filter(|it| is_gap(it)).count()));
        for (second, error_s) in (0..).zip(&all).filter(|it| !is_gap(it.1)) {
            assert!((error_s - 12.5e-6 * f64::from(second)).abs() < 1e-7, "{name}: {second}");
        }
    }
    succeed(&mut folder.longwave(&format!("plot a.cf32 {RAW} -o a.svg")));
    assert_says(
        &text(&folder.read("a.svg")),
        &["less a slope of +12.", "ns gained", "Allan deviation"],
    );
}

#[test]
fn what_cannot_be_done_is_refused_and_nothing_is_overwritten_unasked() {
    let folder = Folder::new();
    folder.write("a.cf32", radio(12.5));
    folder.write("b.cf32", [0; 8000]);
    folder.write("old.log", "precious");
    let decode = |words: &str| folder.longwave(&format!("decode a.cf32 --rate 1k {words}"));
    refuse(&mut decode("--one-clock"), &["--one-clock", "--center"]);
    refuse(&mut decode("--phase-log old.log"), &["already exists", "--force"]);
    refuse(&mut decode("--phase-log a.cf32 --force"), &["the recording that is read"]);
    refuse(&mut decode("b.cf32 --phase-log new.log"), &["2 recordings"]);
    refuse(&mut decode("--phase-log -"), &["standard output"]);
    refuse(&mut folder.longwave("listen --demo --phase-log old.log"), &["already exists"]);
    assert_eq!(folder.read("old.log"), b"precious");
    succeed(&mut decode("--phase-log old.log --force"));
    assert_says(&text(&folder.read("old.log")), &["the slope means nothing"]);

    folder.write("bad.log", "# longwave phase log\n1e-9\ninf\n");
    refuse(&mut folder.longwave("plot bad.log -o a.png"), &["line 3", "no time error"]);
    folder.write("empty.log", "# longwave phase log\nnan\n");
    succeed(&mut folder.longwave("plot empty.log -o a.svg"));
}

/// White frequency noise of σ in a second has an Allan deviation of σ / √τ.
#[test]
fn a_simulated_oscillator_has_its_known_allan_deviation() {
    const RATE_HZ: f64 = 250.0;
    const SIGMA: f64 = 5e-8;
    let start = "2031-02-03T04:05:06Z".parse().unwrap();
    let mut broadcast = Broadcast::new("wwvb".parse().unwrap(), start, RATE_HZ);
    (broadcast.iq, broadcast.cn0_dbhz) = (true, Some(50.0));
    let mut samples = vec![Complex32::ZERO; 3000 * RATE_HZ as usize];
    broadcast.transmitter().unwrap().fill(bytemuck::cast_slice_mut(&mut samples));
    let (random, mut gained_s) = (&mut Xoshiro256PlusPlus::seed_from_u64(1), 0.0);
    for (i, sample) in (0..).zip(&mut samples) {
        gained_s += SIGMA / RATE_HZ.sqrt() * random.sample::<f64, _>(StandardNormal);
        let cycles = 30.0 * f64::from(i) / RATE_HZ - 60e3 * gained_s;
        *sample *= Complex32::cis((TAU * cycles.fract()) as f32);
    }
    let folder = Folder::new();
    folder.write("a.cf32", bytemuck::cast_slice::<_, u8>(&samples));
    succeed(&mut folder.longwave("decode a.cf32 --rate 250 --center 59970 --phase-log a.log"));
    let table = text(&succeed(&mut folder.longwave("plot a.log -o a.png")).stdout);
    for tau_s in [5.0, 10.0, 20.0, 50.0_f64] {
        let row = table.lines().find(|row| row.starts_with(&format!("{tau_s} "))).unwrap();
        let found: f64 = row.split_whitespace().nth(1).unwrap().parse().unwrap();
        assert!((found * tau_s.sqrt() / SIGMA - 1.0).abs() < 0.15, "{table}");
    }
}

/// A log of 30 values that alternate between +1 and -1 ns about `mean_s`.
fn alternating_log(mean_s: f64) -> String {
    let pair = format!("{:.11e}\n{:.11e}\n", mean_s + 1e-9, mean_s - 1e-9);
    format!("# longwave phase log of a.wav\n{}", pair.repeat(15))
}

/// The Allan deviation at 1 s that `plot` prints for a log, and its number of terms.
fn deviation_at_1_s(log: impl AsRef<[u8]>) -> (f64, usize) {
    let folder = Folder::new();
    folder.write("a.log", log);
    let table = text(&succeed(&mut folder.longwave("plot a.log -o a.svg")).stdout);
    let row: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!(row[0], "1", "{table}");
    (row[1].parse().unwrap(), row[2].parse().unwrap())
}

/// Each second difference of [`alternating_log`] is 4 ns, so its deviation is 4 ns / √2.
const ALTERNATING_DEVIATION: f64 = 2.828_427e-9;

#[test]
fn a_torn_last_line_is_not_read() {
    // Cut in the sign, the mantissa, the exponent, a gap and a character, and by a power failure.
    let endings: [&[u8]; 7] =
        [b"", b"-", b"-1.02", b"-1.02053428200e-1", b"na", b"# \xe6\x99", b"-1.0\0\0\0\0"];
    for ending in endings {
        let found = deviation_at_1_s([alternating_log(0.0).as_bytes(), ending].concat());
        assert_eq!(found, (ALTERNATING_DEVIATION, 28), "{}", text(ending));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_shared_torn_log_has_the_deviation_of_its_whole_lines() {
    let log = std::fs::read(shared("corpus/misstated/torn-phase.log")).unwrap();
    let (deviation, _) = deviation_at_1_s(log);
    assert!((1e-9..4e-9).contains(&deviation), "{deviation}");
}

#[test]
fn no_term_reaches_from_one_log_into_another_that_was_joined_to_it() {
    let joined = alternating_log(0.0) + &alternating_log(5e-6);
    assert_eq!(deviation_at_1_s(joined), (ALTERNATING_DEVIATION, 56));
}

#[test]
fn a_live_log_that_fills_the_disk_ends_with_a_whole_line() {
    let folder = Folder::new();
    folder.write("a.cf32", radio(0.0));
    let input = || std::fs::File::open(folder.path().join("a.cf32")).unwrap();
    succeed(folder.longwave(&format!("listen - {RAW} --phase-log whole.log")).stdin(input()));
    // With SIGXFSZ ignored, a write that crosses the size limit is cut short as on a full disk.
    let script = format!("trap '' XFSZ; ulimit -f 2; exec \"$0\" listen - {RAW} \"$@\"");
    let mut limited = Command::new("sh");
    limited.args(["-c", &script, env!("CARGO_BIN_EXE_longwave"), "--phase-log", "cut.log"]);
    refuse(limited.stdin(input()).current_dir(folder.path()), &["cannot write cut.log"]);
    let cut = folder.read("cut.log");
    assert!(values(&cut).len() > 20 && cut.ends_with(b"\n"), "{}", text(&cut));
    assert!(folder.read("whole.log").starts_with(&cut));
}

#[test]
fn the_slope_is_given_in_ppm_only_if_the_tuning_is_known() {
    let folder = Folder::new();
    folder.write("a.cf32", radio(12.5));
    for (flags, is_known) in [(RAW, true), ("--format cf32 --rate 1k", false)] {
        succeed(&mut folder.longwave(&format!("decode a.cf32 {flags} --phase-log a.log --force")));
        for input in ["a.log".to_owned(), format!("a.cf32 {flags}")] {
            succeed(&mut folder.longwave(&format!("plot {input} -o a.svg --force")));
            let expected = if is_known { "less a slope of +12." } else { "(tuning unknown)" };
            assert!(text(&folder.read("a.svg")).contains(expected), "{input}: no {expected}");
        }
    }
}

/// How much too fast a KiwiSDR's recording was sampled by its GPS stamps, as a share.
fn error_by_stamps(file: &[u8], rate_hz: f64) -> f64 {
    let word = |at: usize| u32::from_le_bytes(file[at..at + 4].try_into().unwrap());
    let (mut at, mut samples, mut stamps) = (12, 0.0, Vec::new());
    while at + 8 < file.len() {
        match &file[at..at + 4] {
            b"kiwi" => {
                stamps.push((samples, f64::from(word(at + 10)) + f64::from(word(at + 14)) * 1e-9))
            }
            b"data" => samples += f64::from(word(at + 4) / 4),
            _ => {}
        }
        at += 8 + word(at + 4) as usize;
    }
    // The first stamps are stale.
    let (first, last) = (stamps[3], stamps[stamps.len() - 1]);
    (last.0 - first.0) / (last.1 - first.1) / rate_hz - 1.0
}

/// A KiwiSDR tunes by GPS and samples by its bare crystal, so the frequency in its file's name is
/// not what the stream's own clock makes it.
#[test]
#[ignore = "needs ../shared"]
fn the_carrier_agrees_with_gps_stamps() {
    for entry in std::fs::read_dir(shared("corpus/timing")).unwrap() {
        let path = entry.unwrap().path();
        let error = error_by_stamps(&std::fs::read(&path).unwrap(), 12_001.0);
        let decode = |words: &str| {
            let output =
                longwave(&format!("decode --json --one-clock {words}")).arg(&path).output();
            let found = events(&output.unwrap(), "summary").remove(0);
            let miss_ppm = number(&found, "clock_error_ppm") - error * 1e6;
            println!("{}: {miss_ppm:+.4} ± {}", path.display(), found["clock_uncertainty_ppm"]);
            (found["timebase"].clone(), miss_ppm.abs(), number(&found, "clock_uncertainty_ppm"))
        };
        let (timebase, miss_ppm, stated_ppm) = decode("");
        assert!(timebase != "carrier" && miss_ppm < 2.0 * stated_ppm, "{timebase}");

        // In 2017 its oscillator had 32 bits, and ran from a clock of 5,555 times the rate.
        let (mut center_hz, step_hz) = (77.5e3 / (1.0 + error), 5555.0 * 12_001.0 / 2_f64.powi(32));
        if path.to_string_lossy().contains("2017") {
            center_hz = (center_hz / step_hz).floor() * step_hz;
        }
        let (timebase, miss_ppm, stated_ppm) = decode(&format!("--center {center_hz}"));
        // Stamps scatter by up to 0.07 µs, which over 30 s is 0.003 ppm.
        assert!(timebase == "carrier" && miss_ppm < 2.0 * stated_ppm.hypot(0.003), "{timebase}");
    }
}
