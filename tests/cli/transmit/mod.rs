//! `generate` and `transmit`.

#[cfg(feature = "hardware")]
mod devices;
mod generate;
mod live;
mod pulses;
mod vectors;
