//! One test of a timeline on a stretch of signal, which looks both ways from each second.

use std::ops::{Range, RangeInclusive};

use super::change_point::{Among, Margins};
use super::dating::HALF_MARGIN_NATS;
use super::latest::LatestTest;
use super::rivals::Rivals;
use super::second_reading::SecondReading;
use super::symbol_sync::SymbolSync;
use crate::receive::search::{MARGIN_NATS, Timeline};
use crate::receive::soft::Window;

/// The rows reach this many seconds past each end of the window, for an instant just outside it.
const OVERHANG_S: i64 = 3;

/// What a test is to cover, and under which assumptions.
pub struct Conditions {
    /// The first second that will be asked about.
    pub from: i64,
    /// The cost of a break in the time.
    pub break_nats: f32,
    /// The factor by which the symbols' log-likelihoods overstate the evidence.
    pub overdispersion: f32,
    /// Nothing is known of the signal before the window, or after it.
    pub is_open_before: bool,
    pub is_open_after: bool,
    pub live: bool,
}

pub struct Hindsight<'a> {
    pub window: Window<'a>,
    conditions: Conditions,
    rivals: Rivals,
    margins: Margins,
    second_reading: SecondReading,
    /// For each second of the window, by how much it fits the timeline better than random symbols.
    supports: Vec<f32>,
    /// For each second, whether the signal before it has symbol sync, and the signal from it on.
    sync_before: Vec<bool>,
    sync_after: Vec<bool>,
    sync_at_end: SymbolSync,
}

impl<'a> Hindsight<'a> {
    pub fn new(timeline: &Timeline, window: Window<'a>, conditions: Conditions) -> Self {
        let Conditions { from, break_nats, overdispersion, live, .. } = conditions;
        let end = window.end() + OVERHANG_S;
        let minutes =
            timeline.minute_at(window.first - OVERHANG_S).0..timeline.minute_at(end).0 + 1;
        let rivals = Rivals::new(timeline, minutes, window, overdispersion.recip(), !live);

        let mut gains = Vec::with_capacity(rivals.row(end) * rivals.all().len());
        let mut supports = Vec::with_capacity(window.symbols.len());
        let mut second_reading = SecondReading::new(rivals.contenders());
        for second in rivals.first()..end {
            let support = rivals.append_gains(second, window, &mut gains);
            second_reading.update(second, &gains[gains.len() - rivals.all().len()..]);
            supports.extend(window.get(second).map(|_| support));
        }
        let margins = Margins::new(rivals.all(), &gains, break_nats, rivals.row(from));

        let seconds = || window.symbols.iter().zip(&supports);
        let first = window.symbols.first().filter(|_| conditions.is_open_before);
        let last = window.symbols.last().filter(|_| conditions.is_open_after);
        let mut sync_at_end = SymbolSync::new(first, live);
        let sync_before = sync_at_end.run(seconds());
        let mut sync_after = SymbolSync::new(last, live).run(seconds().rev());
        sync_after.reverse();
        Self {
            window,
            conditions,
            rivals,
            margins,
            second_reading,
            supports,
            sync_before,
            sync_after,
            sync_at_end,
        }
    }

    /// The seconds in which the best explanation clearly has another time.
    pub fn seconds_of_another_time(&self) -> impl Iterator<Item = i64> {
        let seconds = self.conditions.from.max(self.rivals.first())..self.window.end();
        seconds.filter(|&it| self.margins.has_another_time(self.rivals.row(it), HALF_MARGIN_NATS))
    }

    /// The margin at the start of a second. No break may lie just before it, or just after it.
    pub fn margin_nats(&self, second: i64) -> f32 {
        let [before, own] = [second - 1, second].map(|it| self.margins.at(self.rivals.row(it)));
        before.min(own)
    }

    /// The margin in the seconds from `start` up to `end`, by the signal outside them.
    pub fn margin_without_nats(&self, start: i64, end: i64) -> f32 {
        self.margins.across(self.rivals.row(start - 1), self.rivals.row(end))
    }

    /// The margin that the signal from a second on gives by itself.
    pub fn margin_onward_nats(&self, second: i64) -> f32 {
        self.margins.onward(self.rivals.row(second), Among::All)
    }

    /// The smaller of the margins that the two sides of a second give alone, given the seconds
    /// between which the time has jumped. Live, only the past counts.
    pub fn one_sided_margin_nats(&self, second: i64, jumps: &RangeInclusive<i64>) -> f32 {
        // On a side with no jump, a rival that the signal says nothing about is no reason for doubt.
        let among = |has_jump: bool| if has_jump { Among::All } else { Among::Heard };
        let [before, own] = [second - 1, second].map(|it| self.rivals.row(it));
        let past = self.margins.so_far(before, among(*jumps.start() < second));
        match self.conditions.live {
            true => past,
            false => past.min(self.margins.onward(own, among(*jumps.end() >= second))),
        }
    }

    pub fn second_reading_nats(&self) -> f32 {
        self.second_reading.nats()
    }

    /// Whether no second can have been lost or repeated at the start of a second.
    pub fn is_framed(&self, second: i64) -> bool {
        self.rivals.is_framed(second - 1) && self.rivals.is_framed(second)
    }

    pub fn is_vetoed(&self, second: i64) -> bool {
        self.rivals.is_vetoed(second)
    }

    pub fn first_asked(&self) -> i64 {
        self.conditions.from.max(self.window.first)
    }

    /// The last run of seconds that have the margin.
    pub fn last_valid_run(&self) -> Option<Range<i64>> {
        let is_valid = |&second: &i64| {
            self.is_framed(second)
                && !self.is_vetoed(second)
                && self.margin_nats(second) >= MARGIN_NATS
                && self.has_sync_before(second)
        };
        let from = self.first_asked();
        let last = (from..self.window.end()).rfind(is_valid)?;
        Some((from..=last).rev().take_while(is_valid).last()?..last + 1)
    }

    pub fn has_sync_before(&self, second: i64) -> bool {
        self.sync_before[self.index(second)]
    }

    pub fn has_sync_after(&self, second: i64) -> bool {
        self.sync_after[self.index(second)]
    }

    fn index(&self, second: i64) -> usize {
        (second.clamp(self.window.first, self.window.end()) - self.window.first) as usize
    }

    /// Hands over the state at the window's end, to be carried on second by second.
    pub fn into_latest(self) -> LatestTest {
        let seconds = self.window.symbols.iter().zip(self.supports);
        let last_row = self.rivals.row(self.window.end() - 1);
        LatestTest::new(
            self.rivals,
            &self.margins,
            last_row,
            self.sync_at_end,
            self.second_reading,
            seconds,
        )
    }
}
