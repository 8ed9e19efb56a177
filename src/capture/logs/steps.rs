//! What a log says that the level did, and the same as evenly spaced samples.

use std::collections::VecDeque;

use super::logic;

pub(super) enum Step {
    /// One of a log's own samples.
    Sample(f32),
    Hold {
        level: f64,
        length_s: f64,
    },
    /// No time may be carried across this place, for the given reason.
    Break(String),
}

/// The steps that the lines so far have come to.
#[derive(Default)]
pub(super) struct Steps {
    pub queue: VecDeque<Step>,
    /// The length of the holds since this was last cleared.
    pub held_s: f64,
    /// How many lines were not data, and the first of them.
    pub passed_over: Option<(u64, u64)>,
    /// What the user should know of how the lines were played.
    pub note: Option<&'static str>,
}

impl Steps {
    pub fn sample(&mut self, level: f64) {
        self.queue.push_back(Step::Sample(level as f32));
    }

    pub fn hold(&mut self, level: f64, length_s: f64) {
        let length_s = length_s.max(0.0);
        self.held_s += length_s;
        self.queue.push_back(Step::Hold { level, length_s });
    }

    pub fn pulse(&mut self, width_s: f64, period_s: f64) {
        self.hold(logic(1.0), width_s.min(period_s));
        self.hold(logic(0.0), period_s - width_s.max(0.0));
    }

    pub fn runs_back(&mut self, line: u64) {
        self.queue.push_back(Step::Break(format!("the log's time runs back at line {line}")));
    }

    pub fn jumps(&mut self, line: u64) {
        self.queue.push_back(Step::Break(format!("the frames' time jumps at line {line}")));
    }

    pub fn note(&mut self, note: &'static str) {
        self.note = Some(note);
    }

    pub fn pass_over(&mut self, line: u64) {
        self.passed_over.get_or_insert((0, line)).0 += 1;
    }
}

/// Averages over boxes that are centred on the instants of the samples.
pub(super) struct Boxes {
    filled: f64,
    sum: f64,
    pub levels: Vec<f32>,
}

impl Default for Boxes {
    fn default() -> Self {
        Self { filled: 0.5, sum: 0.0, levels: Vec::new() }
    }
}

impl Boxes {
    pub fn hold(&mut self, level: f64, samples: f64) {
        let room = 1.0 - self.filled;
        if samples < room {
            self.filled += samples;
            self.sum += level * samples;
            return;
        }
        self.levels.push((self.sum + level * room) as f32);
        let rest = samples - room;
        self.levels.resize(self.levels.len() + rest as usize, level as f32);
        (self.filled, self.sum) = (rest.fract(), level * rest.fract());
    }
}
