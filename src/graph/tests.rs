//! How graphs end, and in which order branches are merged.

use std::ops::ControlFlow;

use super::*;
use crate::dsp::{SampleFormat, Samples};
use crate::error;
use crate::receive::{Config, Event};
use crate::stream::{Chunk, Source, StreamInfo};

/// Gives `reads` seconds of silence, then whatever `last` does.
struct Script {
    reads: usize,
    last: fn() -> error::Result<Chunk<'static>>,
}

impl Source for Script {
    fn info(&self) -> StreamInfo {
        StreamInfo { rate_hz: 500.0, format: SampleFormat::S16, center_hz: None }
    }

    fn read(&mut self) -> error::Result<Chunk<'_>> {
        let Some(left) = self.reads.checked_sub(1) else { return (self.last)() };
        self.reads = left;
        Ok(Chunk::Samples(Samples::S16(&[0; 500]), None))
    }
}

fn run_script(script: Script) -> (Vec<Event>, error::Result<()>) {
    let mut events = Vec::new();
    let result = receive(Box::new(script), &Config::new(500.0), |event| {
        events.push(event);
        ControlFlow::Continue(())
    });
    (events, result)
}

#[test]
fn short_inputs_on_many_threads_all_end() {
    std::thread::scope(|scope| {
        for reads in 0..4 {
            scope.spawn(move || {
                for _ in 0..200 {
                    assert_eq!(run_script(Script { reads, last: || Ok(Chunk::End) }).1, Ok(()));
                }
            });
        }
    });
}

#[test]
fn a_source_that_fails_is_summed_up_before_its_error_returns() {
    let (whole, _) = run_script(Script { reads: 5, last: || Ok(Chunk::End) });
    let (cut, result) = run_script(Script { reads: 5, last: || Err(error::Error::new("gone")) });
    assert_eq!((cut, result), (whole, Err(error::Error::new("gone"))));
}

#[test]
fn a_panic_in_a_block_is_an_error_and_not_a_hang() {
    let (_, result) = run_script(Script { reads: 5, last: || panic!("on purpose") });
    assert!(result.unwrap_err().message.contains("tuner panicked"));
}

/// A decoder beside a classic chain, both on one source.
fn branched() -> Description {
    let mut graph = Description::line([
        ("source", Spec::Source),
        ("mixer", Spec::Mixer { carrier_hz: 100.0 }),
        ("envelope", Spec::Envelope { bandwidth_hz: None }),
        ("threshold", Spec::Threshold(Default::default())),
        ("slicer", Spec::Slicer("msf".parse().unwrap())),
        ("codec", Spec::Codec),
        ("tuner", Spec::Tuner(Config::new(500.0))),
        ("decoder", Spec::Decoder(Config::new(500.0))),
        ("text", Spec::Service),
    ]);
    (graph.nodes[6].from, graph.nodes[8].from) = (vec![0], vec![5, 7]);
    graph
}

#[test]
fn branches_all_end_and_are_merged_in_one_order() {
    let run = |reads: usize| {
        let (script, mut events) = (Script { reads, last: || Ok(Chunk::End) }, Vec::new());
        let ended = branched().decode(Box::new(script), |event, _| {
            events.push(event);
            ControlFlow::Continue(())
        });
        assert_eq!((ended, events.len()), (Ok(()), 2));
        events
    };
    for reads in [0, 1, 20] {
        let first = run(reads);
        assert!(first[0] != first[1] && (0..30).all(|_| run(reads) == first));
    }
}
