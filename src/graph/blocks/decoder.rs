//! Narrow bands in, events out: both detectors, for every station that is looked for.

use super::tuner::fitted;
use crate::error::Result;
use crate::graph::label::Label;
use crate::graph::packet::{Edge, Packet};
use crate::graph::shell::Stage;
use crate::receive::{self, Config};

pub(in crate::graph) struct Decoder(receive::Decoder, Label);

impl Decoder {
    pub fn new(input: Edge, config: &Config, live: bool, label: Label) -> Result<Self> {
        Ok(Self(receive::Decoder::new(&fitted(config, input, live)?), label))
    }
}

impl Stage for Decoder {
    fn take(&mut self, packet: Packet, out: &mut Vec<Packet>) {
        if let Packet::Band(band) = packet {
            let mut events = Vec::new();
            self.0.push(band, &mut events);
            out.extend(events.into_iter().map(|event| self.1.packet(event)));
        }
    }

    fn finish(&mut self, out: &mut Vec<Packet>) {
        let mut events = Vec::new();
        self.0.finish(&mut events);

        out.extend(events.into_iter().map(|event| self.1.packet(event)));
    }
}
