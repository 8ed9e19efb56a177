//! The seam between the detectors and the time search: how likely each symbol is, each second.

use crate::dsp::narrow::argmax;
use crate::receive::event::{Phase, Timebase};
use crate::station::{Role, Slot, Station};

/// The most combinations of symbol and phase bit that a station may have.
pub(super) const MAX_STATES: usize = 6;

/// The shifts of the second, in hundredths, that each reading is also tried at.
pub(super) const SHIFTS: [usize; 13] = [4, 8, 15, 22, 30, 40, 50, 60, 70, 78, 85, 92, 96];

/// A station's states: every symbol with phase bit 0, then, if it has a phase code, with 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Alphabet {
    pub symbols: usize,
    pub has_phase: bool,
}

/// Some states, a bit for each.
pub(super) type States = u8;

/// How a frame's phase bits relate to those sent. A receiver cannot know beforehand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Polarity {
    /// There is no phase code, or none that fits.
    Absent,
    Upright,
    Inverted,
}

impl Alphabet {
    pub fn of(station: Station) -> Self {
        let description = station.description();
        Self { symbols: description.shapes.len(), has_phase: description.phase_code.is_some() }
    }

    pub fn states(self) -> usize {
        self.symbols << usize::from(self.has_phase)
    }

    pub fn polarities(self) -> &'static [Polarity] {
        &[Polarity::Absent, Polarity::Upright, Polarity::Inverted]
            [..1 + 2 * usize::from(self.has_phase)]
    }

    /// The states that a transmitter may be in during a slot.
    pub fn allowed(self, slot: &Slot) -> States {
        let symbols = match slot.role {
            Role::Morse => self.zeros(),
            Role::Free(flips) => (1 << slot.symbol) | (1 << (slot.symbol ^ flips)),
            _ => 1 << slot.symbol,
        };
        match slot.phase_role {
            _ if !self.has_phase => symbols,
            Role::Free(_) => self.seen(symbols, Polarity::Absent),
            Role::Echo => (symbols & 1) | ((symbols & 2) << self.symbols),
            _ => symbols << (self.symbols * usize::from(slot.phase)),
        }
    }

    /// Like [`Alphabet::allowed`], but leaving open a phase bit that depends on the whole time.
    pub fn allowed_by_symbol(self, slot: &Slot) -> States {
        let states = self.allowed(slot);
        if slot.phase_role == Role::Derived { self.seen(states, Polarity::Absent) } else { states }
    }

    /// The states that a receiver sees when these are sent.
    pub fn seen(self, states: States, polarity: Polarity) -> States {
        if !self.has_phase || polarity == Polarity::Upright {
            return states;
        }
        let swapped = (states >> self.symbols) | ((states & self.zeros()) << self.symbols);
        if polarity == Polarity::Inverted { swapped } else { states | swapped }
    }

    /// The states with phase bit 0.
    pub fn zeros(self) -> States {
        (1 << self.symbols) - 1
    }

    /// The states with one symbol.
    pub fn with_symbol(self, symbol: usize) -> States {
        self.seen(1 << symbol, Polarity::Absent)
    }
}

/// The likelihood of each state, scaled to a mean of 1. All ones is no evidence.
///
/// It is kept as the sum of each subset of the first three states and of the last three, since the
/// search asks about sets of states far more often than evidence changes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Likelihoods([[f32; 8]; 2]);

/// One over the number of states in each set.
const SHARES: [f32; 64] = {
    let (mut shares, mut states) = ([0.0; 64], 1);
    while states < shares.len() {
        shares[states] = 1.0 / states.count_ones() as f32;
        states += 1;
    }
    shares
};

impl Likelihoods {
    pub const NONE: Self = Self::new([1.0; MAX_STATES]);

    const fn new([a, b, c, d, e, f]: [f32; MAX_STATES]) -> Self {
        Self([
            [0.0, a, b, a + b, c, a + c, b + c, a + b + c],
            [0.0, d, e, d + e, f, d + f, e + f, d + e + f],
        ])
    }

