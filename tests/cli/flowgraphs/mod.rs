//! Flowgraph files through the real binary, and the public blocks in a graph of a user's own.

mod classic;
mod files;
mod large;
mod own_graph;
mod sending;
mod version1;
mod wiring;

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use crate::support::{ROOT, events, longwave, succeed, text};

fn run(folder: impl AsRef<Path>, words: &str) -> Output {
    succeed(longwave(words).current_dir(folder))
}

fn printed(folder: impl AsRef<Path>, words: &str) -> String {
    text(&run(folder, words).stdout)
}

/// The command that runs these blocks, written one a line, as `graph.toml` in a folder.
fn graph(folder: impl AsRef<Path>, blocks: &str) -> Command {
    fs::write(folder.as_ref().join("graph.toml"), format!("version = 2\n[block]\n{blocks}"))
        .unwrap();
    let mut command = longwave("run graph.toml");
    command.current_dir(folder);
    command
}

#[test]
fn every_shipped_file_loads_and_is_built_in() {
    let elsewhere = tempfile::tempdir().unwrap();
    let list = printed(&elsewhere, "run --list");
    let files: Vec<_> = fs::read_dir(Path::new(ROOT).join("flowgraphs")).unwrap().collect();
    assert_eq!(files.len(), list.lines().count());
    for path in files.into_iter().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(printed(ROOT, &format!("run flowgraphs/{name}.toml --dot")).contains("\" -> \""));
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
