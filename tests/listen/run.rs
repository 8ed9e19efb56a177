//! Starting `listen`, watching its events and stopping it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use chrono::DateTime;
use serde_json::Value;

use crate::common::longwave;

/// Long enough for a machine that is busy with other tests.
const PATIENCE: Duration = Duration::from_secs(120);
/// When the recordings that are not in real time begin.
pub const START: &str = "2025-07-23T13:36:50Z";

/// A process that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let name = command.get_program().to_owned();
        Self(
            command
                .spawn()
                .unwrap_or_else(|e| panic!("{name:?}, which scripts/test installs: {e}")),
        )
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// `longwave` with these words as its first arguments.
pub fn command(words: &str) -> Command {
    let mut command = longwave();
    command.args(words.split_whitespace()).env_remove("NOTIFY_SOCKET");
    command
}

/// The raw samples that `longwave generate` makes with these arguments.
pub fn generate(words: &str) -> Vec<u8> {
    let output = command(&format!("generate {words} -o -")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// Checks that a command fails, and that it names `cause` and then `way_out`.
pub fn assert_refused(command: &mut Command, cause: &str, way_out: &str) {
    let output = command.stdin(Stdio::null()).output().unwrap();
    let text = String::from_utf8_lossy(&output.stderr);
    let told = text
        .split_once("try:")
        .is_some_and(|(why, how)| why.contains(cause) && how.contains(way_out));
    assert!(output.status.code() == Some(2) && told, "{command:?}: {text}");
}

/// Tries until `attempt` has an answer. Its last failure is the panic's message.
pub fn eventually<T>(mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match attempt() {
            Ok(answer) => return answer,
            Err(why) => assert!(Instant::now() < deadline, "{why}"),
        }
        std::thread::sleep(Duration::from_millis(200));
    }
}

/// The Unix time in an event's `utc`.
pub fn unix_s(utc: &Value) -> f64 {
    DateTime::parse_from_rfc3339(utc.as_str().unwrap()).unwrap().timestamp_millis() as f64 / 1e3
}

/// The `utc` of each minute that `decode` finds in a recording.
pub fn decoded_minutes(path: &Path) -> Vec<Value> {
    let output = command("decode --json").arg(path).output().unwrap();
    crate::common::events(&output, "minute")
        .into_iter()
        .map(|minute| minute["utc"].clone())
        .collect()
}

/// A running `listen --json`.
pub struct Listener {
    process: Process,
    lines: Receiver<String>,
    pub events: Vec<Value>,
}

impl Listener {
    pub fn start(command: &mut Command) -> Self {
        let piped = command.arg("--json").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = Process::start(piped.stderr(Stdio::null()));
        let stdout = BufReader::new(process.0.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self { process, lines, events: Vec::new() }
    }

    pub fn stdin(&mut self) -> ChildStdin {
        self.process.0.stdin.take().unwrap()
    }

    /// The next event whose `key` has `text` in it.
    pub fn wait_for(&mut self, key: &str, text: &str) -> Value {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let Ok(line) =
                self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now()))
            else {
                let heard: Vec<_> = self.events.iter().map(Value::to_string).collect();
                panic!("no {key} with {text:?} in:\n{}", heard.join("\n"));
            };
            let event: Value = serde_json::from_str(&line).expect(&line);
            self.events.push(event.clone());
            if event[key].as_str().is_some_and(|value| value.contains(text)) {
                return event;
            }
        }
    }

    /// Sends a signal, checks that the run ends within a second, and gives its exit code.
    pub fn signal(&mut self, signal: i32) -> Option<i32> {
        let sent = Instant::now();
        // SAFETY: the process is our child and has not been waited for.
        unsafe { libc::kill(self.process.0.id() as i32, signal) };
        let code = self.wait();
        assert!(sent.elapsed() < Duration::from_secs(1), "it took {:?} to end", sent.elapsed());
        code
    }

    /// Takes the remaining events, and gives the exit code.
    pub fn wait(&mut self) -> Option<i32> {
        while let Ok(line) = self.lines.recv_timeout(PATIENCE) {
            self.events.push(serde_json::from_str(&line).expect(&line));
        }
        assert_eq!(self.lines.try_recv(), Err(mpsc::TryRecvError::Disconnected), "it did not end");
        self.process.0.wait().unwrap().code()
    }

    pub fn minutes(&self) -> Vec<Value> {
        let minutes = self.events.iter().filter(|event| event["type"] == "minute");
        minutes.map(|minute| minute["utc"].clone()).collect()
    }

    /// Checks every minute against a signal that began at [`START`] and lost `lost_s[n]` at its
    /// nth gap. Gives how many minutes came between each gap and the next.
    pub fn check_minutes(&self, station: &str, lost_s: &[f64]) -> Vec<usize> {
        let (mut counts, mut start_s) = (vec![0], unix_s(&START.into()));
        let gaps = self.events.iter().filter(|event| event["state"] == "gap");
        let gaps_s: Vec<f64> = gaps.map(|gap| gap["offset_s"].as_f64().unwrap()).collect();
        for minute in self.events.iter().filter(|event| event["type"] == "minute") {
            let offset_s = minute["offset_s"].as_f64().unwrap();
            while counts.len() <= lost_s.len() && offset_s > gaps_s[counts.len() - 1] {
                start_s += lost_s[counts.len() - 1];
                counts.push(0);
            }
            assert_eq!(minute["station"], station);
            assert!((unix_s(&minute["utc"]) - start_s - offset_s).abs() < 0.005, "{minute}");
            *counts.last_mut().unwrap() += 1;
        }
        counts
    }
}
