//! The ways to run a description, each with the ends that it needs.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::description::{Description, Spec, Transmission};
use super::packet::{Packet, Progress};
use super::wiring::{self, Ends};
use crate::error::Result;
use crate::receive::{Band, Config, Event};
use crate::stream::{Sink, Source};

/// What comes out of a live receiver.
#[expect(clippy::large_enum_variant, reason = "nearly every output is an event")]
pub(crate) enum Output {
    /// What a recorded or measured tuner gave. It comes before the events that it led to.
    Band(Band),
    /// The same of a measured source.
    Levels(Vec<f32>),
    /// With the name of the block that gave it, in the graph of a flowgraph file.
    Event(Event, Option<Arc<str>>),
}

/// Runs [`Description::receiver`] on a recording.
pub(crate) fn receive(
    source: Box<dyn Source>,
    config: &Config,
    mut sink: impl FnMut(Event) -> ControlFlow<()>,
) -> Result<()> {
    Description::receiver(config).decode(source, |event, _| sink(event))
}

/// Each runs the graph until its source ends or `sink`, on the calling thread, breaks.
///
/// If the source fails, what it gave until then is decoded and summed up before the error returns.
/// In the graph of a flowgraph file, each event comes with the name of the block that gave it.
impl Description {
    /// Runs on a recording.
    pub fn decode(
        &self,
        source: Box<dyn Source>,
        sink: impl FnMut(Event, Option<&str>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.events(Ends { source: Some(source), ..Ends::default() }, sink)
    }

    /// Runs a graph that makes its own signal, as fast as it can.
    pub fn simulate(&self, sink: impl FnMut(Event, Option<&str>) -> ControlFlow<()>) -> Result<()> {
        self.events(Ends::default(), sink)
    }

    /// Runs a graph that makes its own signal into `outlet`, which does not steer it.
    pub fn pour(&self, outlet: Box<dyn Sink>) -> Result<()> {
        self.events(Ends { outlet: Some(outlet), ..Ends::default() }, |_, _| {
            ControlFlow::Continue(())
        })
    }

    /// Runs on a device.
    pub fn listen(
        &self,
        source: Box<dyn Source>,
        mut sink: impl FnMut(Output) -> ControlFlow<()>,
    ) -> Result<()> {
        let ends = Ends { source: Some(source), live: true, ..Ends::default() };
        wiring::run(self, ends, &mut |packet| match packet {
            Packet::Samples(levels) => sink(Output::Levels(levels.real().to_vec())),
            Packet::Band(band) => sink(Output::Band(band)),
            Packet::Event(event, block) => sink(Output::Event(*event, block)),
            _ => ControlFlow::Continue(()),
        })
    }

    /// Runs into a device. `job` is for the block before it, and depends on what the device grants.
    pub fn transmit(
        mut self,
        job: &Transmission,
        outlet: Box<dyn Sink>,
        mut sink: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        let outlets = self.nodes.iter().filter(|node| matches!(node.spec, Spec::Outlet));
        for place in outlets.flat_map(|node| node.from.clone()).collect::<Vec<_>>() {
            self.nodes[place].spec = Spec::Transmitter(Box::new(job.clone()));
        }
        let ends = Ends { outlet: Some(outlet), live: job.target.is_some(), ..Ends::default() };
        wiring::run(&self, ends, &mut |packet| match packet {
            Packet::Progress(progress) => sink(progress),
            _ => ControlFlow::Continue(()),
        })
    }

    fn events(
        &self,
        ends: Ends,
        mut sink: impl FnMut(Event, Option<&str>) -> ControlFlow<()>,
    ) -> Result<()> {
        wiring::run(self, ends, &mut |packet| match packet {
            Packet::Event(event, block) => sink(*event, block.as_deref()),
            _ => ControlFlow::Continue(()),
        })
    }
}
