//! A track's last two hours of soft symbols, and a frame synchroniser on them.
//!
//! The synchroniser has a leaky CUSUM for each place in the minute. It adds up how well the 60
//! seconds that end at that place fit the symbols that every frame has.

use crate::receive::search::{self, MAX_FRAMES};
use crate::receive::soft::{Alphabet, SoftSymbol, Window};
use crate::station::Station;

/// The most that a place's sum keeps, in nats, so that another can overtake it after a break.
/// Empirical; checked by `cargo bench --bench sensitivity -- jumps`.
const MAX_SYNC_NATS: f32 = 60.0;

pub struct SymbolHistory {
    station: Station,
    /// The number of the oldest second that is kept.
    first: i64,
    symbols: Vec<SoftSymbol>,
    sync_nats: [f32; 60],
    best_sync_nats: f32,
}

impl SymbolHistory {
    pub fn new(station: Station) -> Self {
        Self { station, first: 0, symbols: Vec::new(), sync_nats: [0.0; 60], best_sync_nats: 0.0 }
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
            self.symbols.drain(..600);
            self.first += 600;
        }
        let alphabet = Alphabet::of(self.station);
        let information = symbol.likelihoods.information(alphabet);
        self.symbols.push(SoftSymbol { information, ..symbol });
        for (symbol, &odds) in self.symbols.iter_mut().rev().zip(phase_odds.iter().rev()) {
            symbol.likelihoods = symbol.likelihoods.with_phase(alphabet, odds);
        }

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
}
