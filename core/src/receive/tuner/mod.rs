//! The tuner finds the carriers in the input and narrows each one to a channel.
//!
//! ```text
//! samples ─┬─ carrier_search ─ peaks ─ allocator ─ candidate ─ channel ─ monitor ─ Band
//!          ├─ history (replayed into new candidates and channels)
//!          ├─ level (a receiver module's output) ───────────────────────────────── Band
//!          └─ health (silence and clipping) ────────────────────────────────────── Band
//! ```
//!
//! 1. `carrier_search` runs spectrum `analyzer`s, which find narrow peaks. `prior` says which
//!    frequencies are likely to hold a station.
//! 2. Each peak becomes a `candidate`. Its `monitor` removes frequency drift (`discriminator`,
//!    `drift`, `afc`) and tests for a pattern that repeats every second (`keying`).
//! 3. The `allocator` rejects plain tones and the `spurs` of stronger signals, and gives the best
//!    candidates a `channel`. A channel starts in the past, from the `history`, and its monitor
//!    cancels any comb of mains harmonics.
//!
//! `stage` connects these parts. Every decision is made at a fixed count of samples, so the output
//! does not depend on how the input is cut into blocks.

mod afc;
mod allocator;
mod analyzer;
mod candidate;
mod carrier_search;
mod channel;
mod discriminator;
mod drift;
mod health;
mod history;
mod keying;
mod level;
mod monitor;
mod prior;
mod spurs;
mod stage;
#[cfg(test)]
mod tests;

pub use self::channel::CARRIER_BAND;
pub use self::stage::Tuner;
