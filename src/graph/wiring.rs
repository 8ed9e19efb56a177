//! From a description to a running FutureSDR graph.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use super::blocks::{
    Carrier, Clock, Codec, Dac, Decimator, Decoder, Encoder, Envelope, File, Keying, Mixer,
    Modulator, Outlet, Propagation, Reading, Slicer, Threshold, Tuner,
};
use super::deliver::Deliver;
use super::description::{Description, Spec};
use super::label::Label;
use super::packet::{Edge, Packet};
use super::runtime::Running;
use super::shell::{Habits, Shell, Stage};
use crate::error::{Error, Result};
use crate::stream::{Sink, Source};

/// How long a block that is not live lets its input gather.
const PATIENCE: Duration = Duration::from_millis(10);

/// What the caller has opened.
#[derive(Default)]
pub(super) struct Ends {
    pub source: Option<Box<dyn Source>>,
    pub outlet: Option<Box<dyn Sink>>,
    /// Everything is to be reported as soon as it is known.
    pub live: bool,
}

/// Runs a graph to its end, or until `sink` breaks.
pub(super) fn run(
    description: &Description,
    ends: Ends,
    sink: &mut dyn FnMut(Packet) -> ControlFlow<()>,
) -> Result<()> {
    let patience = if ends.live { Duration::ZERO } else { PATIENCE };
    let stages = Builder::new(description, ends).build()?;
    let nodes = &description.nodes;
    let runs = |place: &usize| stages[*place].is_some();
    let feeder = |place: usize| {
        nodes[place].from.first().copied().filter(|_| runs(&place) && !description.is_fused(place))
    };
    let feeders: Vec<Option<usize>> = (0..nodes.len()).map(feeder).collect();
    let is_heard = |place: &usize| {
        matches!(nodes[*place].spec, Spec::Outlet)
            || description.fed_by(*place).any(|next| matches!(nodes[next].spec, Spec::Service))
    };
    let heard: Vec<usize> = (0..nodes.len()).filter(runs).filter(is_heard).collect();

    let (deliver, delivery) = Deliver::new(heard.len());
    // One block for each stage, and one that delivers the results.
    let blocks = stages.iter().flatten().count() + 1;
    let running = Running::start(blocks, |graph, failure| {
        let habits = Habits { patience, marks: heard.len() > 1, failure: failure.clone() };
        let deliver = graph.add(deliver);
        let mut added = Vec::new();
        for (place, stage) in stages.into_iter().enumerate().rev() {
            let Some(stage) = stage else { continue };
            let fed: Vec<_> = added.iter().filter(|(feeder, _)| *feeder == Some(place)).collect();
            let inlet = heard.iter().position(|&heard| heard == place);
            let outputs = fed.len() + usize::from(inlet.is_some());
            let block =
                graph.add(Shell::new(stage, feeders[place].is_some(), outputs, habits.clone()));
            graph.block_mut(&block)?.set_instance_name(nodes[place].kind);
            for (port, (_, next)) in fed.into_iter().enumerate() {
                graph.stream(&block, |it| &mut it.outputs[port], next, first_input)?;
            }
            if let Some(inlet) = inlet {
                let port = outputs - 1;
                graph.stream(
                    &block,
                    |it| &mut it.outputs[port],
                    &deliver,
                    |it| &mut it.inputs[inlet],
                )?;
            }
            added.push((feeders[place], block));
        }
        Ok(())
    })?;
    delivery.drain(running, sink)
}

fn first_input(shell: &mut Shell) -> &mut super::queue::Reader<Packet> {
    &mut shell.inputs[0]
}

/// A stage, and the stream that it gives or works on.
type Built = (Option<Box<dyn Stage>>, Option<Edge>);

/// Makes each block's stage for the stream that reaches it.
struct Builder<'a> {
    description: &'a Description,
    ends: Ends,
    /// The way back from the outlet to the transmitter.
    departed: Sender<(u64, Instant)>,
    departures: Option<Receiver<(u64, Instant)>>,
}

impl<'a> Builder<'a> {
    fn new(description: &'a Description, ends: Ends) -> Self {
        let (departed, departures) = channel();
        Self { description, ends, departed, departures: Some(departures) }
    }

