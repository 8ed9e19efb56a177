//! Radios, sound cards and pins.

pub(crate) mod sink;
pub(crate) mod source;
