//! `generate` and `transmit`, through the real binary.

#[path = "../common/mod.rs"]
mod common;
mod generate;
mod live;
mod pulses;
#[cfg(all(unix, feature = "hardware"))]
#[path = "../devices/rig.rs"]
mod rig;
mod vectors;

#[cfg(all(unix, feature = "hardware"))]
mod devices;

use std::process::{Command, Output};

/// The binary, with arguments that hold no spaces.
fn longwave(arguments: &str) -> Command {
    let mut command = common::longwave();
    command.args(arguments.split_whitespace());
    command
}

/// Runs a command that must succeed.
fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output
}

/// Runs a command that must end with an error that holds each of `words`.
fn refuse(command: &mut Command, words: &[&str]) {
    let output = command.output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{command:?}: {error}");
    assert!(words.iter().all(|word| error.contains(word)), "{command:?}: {error}");
}

/// The `utc` of each minute in a run's JSON.
fn minutes(output: &Output) -> Vec<String> {
    let minutes = common::events(output, "minute");
    minutes.iter().map(|minute| minute["utc"].as_str().unwrap().to_owned()).collect()
}
