//! What one signal can do to the carrier in a second.
//!
//! Every station that keys its amplitude changes level only at multiples of 100 ms. So a state is
//! described completely by its level in each of ten slots.

use crate::station::{PhaseCode, Station};

pub(super) const SLOTS: usize = 10;
pub(super) const SLOT_S: f64 = 1.0 / SLOTS as f64;

/// One way in which a second may be sent.
#[derive(Debug, Clone)]
pub(super) struct State {
    pub symbol: usize,
    /// The carrier's sign under a reversal code, and the sign left over from the second before.
    pub sign: f64,
    pub opening_sign: f64,
    /// The signed level in each slot, where the unreduced carrier is 1.
    pub levels: [f64; SLOTS],
    /// The level just before the on-time point.
    pub before: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Waveform {
    /// `None` for a steady carrier, and for silence.
    pub station: Option<Station>,
    /// Whether it has a reversal code. Emulators and old recordings of the station may have none.
    pub reverses: bool,
    pub low_level: f64,
    /// Under a reversal code, each opening sign has its own states. Seconds are then independent of
    /// each other, and can be read in either direction.
    pub states: Vec<State>,
}

impl Waveform {
    pub fn steady() -> Self {
        Self::constant(1.0)
    }

    /// Stands for the second signal where there is none.
    pub fn silence() -> Self {
        Self::constant(0.0)
    }

    fn constant(level: f64) -> Self {
        let levels = [level; SLOTS];
        let state = State { symbol: 0, sign: 1.0, opening_sign: 1.0, levels, before: level };
        Self { station: None, reverses: false, low_level: level, states: vec![state] }
    }

    /// Every station that keys its amplitude, with and without its reversal code.
    pub fn all_keyed() -> Vec<Self> {
        let variants = |station: Station| {
            let plain = Self::keyed(station, false, station.low_level());
            let coded = reversal_ms(station).map(|_| Self::keyed(station, true, plain.low_level));
            coded.into_iter().chain([plain])
        };
        Station::all().filter(|station| station.keys_amplitude()).flat_map(variants).collect()
    }

    pub fn keyed(station: Station, reverses: bool, low_level: f64) -> Self {
        let signs: &[f64] = if reverses { &[1.0, -1.0] } else { &[1.0] };
        let reversal_ms = reversal_ms(station).unwrap_or(0.0);
        let mut states = Vec::new();
        for &opening_sign in signs {
            for &sign in signs {
                for (symbol, shape) in station.description().shapes.iter().enumerate() {
                    let size = |ms: f64| if shape.is_low(ms) { low_level } else { 1.0 };
                    let levels = std::array::from_fn(|slot| {
                        let ms = (slot as f64 + 0.5) * SLOT_S * 1e3;
                        size(ms) * if ms < reversal_ms { opening_sign } else { sign }
                    });
                    // All symbols of a station end at the same level.
                    let before = opening_sign * levels[SLOTS - 1].abs();
                    states.push(State { symbol, sign, opening_sign, levels, before });
                }
            }
        }
        Self { station: Some(station), reverses, low_level, states }
    }
}

/// How far into a second the station's reversal code changes the phase.
fn reversal_ms(station: Station) -> Option<f64> {
    match station.description().phase_code {
        Some(PhaseCode::Reversal { from_ms, .. }) => Some(f64::from(from_ms)),
        _ => None,
    }
}

impl State {
    /// The level in a slot. Slots outside the second stand for the neighbouring seconds.
    pub fn level(&self, slot: isize) -> f64 {
        match usize::try_from(slot) {
            Err(_) => self.before,
            Ok(slot) if slot < SLOTS => self.levels[slot],
            Ok(_) => self.sign * self.levels[0].abs(),
        }
    }

    /// The mean level over a span of less than a slot, given in seconds from the on-time point.
    pub fn mean_level(&self, from_s: f64, to_s: f64) -> f64 {
        let slot = (from_s / SLOT_S).floor();
        let share = (((slot + 1.0) * SLOT_S - from_s) / (to_s - from_s)).min(1.0);
        share * self.level(slot as isize) + (1.0 - share) * self.level(slot as isize + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_station_changes_level_only_between_slots_and_ends_its_symbols_alike() {
        for station in Station::all().filter(|station| station.keys_amplitude()) {
            let shapes = station.description().shapes;
            let mut spans = shapes.iter().flat_map(|shape| shape.low_ms);
            assert!(spans.all(|(from, to)| from % 100 == 0 && to % 100 == 0), "{station}");
            assert!(shapes.iter().all(|it| it.is_low(950.0) == shapes[0].is_low(950.0)));
        }
    }
}
