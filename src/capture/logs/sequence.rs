//! Finding the places where a log of frames has left minutes out.
//!
//! Such a log has no timing, so only the times that its frames name show a gap. A frame that names
//! an unexpected time may also be damaged, and must not then be cut off from the frames that
//! contradict it. So it is held until the frames after it show which is the case.

use std::collections::VecDeque;

use chrono::Datelike;

use crate::station::{Role, Station, UtcMinute};

/// No more frames than this wait for a decision.
const MOST_HELD: usize = 8;

/// A line's frame, or one block of a station that sends several in a minute.
#[derive(Clone)]
pub(super) struct Logged {
    pub line: u64,
    pub symbols: String,
    /// Time is not continuous between the frame before and this one.
    pub follows_gap: bool,
    /// It is valid, but its neighbours contradict its time.
    pub is_contradicted: bool,
    /// When its first symbol was sent, in seconds since 1970, if it is valid.
    start_s: Option<i64>,
}

impl Logged {
    /// Its length on a scale without leap seconds.
    fn length_s(&self) -> i64 {
        if self.symbols.len() >= 59 { 60 } else { self.symbols.len() as i64 }
    }
}

/// What the frames after it show of a valid frame that names an unexpected time.
#[derive(PartialEq)]
enum Verdict {
    /// The frames after it continue from its time.
    OpensRun,
    /// It has a gap on each side, and its time lies between those of its neighbours.
    StandsAlone,
    Damaged,
}

#[derive(Clone)]
pub(super) struct Sequence {
    station: Station,
    held: VecDeque<Logged>,
    /// When the first held frame should have begun, going by the frames before it.
    due_s: Option<i64>,
    /// `due_s` rests on more than the log's first valid frame.
    is_established: bool,
    has_gaps: bool,
}

impl Sequence {
    pub fn new(station: Station) -> Self {
        Self { station, held: VecDeque::new(), due_s: None, is_established: false, has_gaps: false }
    }

    /// Takes the next frame, and gives those that are ready to be played.
    pub fn push(&mut self, line: u64, symbols: String) -> Vec<Logged> {
        // JJY's call-sign frames have no year, so that of the frames before stands in.
        let year = self.due_s.map(|due_s| self.station.local(minute(due_s), false).year());
        let start_s = self.station.decode(&symbols, year).ok().map(|decoded| {
            // A block's second symbol is its number within the minute.
            let block = symbols.chars().nth(1).and_then(|number| number.to_digit(3));
            let block = block.filter(|_| symbols.len() == 20).unwrap_or(0);
            60 * self.station.on_air(decoded.named).0 + 20 * i64::from(block)
        });
        let (follows_gap, is_contradicted) = (false, false);
        self.held.push_back(Logged { line, symbols, follows_gap, is_contradicted, start_s });
        self.release(false)
    }

    /// Gives all the frames that are still held.
    pub fn finish(&mut self) -> Vec<Logged> {
        self.release(true)
    }

    fn release(&mut self, has_ended: bool) -> Vec<Logged> {
        let mut ready = Vec::new();
        while let Some(count) = self.decide(has_ended) {
            for frame in self.held.drain(..count) {
                self.due_s = self.due_s.map(|due_s| due_s + frame.length_s());
                ready.push(frame);
            }
        }
        ready
    }

    /// Marks any gap before the first valid frame, and says how many frames can then be played.
    fn decide(&mut self, has_ended: bool) -> Option<usize> {
        let valid = self.valid();
        let Some(&(index, origin_s)) = valid.first() else {
            let must_go = has_ended || self.due_s.is_none() || self.held.len() >= MOST_HELD;
            return (must_go && !self.held.is_empty()).then_some(1);
        };
        match self.due_s {
            None => {}
            Some(due_s) if due_s == origin_s => self.is_established = true,
            Some(due_s) => {
                let verdict = self.judge(&valid, due_s, has_ended)?;
                if verdict == Verdict::Damaged {
                    self.held[index].is_contradicted = true;
                    // If nothing bears out the log's first frame, that may be the damaged one.
                    if !self.is_established && valid.iter().all(|it| it.1 != due_s) {
                        self.due_s = Some(origin_s);
                    }
                    return Some(index + 1);
                }
                // A first frame that a whole run contradicts is not cut off from that run.
                if self.is_established || verdict == Verdict::StandsAlone {
                    // Invalid frames next to a gap could belong to either side, so they join neither.
                    self.held[0].follows_gap = true;
                    self.held[index].follows_gap = true;
                    self.has_gaps = true;
                }
                self.is_established = true;
            }
        }
        self.due_s = Some(origin_s);
        Some(index + 1)
    }

    /// The index of each valid held frame, and the start that it implies for the first held frame.
    fn valid(&self) -> Vec<(usize, i64)> {
        let (mut valid, mut elapsed_s) = (Vec::new(), 0);
        for (index, frame) in self.held.iter().enumerate() {
            valid.extend(frame.start_s.map(|start_s| (index, start_s - elapsed_s)));
            elapsed_s += frame.length_s();
        }
        valid
    }

    /// Judges the first of the `valid` frames. `None` if that needs more of them.
    fn judge(&self, valid: &[(usize, i64)], due_s: i64, has_ended: bool) -> Option<Verdict> {
        let origin_s = valid[0].1;
        let (run, later) = valid.split_at(valid.iter().take_while(|it| it.1 == origin_s).count());
        // WWVB has no parity, so one misheard symbol can make a valid frame of another time.
        let is_distinct = run.iter().any(|it| self.changes(it.0, origin_s - due_s) > 1);
        if run.len() > 1 && is_distinct || run.len() >= MOST_HELD / 2 {
            return Some(Verdict::OpensRun);
        }
        let precedes_next = match later.first() {
            Some(next) => next.1 > origin_s,
            // With no frame after it, a gap is only believed of a log that has had others.
            None if has_ended || self.held.len() >= MOST_HELD => self.has_gaps,
            None => return None,
        };
        let stands_alone = is_distinct && origin_s > due_s && precedes_next;
        Some(if stands_alone { Verdict::StandsAlone } else { Verdict::Damaged })
    }

    /// In how many symbols a valid held frame differs from the one sent `jump_s` earlier.
    /// Announcements are not compared.
    fn changes(&self, index: usize, jump_s: i64) -> usize {
        let own = &self.held[index];
        let earlier_s = own.start_s.unwrap_or_default() - jump_s;
        let earlier = self.station.frame(minute(earlier_s), &Default::default());
        let shapes = self.station.description().shapes;
        let slots = earlier.slots().iter().skip(earlier_s.rem_euclid(60) as usize);
        let compared = slots.zip(own.symbols.chars()).filter(|(slot, symbol)| {
            *symbol != '?' && !matches!(slot.role, Role::Free(_) | Role::Morse)
        });
        compared.filter(|(slot, symbol)| shapes[usize::from(slot.symbol)].name != *symbol).count()
    }
}

fn minute(unix_s: i64) -> UtcMinute {
    UtcMinute(unix_s.div_euclid(60))
}
