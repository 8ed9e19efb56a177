//! What a house, the sky and a cheap radio do to a signal, beyond white noise.

mod effect;
mod impairment;
mod interference;
mod path;
mod radio;

pub use impairment::{Hazard, Impairment};
