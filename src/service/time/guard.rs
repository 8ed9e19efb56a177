//! Holds back a time that jumps against the one that has been served.
//!
//! The witness is the steady clock, which neither a faked signal nor a time daemon can move.

use std::collections::VecDeque;

use chrono::{DateTime, Datelike};

use crate::station::Leap;

/// How far a time may stray from the established one at once.
const TOLERANCE_S: f64 = 0.015;
/// How fast it may stray: the steady clock's error before and after its rate is measured.
const UNKNOWN_DRIFT: f64 = 500e-6;
const KNOWN_DRIFT: f64 = 20e-6;
/// A jump up to this size may be a change in a device's latency, and is soon believed.
const SMALL_JUMP_S: f64 = 0.1;
const SMALL_JUMP_HOLD_S: u32 = 120;
/// A step of one second at the end of a month that nobody announced. MSF announces none.
const LEAP_HOLD_S: u32 = 120;
const JUMP_HOLD_S: u32 = 3600;
/// For this many seconds a lock is still settling, and may make small jumps.
const SETTLING_S: u32 = 10;
const ANCHOR_SPACING_S: f64 = 16.0;
const ANCHORS: usize = 64;

/// A true second, and when it began on the steady clock.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mark {
    pub unix_s: i64,
    pub steady_s: f64,
    /// The leap second that the station announces for the end of this UTC day.
    pub leap_today: Option<Leap>,
}

impl Mark {
    /// The step in Unix time that this mark announces before a later one.
    fn announced_step_s(&self, later: Self) -> f64 {
        match self.leap_today.filter(|_| !same_month(self.unix_s, later.unix_s)) {
            Some(Leap::Insert) => -1.0,
            Some(Leap::Remove) => 1.0,
            None => 0.0,
        }
    }
}

/// How far a mark is ahead of a run, and for how many seconds it must stay so to be believed.
struct Jump {
    jump_s: f64,
    hold_s: u32,
}

/// What to do with a [`Mark`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Agrees,
    /// It is `jump_s` ahead of the established time, and must hold for `wait_s` more.
    Held {
        jump_s: f64,
        wait_s: u32,
    },
    /// It has held for long enough, and is now the established time.
    Adopted {
        jump_s: f64,
    },
}

/// A run of marks that agree.
#[derive(Debug, Default)]
struct Run {
    anchors: VecDeque<Mark>,
    latest: Option<Mark>,
    seconds: u32,
}

impl Run {
    /// True seconds per steady second, and how far off that may be.
    fn rate(&self) -> (f64, f64) {
        let ends = self.anchors.front().zip(self.anchors.back());
        let spans = ends.map(|(a, b)| ((b.unix_s - a.unix_s) as f64, b.steady_s - a.steady_s));
        match spans {
            Some((true_s, steady_s)) if steady_s > 60.0 => {
                (true_s / steady_s, KNOWN_DRIFT + TOLERANCE_S / steady_s)
            }
            _ => (1.0, UNKNOWN_DRIFT),
        }
    }

    /// Adds the mark if it agrees, with or without a leap second that was announced.
    fn extend(&mut self, mark: Mark) -> Result<(), Jump> {
        // Not the newest anchor, or a jump could be made in a few small steps.
        if let Some(&anchor) = self.anchors.get(self.anchors.len().saturating_sub(2)) {
            let ((rate, drift), elapsed_s) = (self.rate(), mark.steady_s - anchor.steady_s);
            let jump_s = (mark.unix_s - anchor.unix_s) as f64 - rate * elapsed_s;
            let allowed_s = if self.seconds < SETTLING_S { SMALL_JUMP_S } else { TOLERANCE_S };
            let is_step =
                |step_s: f64| (jump_s - step_s).abs() <= allowed_s + drift * elapsed_s.abs();
            let announced_s = self.latest.map_or(0.0, |latest| latest.announced_step_s(mark));
            if !is_step(0.0) && !is_step(announced_s) {
                let may_be_leap =
                    !same_month(anchor.unix_s, mark.unix_s) && is_step(jump_s.signum());
                let hold_s = match () {
                    () if may_be_leap => LEAP_HOLD_S,
                    () if jump_s.abs() <= SMALL_JUMP_S => SMALL_JUMP_HOLD_S,
                    () => JUMP_HOLD_S,
                };
                return Err(Jump { jump_s, hold_s });
            }
            // A leap second, or whatever a long fade let through, is no part of the rate.
            if jump_s.abs() > TOLERANCE_S {
                self.anchors.clear();
            }
        }
        if self.anchors.back().is_none_or(|last| mark.steady_s - last.steady_s >= ANCHOR_SPACING_S)
        {
            self.anchors.push_back(mark);
            self.anchors.drain(..self.anchors.len().saturating_sub(ANCHORS));
        }
        self.latest = Some(mark);
        self.seconds = self.seconds.saturating_add(1);
        Ok(())
    }
}