    /// `None` for a block that runs inside another, or on the caller's thread.
    fn build(mut self) -> Result<Vec<Option<Box<dyn Stage>>>> {
        let (mut stages, mut edges) = (Vec::new(), Vec::<Option<Edge>>::new());
        for (place, node) in self.description.nodes.iter().enumerate() {
            let input = node.from.first().and_then(|&from| edges[from]);
            let (stage, edge) = self.stage(place, input).map_err(|error| node.blame(error))?;
            stages.push(stage);
            edges.push(edge);
        }
        // No file is touched until every block has been found to fit.
        for (place, node) in self.description.nodes.iter().enumerate() {
            if let (Spec::File(spec), Some(edge)) = (&node.spec, edges[place]) {
                let file = File::create(spec, edge).map_err(|error| node.blame(error))?;
                stages[place] = Some(Box::new(file));
            }
        }
        Ok(stages)
    }

    fn stage(&mut self, place: usize, input: Option<Edge>) -> Result<Built> {
        fn giving(built: (impl Stage + 'static, Edge)) -> Built {
            (Some(Box::new(built.0)), Some(built.1))
        }
        let plain = |stage: Box<dyn Stage>| (Some(stage), input);
        let unfed = || Error::new("internal error in the flowgraph: a block has no input");
        let (graph, live) = (self.description, self.ends.live);
        let edge = || input.ok_or_else(unfed);
        Ok(match &graph.nodes[place].spec {
            Spec::Source => {
                let edge = Edge::new(self.ends.source.as_ref().ok_or_else(unfed)?.info());
                let is_shared = !graph.fed_by(place).all(|next| graph.is_fused(next));
                match self.ends.source.take_if(|_| is_shared) {
                    Some(source) => giving((Reading::new(source), edge)),
                    None => (None, Some(edge)),
                }
            }
            Spec::Combiner => {
                plain(Box::new(Reading::new(self.ends.source.take().ok_or_else(unfed)?)))
            }
            Spec::Mixer { carrier_hz } => giving(Mixer::new(edge()?, *carrier_hz)?),
            Spec::Decimator { rate_hz, bandwidth_hz } => {
                giving(Decimator::new(edge()?, *rate_hz, *bandwidth_hz)?)
            }
            Spec::Envelope { bandwidth_hz } => giving(Envelope::new(edge()?, *bandwidth_hz)?),
            Spec::Threshold(settings) => giving(Threshold::new(edge()?, *settings)?),
            Spec::Slicer(station) => plain(Box::new(Slicer::new(edge()?, *station)?)),
            Spec::Codec => plain(Box::new(Codec::new(edge()?, live, Label::new(graph, place)))),
            Spec::Tuner(config) => {
                let source = self.ends.source.take_if(|_| graph.is_fused(place));
                plain(Box::new(Tuner::new(edge()?, config, live, source)?))
            }
            Spec::Decoder(config) => {
                plain(Box::new(Decoder::new(edge()?, config, live, Label::new(graph, place))?))
            }
            Spec::Clock(minutes, programme) => {
                plain(Box::new(Clock::new(minutes.clone(), programme.clone().map(Encoder::new))))
            }
            Spec::Encoder(programme) => plain(Box::new(Encoder::new(programme.clone()))),
            Spec::Keying { signal, samples } => giving(Keying::new(signal, *samples)),
            Spec::Carrier { tone_hz } => plain(Box::new(Carrier::new(edge()?, *tone_hz)?)),
            Spec::Channel(signal, model) => plain(Box::new(Propagation::new(signal, model))),
            Spec::Dac { gain, info } => giving(Dac::new(*gain, *info)),
            Spec::Transmitter(job) => giving(Modulator::new(job, self.departures.take())),
            Spec::File(spec) => {
                let is_received = graph.nodes[place].from.iter().any(|&from| {
                    matches!(
                        graph.nodes[from].spec,
                        Spec::Source
                            | Spec::Combiner
                            | Spec::Mixer { .. }
                            | Spec::Decimator { .. }
                            | Spec::Envelope { .. }
                    )
                });
                (None, Some(File::check(spec, edge()?, is_received)?))
            }
            Spec::Outlet => {
                let sink = self.ends.outlet.take().ok_or_else(unfed)?;
                plain(Box::new(Outlet::new(sink, self.departed.clone())))
            }
            Spec::Part | Spec::Service => (None, None),
        })
    }
}
