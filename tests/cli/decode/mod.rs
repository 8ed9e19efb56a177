//! `decode` and `plot`.

mod antennas;
mod archive;
mod batch;
#[path = "../../../src/capture/tests/build.rs"]
mod build;
mod damage;
mod diagnosis;
mod forms;
mod frames;
#[cfg(target_os = "linux")]
mod in_place;
mod logs;
mod output;
mod phase;
mod plot;
mod readings;
mod split_folders;
mod splits;
mod trace;
mod transmitters;

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{events, generate, longwave, number, succeed, unix_s};

/// A quarter of a second before the start that the containers of `build` claim.
const START: &str = "2024-03-01T12:00:05Z";
/// The minutes of a DCF77 that begins then, and lasts for three.
const MINUTES: [&str; 3] = ["2024-03-01T12:01:00Z", "2024-03-01T12:02:00Z", "2024-03-01T12:03:00Z"];

/// Three minutes from [`START`], real or interleaved IQ as `flags` say.
fn signal(station: &str, flags: &str) -> Vec<f32> {
    bytemuck::pod_collect_to_vec(&generate(&format!(
        "{station} --start {START} --duration 180 {flags}"
    )))
}

/// DCF77 as IQ at 1 kS/s.
fn clean_iq() -> Vec<f32> {
    signal("dcf77", "--format cf32 --rate 1k --carrier 200 --level 0.5 --cn0 45")
}

/// DCF77 as a tone in 2 kS/s.
fn clean_audio() -> Vec<f32> {
    signal("dcf77", "--format f32 --rate 2k --carrier 600 --level 0.5 --cn0 45")
}

/// A temporary folder in which commands run.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path().join(name)).unwrap()
    }

    fn longwave(&self, words: &str) -> Command {
        let mut command = longwave(words);
        command.current_dir(self.path());
        command
    }

    /// Decodes one file, which must give a time.
    #[track_caller]
    fn decode(&self, name: &str, flags: &str) -> Output {
        succeed(self.longwave(&format!("decode --json {flags}")).arg(name))
    }
}

/// Checks that a run gave [`MINUTES`], in an input whose signal begins `lead_s` in.
#[track_caller]
fn assert_minutes(output: &Output, lead_s: f64, tolerance_s: f64, what: &str) {
    let minutes = events(output, "minute");
    assert_eq!(crate::support::times(&minutes), MINUTES, "{what}: {:?}", events(output, "summary"));
    for minute in minutes {
        let true_s = unix_s(&minute["utc"]) - unix_s(&START.into()) + lead_s;
        assert!((number(&minute, "offset_s") - true_s).abs() <= tolerance_s, "{what}: {minute}");
    }
}

#[track_caller]
fn summary(output: &Output) -> Value {
    let [summary] = events(output, "summary").try_into().unwrap();
    summary
}
