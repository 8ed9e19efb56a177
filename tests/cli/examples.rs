//! Runs the examples in `--help` and in the README, as they are printed, through bash.

use std::collections::HashSet;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::help::{help, subcommands};
use crate::support::{Process, ROOT, START, longwave, succeed};

/// An example with one of these words needs a device, or searches for one.
const DEVICE_WORDS: [&str; 8] =
    ["--sdr", "--audio", "--kiwi", "--serial", "--gpio", "rtl_sdr", "aplay", "devices"];
/// This runs the copy of `rtlsdr-wwvb` that the example before it has made.
const NEEDS_A_RADIO: &str = "longwave run mine.toml";
/// These run for many seconds or without end, so they are stopped after their first line.
const LONG_RUNNING: [&str; 2] = ["longwave bench", "longwave listen --demo"];
/// Stand-ins for the viewers that examples pipe into. Each checks that it is given its own format.
const VIEWERS: &str = r"dot() { grep -c '^digraph'; }; man() { grep -c '^\.TH'; }";

/// The commands in a block of examples, without the descriptions beside them.
fn commands(block: &str) -> Vec<String> {
    let mut commands: Vec<String> = Vec::new();
    for line in block.lines().map(str::trim).filter(|line| !line.is_empty()) {
        // A description or a comment follows after two or more spaces.
        let words = line.split("  ").next().unwrap();
        match commands.last_mut().filter(|last| last.ends_with(['\\', '|'])) {
            Some(unfinished) => *unfinished += &format!("\n{words}"),
            None => commands.push(words.to_owned()),
        }
    }
    commands
}

fn help_examples(subcommand: &str) -> Vec<String> {
    let help = help(subcommand);
    commands(help.strip_prefix("Examples:\n").unwrap().split("\n\n").next().unwrap())
}

/// The README's shell commands, except those that build, install or test the program.
fn readme_examples() -> Vec<String> {
    let readme = fs::read_to_string(Path::new(ROOT).join("README.md")).unwrap();
    let blocks = readme.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks
        .flat_map(commands)
        .filter(|command| !command.starts_with("cargo install") && !command.starts_with("scripts/"))
        .map(|command| command.replace("cargo run --release --", "longwave"))
        .collect()
}

/// A shell in `folder`, which is also its home, with the binary under test first on its path.
fn bash(folder: &Path, script: &str) -> Command {
    let binary = Path::new(env!("CARGO_BIN_EXE_longwave"));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    shell.args(["-e", "-o", "pipefail", "-c", script]).current_dir(folder).stdin(Stdio::null());
    shell.env("PATH", path).env("HOME", folder).env_remove("NOTIFY_SOCKET");
    shell
}

/// Makes the files that the examples read.
fn inputs() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let script = format!(
        "longwave generate dcf77 --start {START} --duration 135 --rate 2k --carrier 600 \
             -o recording.wav
        longwave generate msf --start {START} --duration 75 --rate 250k --format cu8 \
             --carrier 10k -o night.raw
        xz -0 < recording.wav > night.wav.xz
        mkdir -p recordings .config/fish/completions
        cp recording.wav recordings"
    );
    succeed(&mut bash(folder.path(), &script));
    symlink(Path::new(ROOT).join("captures"), folder.path().join("captures")).unwrap();

    // A DCF77 module's output at 100 S/s: high for 100 ms for a 0, and for 200 ms for a 1.
    let dcf77: longwave::Station = "dcf77".parse().unwrap();
    let frame = |minute| dcf77.encode(format!("2025-07-23T13:{minute}:00Z").parse().unwrap());
    let second = |symbol: char| {
        let high = symbol.to_digit(2).map_or(0, |bit| 10 + 10 * bit as usize);
        "1\n".repeat(high) + &"0\n".repeat(100 - high)
    };
    let levels: String = (37..40).map(frame).collect::<String>().chars().map(second).collect();
    fs::write(folder.path().join("levels.txt"), levels).unwrap();
    folder
}

/// A new folder with links to the inputs, since different pages write files of the same name.
fn folder_with(inputs: &TempDir) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for entry in inputs.path().read_dir().unwrap().map(Result::unwrap) {
        symlink(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    folder
}

fn needs_a_device(example: &str) -> bool {
    example == NEEDS_A_RADIO || example.split_whitespace().any(|word| DEVICE_WORDS.contains(&word))
}

/// Checks the flags of an example without running it: they are parsed before the `--help` after them.
fn check_flags(example: &str) {
    let words = example.split_once("longwave ").unwrap().1.split('|').next().unwrap();
    succeed(longwave(words).arg("--help"));
}

fn run(folder: &Path, example: &str) {
    if LONG_RUNNING.iter().any(|start| example.starts_with(start)) {
        let mut shell = bash(folder, &format!("exec {example}"));
        let mut process = Process::start(shell.stdout(Stdio::piped()).stderr(Stdio::null()));
        let first_line = BufReader::new(process.0.stdout.take().unwrap()).lines().next();
        assert!(first_line.is_some(), "{example} printed nothing");
    } else {
        succeed(&mut bash(folder, &format!("{VIEWERS}\n{example}")));
    }
}

#[test]
fn every_example_that_needs_no_device_succeeds() {
    let mut pages = vec![readme_examples(), help_examples("")];
    pages.extend(subcommands().iter().map(|name| help_examples(name)));
    let (inputs, mut already_run) = (inputs(), HashSet::new());
    for page in &pages {
        assert!(!page.is_empty(), "a page has no examples: {pages:#?}");
        let folder = folder_with(&inputs);
        for example in page {
            if needs_a_device(example) {
                check_flags(example);
            } else if already_run.insert(example) {
                run(folder.path(), example);
            }
        }
    }
    assert!(already_run.len() >= 25, "{already_run:#?}");
}
