//! Finds the carriers in the input and narrows each to a channel.
use super::{Band, Config};
use crate::dsp::Samples;
pub(crate) struct Tuner;
impl Tuner {
    pub fn new(_: &Config) -> Self {
        Self
    }
    pub fn push(&mut self, _: Samples<'_>, _: &mut Vec<Band>) {}
    pub fn gap(&mut self, _: &mut Vec<Band>) {}
    pub fn finish(&mut self, _: &mut Vec<Band>) {}
}
