//! The events of a recording, kept for drawing.

use std::collections::VecDeque;
use std::ops::Range;

use crate::output::phase::{Phases, Series};
use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Event, Minute, Scope, Second, Summary};
use crate::station::Station;

/// The spacing of a scope's points.
pub(super) const POINT_S: f64 = 0.01;
/// Of a longer recording only the end is kept, so that memory stays bounded.
const KEPT_S: f64 = 12.0 * 3600.0;

/// What the receiver reported.
#[derive(Default)]
pub(crate) struct Trace {
    pub(super) scopes: VecDeque<Scope>,
    pub(super) seconds: VecDeque<Second>,
    pub(super) minutes: VecDeque<Minute>,
    pub(super) summaries: Vec<Summary>,
}

fn keep<T>(items: &mut VecDeque<T>, item: T, offset_s: impl Fn(&T) -> f64) {
    while items.front().is_some_and(|oldest| offset_s(oldest) < offset_s(&item) - KEPT_S) {
        items.pop_front();
    }
    items.push_back(item);
}

impl Trace {
    pub fn push(&mut self, event: Event) {
        match event {
            Event::Scope(scope) => keep(&mut self.scopes, scope, |it| it.offset_s),
            Event::Second(second) => keep(&mut self.seconds, second, |it| it.offset_s),
            Event::Minute(minute) => keep(&mut self.minutes, minute, |it| it.offset_s),
            Event::Summary(summary) => self.summaries.push(summary),
            _ => {}
        }
    }

    /// Keeps the one transmitter that the envelope shows.
    pub(super) fn focus(&mut self) {
        let shown_hz = self.scopes.back().and_then(|scope| scope.carrier_hz).unwrap_or(0.0);
        let away_hz = |summary: &Summary| (summary.carrier_hz.unwrap_or(0.0) - shown_hz).abs();
        self.summaries.sort_by(|a, b| away_hz(a).total_cmp(&away_hz(b)));
        // The first seconds may have been taken for another station's, and placed by another edge.
        let count =
            |station: &Station| self.seconds.iter().filter(|it| it.station == *station).count();
        let shown = self.station().or_else(|| Station::all().max_by_key(count));
        let frequency_hz = self.summaries.first().and_then(|summary| summary.frequency_hz);
        let shown = shown.map(|station| TransmitterId { station, frequency_hz });
        self.seconds.retain(|second| shown.is_some_and(|it| it.may_be(second)));
        self.minutes.retain(|minute| shown.is_some_and(|it| it.may_be(minute)));
        self.keep_one_carrier();
        self.seconds.make_contiguous().sort_by(|a, b| a.offset_s.total_cmp(&b.offset_s));
    }

    /// Drops the scopes of what was shown before the carrier was found, or after it had gone.
    fn keep_one_carrier(&mut self) {
        /// No carrier moves further than this between two of its scopes.
        const DRIFT_HZ: f64 = 20.0;
        let known = self.summaries.first().filter(|summary| summary.station.is_some());
        let last_hz = self.scopes.back().and_then(|scope| scope.carrier_hz);
        let mut shown_hz = known.map_or(last_hz, |summary| summary.carrier_hz);
        let mut kept = VecDeque::<Scope>::new();
        for scope in std::mem::take(&mut self.scopes).into_iter().rev() {
            let is_same = match (shown_hz, scope.carrier_hz) {
                (Some(shown_hz), Some(own_hz)) => (shown_hz - own_hz).abs() < DRIFT_HZ,
                (shown_hz, own_hz) => shown_hz == own_hz,
            };
            if is_same && kept.front().is_none_or(|next| scope.offset_s < next.offset_s - 0.5) {
                shown_hz = scope.carrier_hz;
                kept.push_front(scope);
            }
        }
        self.scopes = kept;
    }

    /// The station that is shown, if it is known.
    pub(super) fn station(&self) -> Option<Station> {
        self.summaries.first()?.station
    }

    /// Whether the time is in the carrier's phase, so that this is drawn in place of its envelope.
    pub(super) fn shows_phase(&self) -> bool {
        self.station().is_some_and(|station| !station.keys_amplitude())
    }

    /// The carrier's phase in the seconds that are shown.
    pub(super) fn phases(&self) -> Phases {
        let (mut series, mut phases) = (Series::default(), Phases::default());
        self.seconds.iter().filter_map(|it| series.next(it)).for_each(|entry| phases.push(&entry));
        phases
    }

    /// The part of the input that there is an envelope for.
    pub(super) fn span_s(&self) -> Option<Range<f64>> {
        let (first, last) = self.scopes.front().zip(self.scopes.back())?;
        Some(first.offset_s..last.offset_s + last.envelope.len().max(1) as f64 * POINT_S)
    }

    /// The envelope and the threshold at a place in the input, or else the phase and zero.
    pub(super) fn at(&self, offset_s: f64) -> Option<(f64, f64)> {
        let after = self.scopes.partition_point(|scope| scope.offset_s <= offset_s + POINT_S / 2.0);
        let scope = self.scopes.get(after.checked_sub(1)?)?;
        let index = ((offset_s - scope.offset_s) / POINT_S).round() as usize;
        let (&level, &threshold) = match self.shows_phase() {
            true => (scope.phase_rad.get(index)?, &0.0),
            false => scope.envelope.get(index).zip(scope.threshold.get(index))?,
        };
        (level.is_finite() && threshold.is_finite()).then_some((level.into(), threshold.into()))
    }

    /// The start of the second that is nearest, by the receiver's seconds where it has them.
    pub(super) fn second_near_s(&self, offset_s: f64) -> f64 {
        let after = self.seconds.partition_point(|second| second.offset_s < offset_s);
        let known = self.seconds.get(after).or(self.seconds.back());
        let mark_s = known.map_or(0.0, |second| second.tracked_offset_s);
        mark_s + (offset_s - mark_s).round()
    }

    /// The first of the minutes that were heard best.
    pub(super) fn best_minute(&self) -> Option<&Minute> {
        let unheard = |minute: &Minute| minute.symbols.matches('?').count();
        self.minutes.iter().min_by_key(|minute| (minute.basis == Basis::Holdover, unheard(minute)))
    }
}
