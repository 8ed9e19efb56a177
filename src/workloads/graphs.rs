//! Whole graphs, with memory in place of files and devices.

use std::hint::black_box;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex32;

use super::classic::{self, Chain};
use super::{FLOAT_SDR, RTL_SDR, Recording, SOUND_CARD, START, Stream, Workload, station};
use crate::dsp::Quantiser;
use crate::dsp::{SampleFormat, Samples};
use crate::error::Result;
use crate::graph::{Description, Spec, Transmission};
use crate::receive::{Config, Event, Receiver};
use crate::station::UtcMinute;
use crate::stream::{Chunk, Sink, Source, StreamInfo};
use crate::transmit::{ChannelModel, PhaseCode, Signal, Transmitter};

/// Long enough for two frames to confirm each other.
const RECEIVED_S: usize = 125;
const SENT_SAMPLES: usize = 4_000_000;

const RATES: [Stream; 6] = [
    Stream::new(SampleFormat::S16, 48e3, 15_500.0),
    SOUND_CARD,
    Stream::new(SampleFormat::Cu8, 250e3, 77_500.0),
    Stream::new(SampleFormat::Cs16, 768e3, 77_500.0),
    RTL_SDR,
    FLOAT_SDR,
];

pub(super) fn all() -> Vec<Workload> {
    let receiving = RATES.map(|it| {
        it.workload("receive graph", move || receive(it, Description::receiver(&config(it))))
    });
    // The same work without a graph, whose own cost is the difference.
    let bare = [SOUND_CARD, RTL_SDR].map(|it| it.workload("receiver, no graph", move || push(it)));
    let classic = [
        SOUND_CARD.workload("classic graph", || receive(SOUND_CARD, classic::graph(SOUND_CARD))),
        SOUND_CARD.workload("classic, no graph", || push_classic(SOUND_CARD)),
    ];
    let sending = [SOUND_CARD, RTL_SDR].map(|it| it.workload("transmit graph", move || send(it)));
    let steps = SOUND_CARD.workload("transmit steps graph", || send_in_steps(SOUND_CARD));
    receiving.into_iter().chain(bare).chain(classic).chain(sending).chain([steps]).collect()
}

/// Minutes of DCF77 that take little memory: each tenth of a second is one of two recordings.
#[derive(Clone)]
struct Replay {
    stream: Stream,
    /// The reduced carrier and the full one, with whole cycles in each.
    tenths: Arc<[Recording; 2]>,
    full: std::vec::IntoIter<bool>,
}

impl Replay {
    fn new(stream: Stream) -> Self {
        let transmitter = |signal: Signal| {
            let signal = Signal { phase_code: PhaseCode::Off, amplitude: 0.5, ..signal };
            Transmitter::new(&signal, &ChannelModel::default())
        };
        // A minute opens with a tenth of reduced carrier, and then a tenth of full carrier.
        let mut opening = transmitter(stream.signal());
        let count = stream.rate_hz as usize / 10;
        let tenths = [(); 2].map(|()| Recording::new(stream.format, &mut opening, count));

        let mut envelope = vec![Complex32::ZERO; RECEIVED_S * 100];
        transmitter(Signal::new(station(), START, 100.0, 0.0))
            .fill(bytemuck::cast_slice_mut(&mut envelope));
        let full: Vec<bool> = envelope.chunks(10).map(|tenth| tenth[5].norm() > 0.25).collect();
        Self { stream, tenths: Arc::new(tenths), full: full.into_iter() }
    }
}

impl Source for Replay {
    fn info(&self) -> StreamInfo {
        StreamInfo { rate_hz: self.stream.rate_hz, format: self.stream.format, center_hz: None }
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        let tenth = self.full.next().map(|full| self.tenths[usize::from(full)].samples());
        Ok(tenth.map_or(Chunk::End, |samples| Chunk::Samples(samples, None)))
    }
}

fn config(stream: Stream) -> Config {
    let mut config = Config::new(stream.rate_hz);
    (config.station, config.carrier_hz) = (Some(station()), Some(stream.carrier_hz));
    config
}

