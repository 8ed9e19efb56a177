//! What the tests that run the real binary share.
#![allow(dead_code, reason = "each test binary uses its own part")]

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// The binary under test.
pub fn longwave() -> Command {
    Command::new(env!("CARGO_BIN_EXE_longwave"))
}

/// A path under `../shared`, or `None`, with a note, when that folder is absent.
pub fn shared(path: &str) -> Option<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    if !root.exists() {
        eprintln!("skipped: there is no ../shared folder");
    }
    root.exists().then(|| root.join(path))
}

/// The JSON events of one type in a run's standard output.
pub fn events(output: &Output, kind: &str) -> Vec<Value> {
    let text = String::from_utf8_lossy(&output.stdout);
    let all = text.lines().map(|line| serde_json::from_str::<Value>(line).expect(line));
    all.filter(|event| event["type"] == kind).collect()
}
