//! Pulses in, events out.

use longwave_core::stage;

use crate::graph::label::Label;
use crate::graph::packet::{Edge, Packet};
use crate::graph::shell::Stage;
use crate::receive::Event;
use crate::station::Station;

/// Mixers that are tuned this close to a transmitter have selected it. Derived: far more than any
/// tuning error, and less than half the 8.5 kHz between the two closest frequencies.
const MAX_MISTUNING_HZ: f64 = 3e3;

pub(in crate::graph) struct Codec {
    codec: stage::Codec,
    /// Where the mixers took the signal from, in the stream and on the air.
    carrier_hz: Option<f64>,
    radio_hz: Option<f64>,
    label: Label,
}

impl Codec {
    pub fn new(input: Edge, live: bool, label: Label) -> Self {
        Self {
            codec: stage::Codec::new(live),
            carrier_hz: input.shift_hz,
            radio_hz: input.radio_hz,
            label,
        }
    }

    /// Says where the signal is, which the pulses do not show.
    fn locate(&self, event: &mut Event) {
        let (station, frequency_hz) = match event {
            Event::Minute(it) => (Some(it.station), &mut it.frequency_hz),
            Event::Second(it) => (Some(it.station), &mut it.frequency_hz),
            Event::Status(it) => {
                it.carrier_hz = self.carrier_hz;
                (it.station, &mut it.frequency_hz)
            }
            Event::Summary(it) => {
                it.carrier_hz = self.carrier_hz;
                (it.station, &mut it.frequency_hz)
            }
            _ => return,
        };
        let is_tuned =
            |hz: &f64| self.radio_hz.is_some_and(|it| (it - hz).abs() < MAX_MISTUNING_HZ);
        let tuned_hz = station.into_iter().flat_map(Station::carriers_hz).find(is_tuned);
        *frequency_hz = frequency_hz.or(tuned_hz);
    }
}

impl Stage for Codec {
    fn take(&mut self, packet: Packet, out: &mut Vec<Packet>) {
        let mut events = Vec::new();
        match packet {
            Packet::Pulses(pulses) => self.codec.push(&pulses, &mut events),
            Packet::Gap(_) => self.codec.gap(&mut events),
            Packet::Duration(duration_s) => self.codec.finish(duration_s, &mut events),
            _ => {}
        }
        for mut event in events {
            self.locate(&mut event);
            out.push(self.label.packet(event));
        }
    }
}