/// Whether no leap second can lie between two Unix times.
pub(super) fn same_month(a_s: i64, b_s: i64) -> bool {
    let month = |unix_s| DateTime::from_timestamp(unix_s, 0).map(|at| (at.year(), at.month()));
    month(a_s) == month(b_s)
}

/// Judges each second against those before it.
#[derive(Debug, Default)]
pub(super) struct Guard {
    established: Run,
    challenger: Run,
}

impl Guard {
    pub fn judge(&mut self, mark: Mark) -> Verdict {
        let Err(Jump { jump_s, hold_s }) = self.established.extend(mark) else {
            self.challenger = Run::default();
            return Verdict::Agrees;
        };
        if self.challenger.extend(mark).is_err() {
            self.challenger = Run { anchors: [mark].into(), latest: Some(mark), seconds: 1 };
        }
        if self.challenger.seconds <= hold_s {
            return Verdict::Held { jump_s, wait_s: hold_s + 1 - self.challenger.seconds };
        }
        self.established = std::mem::take(&mut self.challenger);
        Verdict::Adopted { jump_s }
    }

    /// True seconds per steady second.
    pub fn rate(&self) -> f64 {
        self.established.rate().0
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;

    /// 2016-12-31 22:00 UTC, two hours before a leap second.
    const START_S: i64 = 1_483_221_600;

    /// How many of these seconds pass, `ahead_s` off the truth, with a steady clock 90 ppm fast.
    fn passed(guard: &mut Guard, seconds: Range<i64>, ahead_s: f64) -> usize {
        passed_announcing(guard, seconds, ahead_s, None)
    }

    fn passed_announcing(
        guard: &mut Guard,
        seconds: Range<i64>,
        ahead_s: f64,
        leap_today: Option<Leap>,
    ) -> usize {
        let mark = |n: i64| Mark {
            unix_s: START_S + n,
            steady_s: n as f64 * 1.00009 - ahead_s,
            leap_today,
        };
        seconds.filter(|&n| !matches!(guard.judge(mark(n)), Verdict::Held { .. })).count()
    }

    fn established() -> Guard {
        let mut guard = Guard::default();
        assert_eq!(passed(&mut guard, 0..1200, 0.0), 1200);
        guard
    }

    #[test]
    fn the_steady_clocks_rate_is_learnt() {
        assert!((established().rate() - 1.0 / 1.00009).abs() < 1e-8);
    }

    #[test]
    fn a_jump_is_held_back_and_the_truth_returns_at_once() {
        for jump_s in [-3600.0, -1.0, 0.25, 1.0, 86_400.0] {
            let mut guard = established();
            assert_eq!(passed(&mut guard, 1200..1800, jump_s), 0, "{jump_s}");
            assert_eq!(passed(&mut guard, 1800..1810, 0.0), 10);
        }
    }

    #[test]
    fn a_jump_that_lasts_is_adopted() {
        assert_eq!(passed(&mut established(), 1200..4810, 60.0), 10);
        assert_eq!(passed(&mut established(), 1200..1330, 0.05), 10);
    }

    #[test]
    fn a_jump_cannot_be_made_in_small_steps() {
        let mut guard = established();
        let steps = (0..40).map(|n| passed(&mut guard, 1200 + n..1201 + n, n as f64 * 0.003));
        assert!(steps.sum::<usize>() <= 7);
    }

    /// A guard 30 s before the end of the month.
    fn before_midnight(announced: Option<Leap>) -> Guard {
        let mut guard = established();
        assert_eq!(passed_announcing(&mut guard, 1200..7170, 0.0, announced), 5970);
        guard
    }

    #[test]
    fn an_announced_leap_second_passes_at_once_and_only_once() {
        for (leap, step_s) in [(Leap::Insert, -1.0), (Leap::Remove, 1.0)] {
            let mut guard = before_midnight(Some(leap));
            assert_eq!(passed(&mut guard, 7170..7180, step_s), 0, "the month has not ended");
            assert_eq!(passed(&mut guard, 7230..7300, step_s), 70);
            assert_eq!(passed(&mut guard, 7300..7600, 2.0 * step_s), 0);
        }
    }

    #[test]
    fn a_leap_second_that_was_not_announced_waits_for_two_minutes() {
        for (announced, step_s) in [(None, -1.0), (None, 1.0), (Some(Leap::Insert), 1.0)] {
            let mut guard = before_midnight(announced);
            assert_eq!(passed(&mut guard, 7230..7350, step_s), 0, "{announced:?}, {step_s} s");
            assert_eq!(passed(&mut guard, 7350..7360, step_s), 10);
        }
    }

    #[test]
    fn the_end_of_a_month_excuses_no_other_step() {
        for step_s in [-2.0, -0.5, 60.0] {
            assert_eq!(passed(&mut before_midnight(Some(Leap::Insert)), 7230..7600, step_s), 0);
        }
    }

    #[test]
    fn a_fade_allows_for_drift_and_no_more() {
        assert_eq!(passed(&mut established(), 4800..4810, 0.05), 10);
        assert_eq!(passed(&mut established(), 4800..4810, 1.0), 0);
    }
}