    /// From a log-likelihood for each state.
    pub fn from_logs(logs: &[f32]) -> Self {
        let top = logs.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        let mut likelihoods = [1.0; MAX_STATES];
        likelihoods.iter_mut().zip(logs).for_each(|(out, log)| *out = (log - top).max(-40.0).exp());
        let mean = likelihoods[..logs.len()].iter().sum::<f32>() / logs.len() as f32;
        if mean > 0.0 { Self::new(likelihoods.map(|it| it / mean)) } else { Self::NONE }
    }

    /// Allows for a chance that there was no signal.
    pub fn diluted(self, absent: f32) -> Self {
        Self::new(std::array::from_fn(|i| self.of(1 << i) * (1.0 - absent) + absent))
    }

    /// Replaces what is known of the phase bit by these log odds for a 1.
    pub fn with_phase(self, alphabet: Alphabet, log_odds: f32) -> Self {
        let chances = [log_odds, -log_odds].map(|odds| 2.0 / (1.0 + odds.exp()));
        let state = |i: usize| self.of(alphabet.with_symbol(i % alphabet.symbols));
        Self::new(std::array::from_fn(|i| state(i) * chances[usize::from(i >= alphabet.symbols)]))
    }

    /// The log odds that the phase bit is a 1.
    pub fn phase_odds(&self, alphabet: Alphabet) -> f32 {
        let zeros = alphabet.zeros();
        (self.of(zeros << alphabet.symbols) / self.of(zeros)).ln()
    }

    /// The likelihood of one of some states having been sent.
    pub fn of(&self, states: States) -> f32 {
        let states = usize::from(states) % SHARES.len();
        (self.0[0][states % 8] + self.0[1][states / 8]) * SHARES[states]
    }

    /// By how many nats it can be expected to tell a 0 from a 1 rightly.
    pub fn information(&self, alphabet: Alphabet) -> f32 {
        let [zero, one] = [0, 1].map(|symbol| self.of(alphabet.with_symbol(symbol)));
        (one / zero).ln() * (one - zero) / (one + zero)
    }

    /// The likeliest symbol, if it is likelier than all others together.
    pub fn symbol(&self, alphabet: Alphabet) -> Option<usize> {
        let likelihood = |symbol| self.of(alphabet.with_symbol(symbol));
        let best = argmax((0..alphabet.symbols).map(likelihood));
        (likelihood(best) * 2.0 > alphabet.symbols as f32).then_some(best)
    }
}

/// A measurement of when a second began.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Mark {
    /// Where in the input the measured feature lies.
    pub at_s: f64,
    /// How long after the on-time point the station sends that feature.
    pub lever_s: f64,
    pub variance: f64,
}

/// What the vernier makes of a second. The lock knows nothing of it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SmoothedTiming {
    /// The on-time point by all seconds so far, with its standard deviation, and by this one alone.
    pub start_s: Option<(f64, f64)>,
    pub own_s: Option<f64>,
    pub phase: Option<Phase>,
    pub timebase: Timebase,
}

/// All that is kept of one second.
#[derive(Debug, Clone, Copy)]
pub(super) struct SoftSymbol {
    pub likelihoods: Likelihoods,
    /// How much better, in nats, the second fits where it is than at each of the [`SHIFTS`].
    pub alignment: [f32; SHIFTS.len()],
    /// The chance that the station was on the air.
    pub presence: f32,
    /// The on-time point by the second clock, and its standard deviation.
    pub start_s: f64,
    pub uncertainty_s: f64,
    pub mark: Option<Mark>,
    pub fine: SmoothedTiming,
    /// Carrier power over noise density, in Hz.
    pub cn0_hz: Option<f32>,
    /// How well the 60 seconds that end with this one fit the fixed parts of a frame, in nats.
    pub sync: f32,
    /// See [`Likelihoods::information`].
    pub information: f32,
}

impl SoftSymbol {
    /// Whether the station was on the air. Every later stage asks this, and has no threshold of its own.
    pub fn is_present(&self) -> bool {
        self.presence > 0.5
    }
}

/// Consecutive records. A second's number counts from the start of its track.
#[derive(Clone, Copy)]
pub(super) struct Window<'a> {
    pub first: i64,
    pub symbols: &'a [SoftSymbol],
}

