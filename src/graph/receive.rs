//! The receive graph: source and tuner, decoder, sink.

use std::ops::ControlFlow;
use std::time::Duration;

use futuresdr::runtime::dev::prelude::*;

use super::deliver::Deliver;
use super::queue::{Reader, Writer};
use super::runtime::{Failure, Running};
use crate::error;
use crate::receive::{Band, Config, Decoder, Event, Tuner};
use crate::stream::{Chunk, Source};

/// How many narrow samples may wait for the decoder: a megabyte.
const WAITING_SAMPLES: usize = 1 << 17;
/// What an item in a queue is counted as, in samples, besides those that it holds.
const ITEM_SAMPLES: usize = 32;
/// How long the decoder of a recording lets bands gather.
const PATIENCE: Duration = Duration::from_millis(10);

/// What comes out of the receive graph.
pub(crate) enum Output {
    /// What the tuner gave. It comes before the events that it led to.
    Band(Band),
    Event(Event),
}

/// Runs the receive graph until the source ends or `sink`, on the calling thread, breaks.
///
/// If the source fails, what it gave until then is decoded and summed up before the error returns.
pub(crate) fn receive(
    source: Box<dyn Source>,
    config: &Config,
    mut sink: impl FnMut(Event) -> ControlFlow<()>,
) -> error::Result<()> {
    run(source, config, false, |output| match output {
        Output::Event(event) => sink(event),
        Output::Band(_) => ControlFlow::Continue(()),
    })
}

/// Like [`receive`], for a sink that also wants the narrow baseband.
pub(crate) fn receive_with_bands(
    source: Box<dyn Source>,
    config: &Config,
    sink: impl FnMut(Output) -> ControlFlow<()>,
) -> error::Result<()> {
    run(source, config, true, sink)
}

fn run(
    source: Box<dyn Source>,
    config: &Config,
    pass_bands: bool,
    sink: impl FnMut(Output) -> ControlFlow<()>,
) -> error::Result<()> {
    config.check().map_err(|cause| error::Error::new(cause.to_string()))?;
    let (deliver, delivery) = Deliver::new();
    let running = Running::start(|graph, failure| {
        let deliver = graph.add(deliver);
        let decode = graph.add(Decode {
            input: Reader::new(),
            output: Writer::new(WAITING_SAMPLES),
            decoder: Decoder::new(config),
            patience: if config.live { Duration::ZERO } else { PATIENCE },
            pass_bands,
        });
        let tune = graph.add(Tune {
            output: Writer::new(WAITING_SAMPLES),
            source,
            tuner: Tuner::new(config),
            bands: Vec::new(),
            failure: failure.clone(),
        });
        graph.stream(&tune, Tune::output, &decode, Decode::input)?;
        graph.stream(&decode, Decode::output, &deliver, Deliver::input)
    })?;
    delivery.drain(running, sink)
}

fn weigh(band: &Band) -> usize {
    match band {
        Band::Samples(_, samples) => ITEM_SAMPLES + samples.len(),
        _ => ITEM_SAMPLES,
    }
}

/// The source and the tuner in one block, so that samples at the full rate are never copied.
#[derive(Block)]
#[blocking]
struct Tune {
    #[output]
    output: Writer<Band>,
    source: Box<dyn Source>,
    tuner: Tuner,
    bands: Vec<Band>,
    failure: Failure,
}

impl Kernel for Tune {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        if self.output.is_full() {
            return Ok(());
        }
        let chunk = self.source.read().unwrap_or_else(|error| {
            self.failure.record(error);
            Chunk::End
        });
        match chunk {
            Chunk::Samples(samples, _) => self.tuner.push(samples, &mut self.bands),
            Chunk::Gap(_) => self.tuner.gap(&mut self.bands),
            Chunk::Idle => {}
            Chunk::End => {
                self.tuner.finish(&mut self.bands);
                io.finished = true;
            }
        }
        self.output.send(&mut self.bands, weigh);
        io.call_again = true;
        Ok(())
    }
}

/// Bands in, events out.
#[derive(Block)]
#[blocking]
struct Decode {
    #[input]
    input: Reader<Band>,
    #[output]
    output: Writer<Output>,
    decoder: Decoder,
    patience: Duration,
    pass_bands: bool,
}

impl Kernel for Decode {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        if self.output.is_full() {
            return Ok(());
        }
        self.input.gather(self.patience);
        let (mut outputs, mut events) = (Vec::new(), Vec::new());
        for band in self.input.take() {
            if self.pass_bands {
                outputs.push(Output::Band(band.clone()));
            }
            self.decoder.push(band, &mut events);
            outputs.extend(events.drain(..).map(Output::Event));
        }
        if self.input.finished() {
            self.decoder.finish(&mut events);
            outputs.extend(events.into_iter().map(Output::Event));
            io.finished = true;
        }
        self.output.send(&mut outputs, |output| match output {
            Output::Band(band) => weigh(band),
            Output::Event(_) => ITEM_SAMPLES,
        });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{SampleFormat, Samples};
    use crate::stream::StreamInfo;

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
        let (cut, result) =
            run_script(Script { reads: 5, last: || Err(error::Error::new("gone")) });
        assert_eq!((cut, result), (whole, Err(error::Error::new("gone"))));
    }

    #[test]
    fn a_panic_in_a_block_is_an_error_and_not_a_hang() {
        let (_, result) = run_script(Script { reads: 5, last: || panic!("on purpose") });
        assert!(result.unwrap_err().message.contains("Tune panicked"));
    }
}
