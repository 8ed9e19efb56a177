//! Other people's recordings, scored by the script that comes with them.

use std::process::Command;

use crate::common::shared;

fn meets_its_goal(set: &str, flags: &[&str]) {
    let script = shared("tools/score.py");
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
#[ignore = "needs ../shared"]
fn off_air() {
    meets_its_goal("offair", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn off_air_with_each_detector_alone() {
    meets_its_goal("offair", &["--detector", "slicer"]);
    meets_its_goal("offair", &["--detector", "matched"]);
}

#[test]
#[ignore = "needs ../shared"]
fn emulators() {
    meets_its_goal("emulators", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn als162() {
    meets_its_goal("als162", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn second_marks_to_microseconds() {
    meets_its_goal("timing", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn module_logs() {
    meets_its_goal("modules", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn hours_of_a_module_from_clean_to_dead() {
    meets_its_goal("observatory", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn two_minutes_of_a_module() {
    meets_its_goal("short", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn logs_as_people_post_them() {
    meets_its_goal("logs", &[]);
    meets_its_goal("habit-logs", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn containers() {
    meets_its_goal("habit-containers", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn split_recordings() {
    meets_its_goal("habit-splits", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn faulty_emulators_are_told_their_fault() {
    meets_its_goal("habit-faults", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn strangers_are_not_given_a_station() {
    meets_its_goal("strangers", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn a_weak_signal_is_not_taken_for_another_station() {
    meets_its_goal("mistaken", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn als162_with_its_other_data() {
    meets_its_goal("als162-air", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn modules_that_distort_their_pulses() {
    meets_its_goal("modules-hard", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn files_of_which_something_false_could_be_said() {
    meets_its_goal("misstated", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn slips_blends_and_repeating_faults() {
    meets_its_goal("mishaps", &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn other_signals_on_the_carrier() {
    meets_its_goal("interference", &[]);
    meets_its_goal("pairs", &[]);
}
