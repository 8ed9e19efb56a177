//! Flowgraph files through the real binary, and the public blocks in a graph of a user's own.

mod own_graph;

use std::fs;
use std::path::Path;
use std::process::Output;

use crate::support::{ROOT, events, longwave, refuse, succeed, text};

fn run(folder: impl AsRef<Path>, words: &str) -> Output {
    succeed(longwave(words).current_dir(folder))
}

fn printed(folder: impl AsRef<Path>, words: &str) -> String {
    text(&run(folder, words).stdout)
}

#[test]
fn every_shipped_file_loads_and_is_built_in() {
    let elsewhere = tempfile::tempdir().unwrap();
    let list = printed(&elsewhere, "run --list");
    let files: Vec<_> = fs::read_dir(Path::new(ROOT).join("flowgraphs")).unwrap().collect();
    assert_eq!(files.len(), list.lines().count());
    for path in files.into_iter().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(printed(ROOT, &format!("run flowgraphs/{name}.toml --dot")).contains("n0 -> n1"));
        assert!(list.lines().any(|line| line.starts_with(name)));
        assert_eq!(
            run(&elsewhere, &format!("run --print {name}")).stdout,
            fs::read(&path).unwrap()
        );
    }
}

#[test]
fn the_loopback_gives_the_minutes_that_it_sent() {
    let minutes = events(&run(ROOT, "run flowgraphs/loopback.toml --json"), "minute");
    assert!(minutes.len() >= 4);
    for minute in minutes {
        let number = 37.0 + (minute["offset_s"].as_f64().unwrap() - 20.0) / 60.0;
        assert_eq!(minute["utc"], format!("2025-07-23T13:{number:.0}:00Z"));
    }
}

#[test]
fn files_of_version_1_keep_their_meaning() {
    let output = run(ROOT, "run tests/cli/flowgraphs/v1-loopback.toml");
    let minutes = events(&output, "minute");
    let midnight = minutes.iter().find(|minute| minute["utc"] == "2024-02-29T00:00:00Z").unwrap();
    assert_eq!(midnight["dut1_s"], -0.3);
    assert!(events(&output, "second").len() > 150);

    let dot = printed(ROOT, "run tests/cli/flowgraphs/v1-service.toml --dot");
    // The recorder hangs from the implied tuner, and the other sinks from the last block.
    assert!(dot.contains("n1 -> n5;") && dot.matches("n3 -> ").count() == 6, "{dot}");
}

#[test]
fn a_file_and_its_flags_give_the_same_bytes() {
    assert_eq!(run(ROOT, "run batch").stdout, run(ROOT, "decode captures").stdout);

    let folder = tempfile::tempdir().unwrap();
    let graph = printed(&folder, "run --print generate").replace("\"1h\"", "20");
    // As Windows PowerShell's `>` saves it.
    let saved = format!("\u{feff}{}", graph.replace('\n', "\r\n"));
    let saved: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(folder.path().join("mine.toml"), saved).unwrap();
    run(&folder, "run mine.toml");
    let flags =
        "--start 2025-07-23T13:00:00Z --duration 20 --dut1 0.1 --iq --rate 2k --carrier 250";
    let piped =
        run(&folder, &format!("generate wwvb {flags} --cn0 15 --fading 0.002 --seed 1 -o -"));
    assert!(piped.stdout == fs::read(folder.path().join("weak-wwvb.sigmf-data")).unwrap());
}

#[test]
fn live_graphs_run_too() {
    let folder = tempfile::tempdir().unwrap();
    let sender = "version = 1
        source = { type = 'timecode', station = 'wwvb', duration = 0.25 }
        block = [{ type = 'modulator', rate = '48k' }]
        sink = [{ type = 'stdout', format = 'f32', monitor = true }]";
    let listener = "version = 1
        source = { type = 'demo', station = 'dcf77' }
        block = [{ type = 'timing', once = true }]
        sink = [{ type = 'json' }]";
    fs::write(folder.path().join("sender.toml"), sender).unwrap();
    fs::write(folder.path().join("listener.toml"), listener).unwrap();
    assert_eq!(run(&folder, "run sender.toml").stdout.len(), 48_000);
    assert_eq!(events(&run(&folder, "run listener.toml"), "clock").len(), 1);
}

#[test]
fn a_mistake_is_refused_with_its_line_and_the_way_out() {
    let good = "version = 1\n[source]\ntype = 'timecode'\nstation = 'msf'\n\
                [[block]]\ntype = 'modulator'\nrate = '192k'\n[[sink]]\ntype = 'text'\n";
    let cases = [
        ("rate =", "rte =", "line 7: unknown key `rte`", "`rate` is the nearest"),
        ("version", "verison", "line 1: unknown key", "`version` is the nearest"),
        ("[[sink]]", "[[sinks]]", "line 8: unknown key", "`sink` is the nearest"),
        ("type = 'text'", "tpye = 'text'", "line 9: unknown key", "`type` is the nearest"),
        ("'modulator'", "'modulater'", "line 6: unknown type of block", "`modulator`"),
        ("version = 1", "version = 2\nnew = 1", "line 1: this longwave reads", "newer"),
        ("version = 1", "", "version is missing", "version = 1"),
        ("'192k'", "'fast'", "line 7: `rate` cannot be \"fast\"", "77.5k"),
        ("'192k'", "true", "line 7: `rate` takes a value", ""),
        ("'192k'", "[1, 2]", "line 7: `rate` takes one value", ""),
        ("'192k'", "'8k'", "outside a stream of 8000", "try:"),
        ("'192k'", "192k", "line 7: this is not TOML", ""),
        ("rate = '192k'", "iq = 'yes'", "line 7: `iq` is true or false", ""),
        ("'msf'", "'--help'", "line 4: `station` cannot be", "dcf77"),
        ("station = 'msf'", "", "line 2: the timecode source needs `station`", ""),
        ("'msf'", "'msf'\noffset = 1", "line 5: `offset` does not go with the text sink", ""),
        ("'text'", "'shm'\nunit = 2", "line 8: the shm sink does not go with", "--list"),
        ("'text'", "'text'\n[[sink]]\ntype = 'json'", "line 10: a graph cannot have both", ""),
        ("'text'", "'sdr'\ndevice = 'driver=replay'", "regulated", "acknowledge-regulations"),
        (
            "[[block]]",
            "[[block]]\ntype = 'tuner'\n[[block]]",
            "line 7: a modulator cannot follow",
            "order",
        ),
        (
            "[[sink]]",
            "[[block]]\ntype = 'decoder'\ndetector = 'best'\n[[sink]]",
            "line 10",
            "slicer",
        ),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (right, wrong, cause, way_out) in cases {
        fs::write(folder.path().join("bad.toml"), good.replace(right, wrong)).unwrap();
        refuse(longwave("run bad.toml").current_dir(&folder), &["bad.toml", cause, way_out]);
    }
}

#[test]
fn a_users_text_stays_text_in_a_drawing() {
    let folder = tempfile::tempdir().unwrap();
    let graph = r#"version = 1
        source = { type = "files", paths = ["a\"];\nx [image=\"b\\"] }
        sink = [{ type = "csv" }]"#;
    fs::write(folder.path().join("odd.toml"), graph).unwrap();
    let dot = printed(&folder, "run odd.toml --dot");
    assert!(dot.contains(r#"label="files\npaths = a\"];\\nx [image=\"b\\"];"#), "{dot}");
}
