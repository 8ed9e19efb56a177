//! The pulses of a station's symbols. A pulse is the state that follows the on-time edge.

use std::ops::Range;

use crate::receive::front::CELLS;
use crate::station::Station;

#[derive(Clone)]
pub(super) struct Pulses {
    /// For each symbol, the runs of cells in which its pulse is on.
    runs: Vec<Vec<Range<usize>>>,
    /// Whether a pulse is the reduced carrier.
    pub are_low: bool,
    /// For how many cells every pulse is on after the edge, and off before it.
    pub always_on: usize,
    pub always_off: usize,
}

impl Pulses {
    pub fn of(station: Station) -> Self {
        let shapes = station.description().shapes;
        let are_low = shapes[0].is_low(5.0);
        let runs = |symbol: usize| {
            let on =
                |i: usize| i < CELLS && shapes[symbol].is_low(i as f64 * 10.0 + 5.0) == are_low;
            let edges: Vec<_> = (0..=CELLS).filter(|&i| on(i) != (i > 0 && on(i - 1))).collect();
            edges.chunks(2).map(|pair| pair[0]..pair[1]).collect()
        };
        let runs: Vec<Vec<Range<usize>>> = (0..shapes.len()).map(runs).collect();
        let always_on = runs.iter().filter_map(|runs| Some(runs.first()?.end)).min().unwrap_or(1);
        let always_off = CELLS - runs.iter().flatten().map(|run| run.end).max().unwrap_or(0);
        Self { runs, are_low, always_on, always_off }
    }

    /// The width of each symbol's first pulse, if it has one.
    pub fn widths(&self) -> impl Iterator<Item = Option<usize>> {
        self.runs.iter().map(|runs| runs.first().map(Range::len))
    }

    /// A symbol's runs when each ends `late` by some cells.
    pub fn runs(&self, symbol: usize, late: isize) -> impl Iterator<Item = Range<usize>> {
        let runs = &self.runs[symbol];
        runs.iter().enumerate().map(move |(i, run)| {
            let limit = runs.get(i + 1).map_or(CELLS, |next| next.start);
            run.start..run.end.saturating_add_signed(late).clamp(run.start + 2, limit)
        })
    }
}
