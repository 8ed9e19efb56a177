//! Consecutive soft symbols, and the score of a sequence of states in them.
//!
//! The noise is taken to be independent from second to second. So a hypothesis that allows the set
//! of states `S[t]` in second `t` has this log-likelihood ratio against random symbols, in nats:
//!
//! ```text
//! score = sum over t of ln L[t](S[t])
//! ```

use super::alphabet::{Alphabet, Polarity, States};
use super::symbol::SoftSymbol;
use crate::dsp::narrow::quantile;

/// A view of consecutive seconds. Seconds are numbered from the start of their track.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    /// The number of the second in `symbols[0]`.
    pub first: i64,
    pub symbols: &'a [SoftSymbol],
}

impl<'a> Window<'a> {
    /// The number of the second after the last.
    pub fn end(self) -> i64 {
        self.first + self.symbols.len() as i64
    }

    pub fn get(self, second: i64) -> Option<&'a SoftSymbol> {
        self.symbols.get(usize::try_from(second - self.first).ok()?)
    }

    /// The seconds `from..to`, as far as the window has them.
    pub fn part(self, from: i64, to: i64) -> Self {
        let from = from.clamp(self.first, self.end());
        let index = |second: i64| (second.clamp(from, self.end()) - self.first) as usize;
        Self { first: from, symbols: &self.symbols[index(from)..index(to)] }
    }

    /// The score of the states `sent` from second `start` on. Seconds outside the window add 0.
    pub fn score(self, start: i64, sent: &[States], alphabet: Alphabet, polarity: Polarity) -> f32 {
        let part = self.part(start, start + sent.len() as i64);
        let sent = sent.get((part.first - start).max(0) as usize..).unwrap_or_default();
        // A product of twelve likelihoods stays within an f64, and saves eleven logarithms.
        let mut score = 0.0;
        for (symbols, sent) in part.symbols.chunks(12).zip(sent.chunks(12)) {
            let mut product = 1.0;
            for (symbol, &states) in symbols.iter().zip(sent) {
                product *= f64::from(symbol.likelihoods.of(alphabet.seen(states, polarity)));
            }
            score += product.ln() as f32;
        }
        score
    }

    /// The expected log odds, in nats, that the window gives a bit that is sent once a minute.
    pub fn information(self) -> f32 {
        self.symbols.iter().map(|symbol| symbol.information).sum::<f32>() / 60.0
    }

    /// The part from a second on, and as much before it as holds this [`Window::information`].
    pub fn reaching_back(self, second: i64, information: f32) -> Self {
        let mut wanted = 60.0 * information;
        let before = self.part(self.first, second).symbols.iter().rev().take_while(|symbol| {
            wanted -= symbol.information;
            wanted + symbol.information > 0.0
        });
        self.part(second - before.count() as i64, self.end())
    }

    /// Whether the station was on the air in most of the seconds.
    pub fn is_present(self) -> bool {
        2 * self.symbols.iter().filter(|symbol| symbol.is_present()).count() > self.symbols.len()
    }

    /// The median C/N0 of the seconds in which the station was on the air.
    pub fn cn0_dbhz(self) -> Option<f64> {
        let present = self.symbols.iter().filter(|symbol| symbol.is_present());
        let mut cn0_hz: Vec<f32> = present.filter_map(|symbol| symbol.cn0_hz).collect();
        let median = quantile(&mut cn0_hz, 0.5);
        (median > 0.0).then(|| 10.0 * f64::from(median).log10())
    }
}
