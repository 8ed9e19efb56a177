//! Events as text, JSON, CSV and pictures.

pub(crate) mod console;
pub(crate) mod phase;
pub(crate) mod report;
pub(crate) mod sheet;
pub(crate) mod transmitter;
