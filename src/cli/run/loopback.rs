//! A transmitter joined to a receiver through the simulated channel, as fast as they can run.

use std::io::{self, Write};
use std::ops::ControlFlow;

use crate::cli::Outcome;
use crate::cli::generate::Plan;
use crate::cli::signal::SignalArgs;
use crate::error::Result;
use crate::graph;
use crate::output::report::{json, text};
use crate::receive::Event;
use crate::stream::{Chunk, Source, StreamInfo};
use crate::transmit::Transmitter;

const CHUNK: u64 = 1 << 14;

/// The receiving half.
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    signal: SignalArgs,
    #[arg(long)]
    json: bool,
    #[arg(long)]
    seconds: bool,
}

struct Air {
    transmitter: Transmitter,
    info: StreamInfo,
    left: u64,
    buffer: Vec<f32>,
}

impl Source for Air {
    fn info(&self) -> StreamInfo {
        self.info
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        let count = self.left.min(CHUNK);
        self.left -= count;
        Ok(match count {
            0 => Chunk::End,
            _ => Chunk::Samples(self.transmitter.next(count as usize, &mut self.buffer), None),
        })
    }
}

pub(super) fn run(plan: &Plan, args: &Args) -> Result<Outcome> {
    let transmitter = Transmitter::new(&plan.signal, &plan.channel);
    let info = StreamInfo { format: transmitter.format(), ..plan.info };
    let air = Air { transmitter, info, left: plan.samples(), buffer: Vec::new() };
    let (mut outcome, mut printed) = (Outcome::NoTime, Ok(()));
    graph::receive(Box::new(air), &args.signal.config(info), |event| {
        let line = match event {
            Event::Second(_) if !args.seconds => None,
            _ if args.json => json::event("loopback", &event).map(|object| object.to_string()),
            _ => text::event(&event),
        };
        if matches!(event, Event::Minute(_)) {
            outcome = Outcome::Done;
        }
        printed = line.map_or(Ok(()), |line| writeln!(io::stdout(), "{line}"));
        if printed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    super::after_printing(printed, outcome)
}
