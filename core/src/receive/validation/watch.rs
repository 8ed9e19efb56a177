//! The rule for the latest second, which has no signal after it to ask.

use std::collections::VecDeque;

use super::change_point::{BREAK_LIVE, Margins, Paths};
use super::rivals::Rivals;
use super::{HALF_MARGIN, MISHEARD};
use crate::receive::event::Basis;
use crate::receive::search::MARGIN_NATS;
use crate::receive::soft::Window;

/// What the signal's support loses in each second without it, in nats: a fade of 12 s is enough
/// for the signal to have to prove itself again.
const FADE: f32 = 1.2;

pub struct Watch {
    rivals: Rivals,
    paths: Paths,
    /// The margins of the last 61 seconds, as they are at the live cost of a break.
    margins: VecDeque<f32>,
    /// By how much the latest seconds fit the time better than random symbols do. Noise that a
    /// detector takes for a signal has none.
    support: f32,
}

impl Watch {
    /// Takes up from a test of the window. It needs the rivals for itself once that is over.
    pub fn new(
        tested: &Margins<'_>,
        rivals: &Rivals,
        window: Window<'_>,
        supports: &[f32],
        cost: f32,
    ) -> impl FnOnce(Rivals) -> Self + use<> {
        let last = rivals.row(window.end() - 1);
        let margin = |row: usize| tested.before(row).margin(&rivals.all, row) + BREAK_LIVE - cost;
        let margins = (last.saturating_sub(60)..=last).map(margin).collect();
        let own = window.symbols.iter().zip(&supports[rivals.row(window.first)..]);
        let support = own.fold(0.0, |sum, (record, &gain)| supported(sum, gain, record.presence));
        let paths = tested.before(last).clone();
        move |rivals| Self { rivals, paths, margins, support }
    }

    /// Takes in the window's last second.
    pub fn follow(&mut self, window: Window<'_>) {
        let (second, mut gains) = (window.end() - 1, Vec::new());
        let gain = self.rivals.gains(second, window, &mut gains);
        let presence = window.symbols.last().map_or(0.0, |record| record.presence);
        self.support = supported(self.support, gain, presence);
        self.paths.step(&gains);
        self.margins.push_back(self.paths.margin(&self.rivals.all, self.rivals.row(second)));
        if self.margins.len() > 61 {
            self.margins.pop_front();
        }
    }

    pub fn is_shaken(&self) -> bool {
        self.margins.iter().rev().take(2).any(|&margin| margin < MARGIN_NATS)
    }

    pub fn is_contradicted(&self) -> bool {
        self.margins.back().is_some_and(|&margin| margin < -HALF_MARGIN)
            || self.support < MARGIN_NATS
    }

    pub fn is_firm(&self) -> bool {
        !self.is_shaken() && self.support > 2.0 * MARGIN_NATS - FADE
    }

    /// What the last second's time rests on, if it passes the rule.
    pub fn basis(&self) -> Option<Basis> {
        let confirmed = self.margins.len() > 60 && self.margins[0] >= HALF_MARGIN;
        (!self.is_shaken()).then_some(match self.support < MARGIN_NATS {
            true => Basis::Holdover,
            false if confirmed => Basis::Confirmed,
            false => Basis::Single,
        })
    }
}

fn supported(sum: f32, gain: f32, presence: f32) -> f32 {
    (sum + if presence > 0.5 { gain.max(MISHEARD) } else { -FADE }).clamp(0.0, 2.0 * MARGIN_NATS)
}
