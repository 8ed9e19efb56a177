//! The states that a station can be in during one second.
//!
//! A state is a symbol, together with a phase bit if the station has a phase code:
//!
//! ```text
//! state = symbol + phase_bit * (number of symbols)
//! ```

use crate::station::{Role, Slot, Station};

/// The largest number of states. From the specification: WWVB has 3 symbols and a phase bit.
pub const MAX_STATES: usize = 6;

/// A set of states. Bit `n` is set if state `n` is a member.
pub type States = u8;

/// How the received phase bits relate to those that were sent. The time search estimates it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Polarity {
    /// There is no usable phase code, so the phase bits are ignored.
    Absent,
    /// The bits arrive as they were sent.
    Upright,
    /// Every bit arrives inverted.
    Inverted,
}

/// The states of one station.
#[derive(Debug, Clone, Copy)]
pub struct Alphabet {
    /// The number of symbols.
    pub symbols: usize,
    /// Whether each second also has a phase bit.
    pub has_phase: bool,
}

impl Alphabet {
    pub fn of(station: Station) -> Self {
        let description = station.description();
        Self { symbols: description.shapes.len(), has_phase: description.phase_code.is_some() }
    }

    /// The number of states.
    pub fn states(self) -> usize {
        self.symbols << usize::from(self.has_phase)
    }

    /// The states with phase bit 0.
    pub fn zeros(self) -> States {
        (1 << self.symbols) - 1
    }

    /// The states with one symbol and either phase bit.
    pub fn with_symbol(self, symbol: usize) -> States {
        self.seen(1 << symbol, Polarity::Absent)
    }

    /// The states that the transmitter may be in during one second of a known frame. There are
    /// several if the second carries data that does not follow from the time.
    pub fn allowed(self, slot: &Slot) -> States {
        let symbols = match slot.role {
            Role::Morse => self.zeros(),
            Role::Free(flips) => (1 << slot.symbol) | (1 << (slot.symbol ^ flips)),
            _ => 1 << slot.symbol,
        };
        match slot.phase_role {
            _ if !self.has_phase => symbols,
            Role::Free(_) => self.seen(symbols, Polarity::Absent),
            // The phase bit repeats the symbol, which is 0 or 1.
            Role::Echo => (symbols & 1) | ((symbols & 2) << self.symbols),
            _ => symbols << (self.symbols * usize::from(slot.phase)),
        }
    }

    /// Like [`Alphabet::allowed`], but a phase bit that depends on the whole time may be either.
    pub fn allowed_by_symbol(self, slot: &Slot) -> States {
        let states = self.allowed(slot);
        if slot.phase_role == Role::Derived { self.seen(states, Polarity::Absent) } else { states }
    }

    /// The states that are received when `states` are sent.
    pub fn seen(self, states: States, polarity: Polarity) -> States {
        if !self.has_phase || polarity == Polarity::Upright {
            return states;
        }
        let inverted = (states >> self.symbols) | ((states & self.zeros()) << self.symbols);
        if polarity == Polarity::Inverted { inverted } else { states | inverted }
    }
}
