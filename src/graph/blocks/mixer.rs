//! Samples in, complex samples out.

use longwave_core::stage;

use crate::dsp::SampleFormat;
use crate::error::Result;
use crate::graph::packet::{Buffer, Edge, Packet};
use crate::graph::shell::Stage;

pub(in crate::graph) struct Mixer(stage::Mixer);

impl Mixer {
    pub fn new(input: Edge, carrier_hz: f64) -> Result<(Self, Edge)> {
        let mut output = input.with_format(SampleFormat::Cf32);
        output.info.center_hz = input.info.center_hz.map(|hz| hz + carrier_hz);
        output.radio_hz = input.radio_hz.map(|hz| hz + carrier_hz);
        output.shift_hz = Some(input.shift_hz.unwrap_or(0.0) + carrier_hz);
        Ok((Self(stage::Mixer::new(input.info.rate_hz, carrier_hz)?), output))
    }
}

impl Stage for Mixer {
    fn samples(&mut self, samples: &Buffer, out: &mut Vec<Packet>) -> Result<()> {
        let mut mixed = Vec::new();
        self.0.push(samples.samples(), &mut mixed);
        out.push(mixed.into());
        Ok(())
    }
}
