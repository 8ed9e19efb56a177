//! The stages that a flowgraph can wire, each on its own and all in a row.

use std::hint::black_box;

use longwave_core::stage::{
    Carrier, Codec, Combiner, Decimator, Envelope, Keying, Mixer, Pulse, SimulatedChannel, Slicer,
    Threshold,
};
use num_complex::Complex32;

use super::{SOUND_CARD, Stream, Workload, station};
use crate::dsp::{SampleFormat, Samples};
use crate::graph::{Description, Spec};
use crate::receive::Event;
use crate::transmit::ChannelModel;

const NARROW: Stream = Stream::new(SampleFormat::Cf32, 1000.0, 0.3);
const WIDE: Stream = Stream { format: SampleFormat::Cf32, ..SOUND_CARD };
const SECONDS: usize = 180;
/// Samples in a pass at the full rate.
const PASS: usize = 1 << 15;
const FITS: &str = "the settings fit the stream";

/// The classic receiver, as plain structs.
pub(super) struct Chain {
    mixer: Mixer,
    decimator: Decimator,
    envelope: Envelope,
    threshold: Threshold,
    slicer: Slicer,
    pub codec: Codec,
}

impl Chain {
    pub fn new(stream: Stream) -> Self {
        Self {
            mixer: Mixer::new(stream.rate_hz, stream.carrier_hz).expect(FITS),
            decimator: Decimator::new(stream.rate_hz, NARROW.rate_hz, None).expect(FITS),
            envelope: Envelope::new(NARROW.rate_hz, None).expect(FITS),
            threshold: Threshold::new(NARROW.rate_hz, Default::default()).expect(FITS),
            slicer: Slicer::new(NARROW.rate_hz, station(), false).expect(FITS),
            codec: Codec::new(false),
        }
    }

    pub fn push(&mut self, samples: Samples<'_>, events: &mut Vec<Event>) {
        let mixed = made(|out| self.mixer.push(samples, out));
        let narrow = made(|out| self.decimator.push(Samples::Cf32(&mixed), out));
        let pulses = self.narrow_streams(&narrow).2;
        self.codec.push(&pulses, events);
    }

    /// The envelope, the level and the pulses.
    fn narrow_streams(&mut self, narrow: &[Complex32]) -> (Vec<f32>, Vec<f32>, Vec<Pulse>) {
        let envelope = made(|out| self.envelope.push(narrow, out));
        let levels = made(|out| self.threshold.push(&envelope, out));
        let pulses = made(|out| self.slicer.push(&levels, out));
        (envelope, levels, pulses)
    }
}

/// The same chain as a graph.
pub(super) fn graph(stream: Stream) -> Description {
    Description::line([
        ("source", Spec::Source),
        ("mixer", Spec::Mixer { carrier_hz: stream.carrier_hz }),
        ("decimator", Spec::Decimator { rate_hz: NARROW.rate_hz, bandwidth_hz: None }),
        ("envelope", Spec::Envelope { bandwidth_hz: None }),
        ("threshold", Spec::Threshold(Default::default())),
        ("slicer", Spec::Slicer(station())),
        ("codec", Spec::Codec),
        ("events", Spec::Service),
    ])
}

fn made<T>(make: impl FnOnce(&mut Vec<T>)) -> Vec<T> {
    let mut out = Vec::new();
    make(&mut out);
    out
}

fn complex(stream: Stream, count: usize) -> Vec<Complex32> {
    bytemuck::pod_collect_to_vec(&stream.record(count).words)
}

fn narrow() -> Vec<Complex32> {
    complex(NARROW, SECONDS * NARROW.rate_hz as usize)
}

/// Times a stage, as part of a fresh chain, on its input. A pass counts only if it gave something.
fn pass<I, O>(
    input: Vec<I>,
    push: fn(&mut Chain, &[I], &mut Vec<O>),
) -> impl FnMut() -> usize + use<I, O> {
    move || {
        let out = black_box(made(|out| push(&mut Chain::new(SOUND_CARD), &input, out)));
        if out.is_empty() { 0 } else { input.len() }
    }
}

pub(super) fn all() -> Vec<Workload> {
    let streams = || Chain::new(SOUND_CARD).narrow_streams(&narrow());
    let second = || complex(WIDE, WIDE.rate_hz as usize);
    vec![
        Workload::new("combiner stage", "2 x f32", WIDE.rate_hz, move || {
            // I and Q serve as two antennas whose phases differ by 90 degrees.
            let antennas: Vec<[f32; 2]> = bytemuck::pod_collect_to_vec(&second());
            let mut combiner = Combiner::new(WIDE.rate_hz).expect(FITS);
            // It gives nothing until it has measured its first seconds.
            while made(|out| combiner.push(&antennas, out)).is_empty() {}
            move || black_box(made(|out| combiner.push(&antennas, out))).len()
        }),
        WIDE.workload("mixer stage", move || {
            pass(second(), |chain, input, out| chain.mixer.push(Samples::Cf32(input), out))
        }),
        WIDE.workload("decimator stage", move || {
            pass(second(), |chain, input, out| chain.decimator.push(Samples::Cf32(input), out))
        }),
        NARROW.workload("envelope stage", || {
            pass(narrow(), |chain, input, out| chain.envelope.push(input, out))
        }),
        Workload::new("threshold stage", "f32", NARROW.rate_hz, move || {
            pass(streams().0, |chain, input, out| chain.threshold.push(input, out))
        }),
        Workload::new("slicer stage", "f32", NARROW.rate_hz, move || {
            pass(streams().1, |chain, input, out| chain.slicer.push(input, out))
        }),
        Workload::new("codec stage", "pulses", 1.0, move || {
            pass(streams().2, |chain, input, out| {
                chain.codec.push(input, out);
                chain.codec.finish(SECONDS as f64, out);
                out.retain(|event| matches!(event, Event::Minute(_)));
            })
        }),
        WIDE.workload("keying stage", || {
            let (mut keying, mut out) = (Keying::of(&WIDE.signal()), vec![Complex32::ZERO; PASS]);
            move || {
                keying.fill(black_box(&mut out));
                PASS
            }
        }),
        WIDE.workload("carrier stage", || {
            let mut carrier = Carrier::new(WIDE.rate_hz, WIDE.carrier_hz).expect(FITS);
            let input = complex(WIDE, PASS);
            move || black_box(made(|out| carrier.push(&input, out))).len()
        }),
        WIDE.workload("channel stage", || {
            let model =
                ChannelModel { cn0_dbhz: Some(30.0), fading_hz: 0.01, ..ChannelModel::default() };
            let mut channel = SimulatedChannel::of(&WIDE.signal(), &model);
            let input = complex(WIDE, PASS);
            move || black_box(made(|out| channel.push(&input, out))).len()
        }),
    ]
}
