//! FutureSDR blocks and their wiring.
use crate::error::{Error, Result};
use crate::receive::{Config, Event, Receiver};
use crate::stream::{Chunk, Source};
use std::ops::ControlFlow;

/// Runs the receive graph until the source ends or `sink` breaks.
pub(crate) fn receive(
    mut source: Box<dyn Source>,
    config: &Config,
    mut sink: impl FnMut(Event) -> ControlFlow<()>,
) -> Result<()> {
    let mut receiver = Receiver::new(config).map_err(|e| Error::new(e.to_string()))?;
    loop {
        let events = match source.read()? {
            Chunk::Samples(samples, _) => receiver.push(samples),
            Chunk::Gap(_) => receiver.gap(),
            Chunk::Idle => continue,
            Chunk::End => break,
        };
        if events.into_iter().try_for_each(&mut sink).is_break() {
            return Ok(());
        }
    }
    let _ = receiver.finish().into_iter().try_for_each(&mut sink);
    Ok(())
}
