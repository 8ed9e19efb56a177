//! Starting `listen`, watching its events and stopping it.

use std::io::{BufRead, BufReader};
use std::process::{ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use serde_json::Value;

use crate::support::{PATIENCE, Process, START, unix_s};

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

    /// Sends a signal, takes the remaining events, and gives the exit code.
    pub fn signal(&mut self, signal: i32) -> Option<i32> {
        self.process.signal(signal);
        self.wait()
    }

    /// Takes the remaining events, and gives the exit code.
    pub fn wait(&mut self) -> Option<i32> {
        let code = self.process.wait();
        let rest = self.lines.iter().map(|line| serde_json::from_str::<Value>(&line).expect(&line));
        self.events.extend(rest);
        code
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
