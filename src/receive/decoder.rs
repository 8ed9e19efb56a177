//! From the tuner's channels to events.
use super::{Band, Config, Event};
pub(crate) struct Decoder;
impl Decoder {
    pub fn new(_: &Config) -> Self {
        Self
    }
    pub fn push(&mut self, _: Band, _: &mut Vec<Event>) {}
    pub fn finish(&mut self, _: &mut Vec<Event>) {}
}
