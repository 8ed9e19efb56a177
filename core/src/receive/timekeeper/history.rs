//! A track's last two hours of soft symbols, weighted by their reliability, and a frame
//! synchroniser on them.
//!
//! The synchroniser has a leaky CUSUM for each place in the minute. It adds up how well the 60
//! seconds that end at that place fit the symbols that every frame has.

use super::outliers::{Misfit, OutlierModel, REFRESH_S, reliabilities};
use crate::receive::search::{self, MAX_FRAMES};
use crate::receive::soft::{Alphabet, SoftSymbol, Window};
use crate::station::Station;

/// The most that a place's sum keeps, in nats, so that another can overtake it after a break.
/// Empirical; checked by `cargo bench --bench sensitivity -- jumps`.
const MAX_SYNC_NATS: f32 = 60.0;

/// A new second changes the reliability of its place in this many earlier frames. Derived: more
/// than it takes for a place's CUSUM to go from one limit to the other.
const SMOOTHED_FRAMES: usize = 12;

pub struct SymbolHistory {
    station: Station,
    /// The number of the oldest second that is kept.
    first: i64,
    /// The seconds as they were received, the misfit of each, and the seconds
    /// as the later stages read them.
    received: Vec<SoftSymbol>,
    misfits: Vec<Misfit>,
    symbols: Vec<SoftSymbol>,
    outliers: OutlierModel,
    sync_nats: [f32; 60],
    best_sync_nats: f32,
}

impl SymbolHistory {
    pub fn new(station: Station) -> Self {
        Self {
            station,
            first: 0,
            received: Vec::new(),
            misfits: Vec::new(),
            symbols: Vec::new(),
            outliers: OutlierModel::new(station),
            sync_nats: [0.0; 60],
            best_sync_nats: 0.0,
        }
    }

    pub fn window(&self) -> Window<'_> {
        Window { first: self.first, symbols: &self.symbols }
    }

    /// How well the best place for frames has fitted.
    pub fn sync_nats(&self) -> f32 {
        self.best_sync_nats
    }

    /// Takes the next second. `phase_odds` are new log odds for the latest seconds' phase bits.
    pub fn push(&mut self, symbol: SoftSymbol, phase_odds: &[f32]) {
        // Ten minutes are dropped at a time.
        if self.symbols.len() as i64 > 60 * (MAX_FRAMES + 10) {
            self.received.drain(..600);
            self.misfits.drain(..600);
            self.symbols.drain(..600);
            self.first += 600;
        }
        let alphabet = Alphabet::of(self.station);
        self.received.push(symbol);
        self.symbols
            .push(SoftSymbol { information: symbol.likelihoods.information(alphabet), ..symbol });
        self.misfits.push(Misfit::default());
        for seconds in [&mut self.received, &mut self.symbols] {
            for (symbol, &odds) in seconds.iter_mut().rev().zip(phase_odds.iter().rev()) {
                symbol.likelihoods = symbol.likelihoods.with_phase(alphabet, odds);
            }
        }
        self.weigh_newest();

        let count = self.symbols.len();
        for changed in count.saturating_sub(phase_odds.len().max(1))..count {
            let frame_start = self.first + changed as i64 - 59;
            self.symbols[changed].sync = search::sync(self.station, self.window(), frame_start).1;
        }
        let place = (self.window().end() - 1).rem_euclid(60) as usize;
        let sum = self.sync_nats[place] * 0.99 + self.symbols[count - 1].sync;
        self.sync_nats[place] = sum.clamp(0.0, MAX_SYNC_NATS);
        self.best_sync_nats = crate::dsp::narrow::greatest(&self.sync_nats);
    }

    /// Judges the newest second. The first two minutes are judged again as the model learns.
    fn weigh_newest(&mut self) {
        let count = self.received.len();
        let is_due = count.is_multiple_of(REFRESH_S);
        if is_due {
            self.outliers.refresh(&self.received);
        }
        let from = if is_due && count <= 2 * 60 + REFRESH_S { 0 } else { count - 1 };
        for index in from..count {
            self.misfits[index] = self.outliers.misfit(&self.received[index]);
            self.weigh_place(index);
        }
    }

    /// Weighs a second, and those at its place in the earlier frames.
    fn weigh_place(&mut self, newest: usize) {
        let indices = || (0..=newest).rev().step_by(60).take(2 * SMOOTHED_FRAMES);
        let misfits: Vec<Misfit> = indices().map(|index| self.misfits[index]).collect();
        let is_clean = |index: usize| {
            self.misfits[index].second_nats <= 0.0 && self.symbols[index].reliability == 1.0
        };
        if indices().all(is_clean) {
            return;
        }
        let alphabet = Alphabet::of(self.station);
        for (index, reliability) in indices().zip(reliabilities(&misfits)).take(SMOOTHED_FRAMES) {
            let symbol = &mut self.symbols[index];
            if (reliability - symbol.reliability).abs() > 0.02 {
                symbol.reliability = reliability;
                symbol.likelihoods =
                    self.received[index].likelihoods.tempered(alphabet, reliability);
                symbol.information = symbol.likelihoods.information(alphabet);
            }
        }
    }
}