impl<'a> Window<'a> {
    pub fn end(self) -> i64 {
        self.first + self.symbols.len() as i64
    }

    pub fn get(self, second: i64) -> Option<&'a SoftSymbol> {
        self.symbols.get(usize::try_from(second - self.first).ok()?)
    }

    /// The part that lies between two seconds.
    pub fn part(self, from: i64, to: i64) -> Self {
        let from = from.clamp(self.first, self.end());
        let place = |second: i64| (second.clamp(from, self.end()) - self.first) as usize;
        Self { first: from, symbols: &self.symbols[place(from)..place(to)] }
    }

    /// The log-likelihood of a run of states that begins at second `start`.
    pub fn score(
        self,
        start: i64,
        states: &[States],
        alphabet: Alphabet,
        polarity: Polarity,
    ) -> f32 {
        let part = self.part(start, start + states.len() as i64);
        let states = states.get((part.first - start).max(0) as usize..).unwrap_or_default();
        // A product of twelve likelihoods stays within an f64, and saves eleven logarithms.
        let mut score = 0.0;
        for (records, states) in part.symbols.chunks(12).zip(states.chunks(12)) {
            let mut product = 1.0;
            for (record, &states) in records.iter().zip(states) {
                product *= f64::from(record.likelihoods.of(alphabet.seen(states, polarity)));
            }
            score += product.ln() as f32;
        }
        score
    }

    /// The polarity under which a run of states fits best, and its score.
    pub fn best_score(self, start: i64, states: &[States], alphabet: Alphabet) -> (Polarity, f32) {
        /// The choice of a polarity must pay for itself, or noise would earn something by it.
        const CHOICE: f32 = 1.5;
        let score = |states: &[States], polarity| self.score(start, states, alphabet, polarity);
        let (absent, both) = (score(states, Polarity::Absent), &alphabet.polarities()[1..]);
        let coded = both.iter().map(|&polarity| (polarity, score(states, polarity) - CHOICE));
        let Some((polarity, coded)) =
            coded.filter(|it| it.1 > absent).max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return (Polarity::Absent, absent);
        };
        // A carrier with no phase code spells all zeros, or all ones. A word is evidence only in so
        // far as it fits better than that.
        let zeros = alphabet.zeros();
        let steady: Vec<States> =
            states.iter().map(|&it| alphabet.seen(it, Polarity::Absent) & zeros).collect();
        let bare = both.iter().map(|&it| score(&steady, it) - absent).fold(0.0, f32::max);
        if coded - bare > absent { (polarity, coded - bare) } else { (Polarity::Absent, absent) }
    }

    /// For how many nats a bit that is sent once a minute has been heard.
    pub fn information(self) -> f32 {
        self.symbols.iter().map(|record| record.information).sum::<f32>() / 60.0
    }

    /// The part from a second on, and as much before it as holds this [`Window::information`].
    pub fn reaching_back(self, second: i64, information: f32) -> Self {
        let mut wanted = 60.0 * information;
        let before = self.part(self.first, second).symbols.iter().rev().take_while(|record| {
            wanted -= record.information;
            wanted + record.information > 0.0
        });
        self.part(second - before.count() as i64, self.end())
    }

    /// Whether the station was on the air in most of the seconds.
    pub fn is_present(self) -> bool {
        2 * self.symbols.iter().filter(|symbol| symbol.is_present()).count() > self.symbols.len()
    }

    /// The mean chance that the station was on the air.
    pub fn presence(self) -> f32 {
        let sum: f32 = self.symbols.iter().map(|record| record.presence).sum();
        sum / self.symbols.len().max(1) as f32
    }

    /// The median over the seconds with a signal.
    pub fn cn0_dbhz(self) -> Option<f64> {
        let present = self.symbols.iter().filter(|record| record.is_present());
        let mut all: Vec<f32> = present.filter_map(|record| record.cn0_hz).collect();
        let median = crate::dsp::narrow::quantile(&mut all, 0.5);
        (median > 0.0).then(|| 10.0 * f64::from(median).log10())
    }
}