/// A pass counts only if it gave the time.
fn counted(stream: Stream, events: &[Event]) -> usize {
    let decoded = events.iter().any(|event| matches!(event, Event::Minute(_)));
    if decoded { RECEIVED_S * stream.rate_hz as usize } else { 0 }
}

fn receive(stream: Stream, graph: Description) -> impl FnMut() -> usize {
    let replay = Replay::new(stream);
    move || {
        let mut events = Vec::new();
        let ended = graph.decode(Box::new(replay.clone()), |event, _| {
            events.push(event);
            ControlFlow::Continue(())
        });
        ended.map_or(0, |()| counted(stream, &events))
    }
}

fn push(stream: Stream) -> impl FnMut() -> usize {
    let replay = Replay::new(stream);
    move || {
        let Ok(mut receiver) = Receiver::new(&config(stream)) else { return 0 };
        let (mut replay, mut events) = (replay.clone(), Vec::new());
        while let Ok(Chunk::Samples(samples, _)) = replay.read() {
            events.extend(receiver.push(samples));
        }
        events.extend(receiver.finish());
        counted(stream, &events)
    }
}

fn push_classic(stream: Stream) -> impl FnMut() -> usize {
    let replay = Replay::new(stream);
    move || {
        let (mut replay, mut chain, mut events) = (replay.clone(), Chain::new(stream), Vec::new());
        while let Ok(Chunk::Samples(samples, _)) = replay.read() {
            chain.push(samples, &mut events);
        }
        chain.codec.finish(RECEIVED_S as f64, &mut events);
        counted(stream, &events)
    }
}

/// Converts samples as a device would, and counts them.
struct Discard(Quantiser, Arc<AtomicUsize>);

impl Discard {
    fn new(stream: Stream) -> (Box<Self>, Arc<AtomicUsize>) {
        let count = Arc::new(AtomicUsize::new(0));
        (Box::new(Self(Quantiser::new(stream.format), count.clone())), count)
    }
}

impl Sink for Discard {
    fn write(&mut self, samples: Samples<'_>) -> Result<ControlFlow<()>> {
        self.1.fetch_add(black_box(self.0.convert(samples)).len(), Ordering::Relaxed);
        Ok(ControlFlow::Continue(()))
    }
}

fn send(stream: Stream) -> impl FnMut() -> usize {
    let job = Transmission {
        signal: stream.signal(),
        channel: ChannelModel::default(),
        center_hz: None,
        duration_s: Some(SENT_SAMPLES as f64 / stream.rate_hz),
        target: None,
        stop: None,
    };
    move || {
        let (sink, count) = Discard::new(stream);
        let graph = Description::transmitter(Spec::Part, Spec::Outlet);
        let ended = graph.transmit(&job, sink, |_| ControlFlow::Continue(()));
        ended.map_or(0, |()| count.load(Ordering::Relaxed))
    }
}

/// The same signal from a block for each step.
fn send_in_steps(stream: Stream) -> impl FnMut() -> usize {
    let (signal, first) = (stream.signal(), UtcMinute::containing(START).0);
    let info = StreamInfo { rate_hz: stream.rate_hz, format: stream.format, center_hz: None };
    let minutes = (SENT_SAMPLES as f64 / stream.rate_hz / 60.0) as i64 + 2;
    let graph = Description::line([
        ("clock", Spec::Clock(first..first + minutes, None)),
        ("encoder", Spec::Encoder(signal.programme.clone())),
        ("keying", Spec::Keying { signal: Box::new(signal), samples: SENT_SAMPLES as u64 }),
        ("carrier", Spec::Carrier { tone_hz: stream.carrier_hz }),
        ("dac", Spec::Dac { gain: 0.9, info }),
        ("sink", Spec::Outlet),
    ]);
    move || {
        let (sink, count) = Discard::new(stream);
        graph.pour(sink).map_or(0, |()| count.load(Ordering::Relaxed))
    }
}
