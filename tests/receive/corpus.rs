//! Other people's recordings, scored by the script that comes with them.

use std::process::Command;

use crate::common::shared;

fn meets_its_goal(set: &str, flags: &[&str]) {
    let Some(script) = shared("tools/score.py") else { return };
    let mut command = Command::new("python3");
    command.arg(script).args([env!("CARGO_BIN_EXE_longwave"), set, "--"]).args(flags);
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat())
    );
}

#[test]
fn off_air() {
    meets_its_goal("offair", &[]);
}

#[test]
fn off_air_with_each_detector_alone() {
    meets_its_goal("offair", &["--detector", "slicer"]);
    meets_its_goal("offair", &["--detector", "matched"]);
}

#[test]
fn emulators() {
    meets_its_goal("emulators", &[]);
}

#[test]
fn als162() {
    meets_its_goal("als162", &[]);
}

#[test]
fn second_marks_to_microseconds() {
    meets_its_goal("timing", &[]);
}

#[test]
fn module_logs() {
    meets_its_goal("modules", &[]);
}

#[test]
fn hours_of_a_module_from_clean_to_dead() {
    meets_its_goal("observatory", &[]);
}

#[test]
fn two_minutes_of_a_module() {
    meets_its_goal("short", &[]);
}
