//! The test of the newest second, which has no signal after it. It carries on the forward half of
//! the last test in hindsight, one second at a time.

use std::collections::VecDeque;

use super::change_point::{BREAK_LIVE_NATS, Margins, Paths};
use super::dating::HALF_MARGIN_NATS;
use super::rivals::Rivals;
use super::second_reading::SecondReading;
use super::symbol_sync::{MIN_SUPPORT_NATS, SymbolSync};
use crate::receive::search::MARGIN_NATS;
use crate::receive::soft::{SoftSymbol, Window};

/// What the recent support loses in each second without a signal, in nats. Derived: after a fade
/// of 12 s it is below the margin, and the signal must prove itself again.
const FADE_NATS: f32 = 1.2;

/// How well the newest seconds agree with the timeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LockQuality {
    /// They confirm it.
    Firm,
    /// They leave it in doubt.
    Doubtful,
    /// They clearly belong to something else.
    Contradicted,
}

pub struct LatestTest {
    rivals: Rivals,
    /// The newest second of the last test in hindsight.
    tested_second: i64,
    paths: Paths,
    sync: SymbolSync,
    second_reading: SecondReading,
    /// The margins of the last 61 seconds, at the live cost of a break.
    margins_nats: VecDeque<f32>,
    /// By how much the last few seconds fit the timeline better than random symbols. Noise that a
    /// detector takes for a signal has none.
    recent_support_nats: f32,
}

impl LatestTest {
    pub fn new<'a>(
        rivals: Rivals,
        margins: &Margins,
        last_row: usize,
        sync: SymbolSync,
        second_reading: SecondReading,
        seconds: impl Iterator<Item = (&'a SoftSymbol, f32)>,
    ) -> Self {
        let margin = |row: usize| {
            let paths = margins.before(row);
            paths.margin(rivals.all(), row) + BREAK_LIVE_NATS - paths.break_nats()
        };
        let margins_nats = (last_row.saturating_sub(60)..=last_row).map(margin).collect();
        let paths = margins.before(last_row).clone();
        let tested_second = rivals.first() + last_row as i64;
        let mut test = Self {
            rivals,
            tested_second,
            paths,
            sync,
            second_reading,
            margins_nats,
            recent_support_nats: 0.0,
        };
        seconds.for_each(|(symbol, support_nats)| test.add_support(symbol, support_nats));
        test
    }

    /// Takes in the window's last second.
    pub fn update(&mut self, window: Window<'_>) {
        let Some(symbol) = window.symbols.last() else { return };
        let (second, mut gains) = (window.end() - 1, Vec::new());
        let support_nats = self.rivals.append_gains(second, window, &mut gains);
        self.add_support(symbol, support_nats);
        self.sync.update(symbol, support_nats);
        self.second_reading.update(second, &gains);
        self.paths.step(&gains);
        self.margins_nats.push_back(self.paths.margin(self.rivals.all(), self.rivals.row(second)));
        if self.margins_nats.len() > 61 {
            self.margins_nats.pop_front();
        }
    }

    fn add_support(&mut self, symbol: &SoftSymbol, support_nats: f32) {
        // An outlier is no more the station's signal than a fade is.
        let weight = if symbol.is_present() { symbol.reliability } else { 0.0 };
        let step = weight * support_nats.max(MIN_SUPPORT_NATS) - (1.0 - weight) * FADE_NATS;
        self.recent_support_nats = (self.recent_support_nats + step).clamp(0.0, 2.0 * MARGIN_NATS);
    }

    /// The margin at the start of the newest second. There is none while a slip is suspected.
    pub fn margin_nats(&self) -> f32 {
        let limit = if self.is_framed() { f32::MAX } else { 0.0 };
        self.margins_nats.iter().rev().take(2).copied().fold(limit, f32::min)
    }

    /// The margin that there was before the last 60 seconds.
    pub fn margin_a_minute_ago_nats(&self) -> f32 {
        if self.margins_nats.len() > 60 { self.margins_nats[0] } else { 0.0 }
    }

    pub fn second_reading_nats(&self) -> f32 {
        self.second_reading.nats()
    }

    /// This and the veto stand from one test in hindsight to the next.
    pub fn is_framed(&self) -> bool {
        self.rivals.is_framed(self.tested_second)
    }

    pub fn is_vetoed(&self) -> bool {
        self.rivals.is_vetoed(self.tested_second)
    }

    pub fn is_synchronised(&self) -> bool {
        self.sync.is_synchronised()
    }

    /// Whether the last few seconds have the timeline's symbols.
    pub fn is_supported(&self) -> bool {
        self.recent_support_nats >= MARGIN_NATS
    }

    pub fn quality(&self) -> LockQuality {
        let is_refuted = self.margins_nats.back().is_some_and(|&it| it < -HALF_MARGIN_NATS);
        let has_full_support = self.recent_support_nats > 2.0 * MARGIN_NATS - FADE_NATS;
        if is_refuted || !self.is_supported() {
            LockQuality::Contradicted
        } else if has_full_support && self.margin_nats() >= MARGIN_NATS {
            LockQuality::Firm
        } else {
            LockQuality::Doubtful
        }
    }
}
