//! The sink block, which hands a graph's output to the thread that started it.

use std::ops::ControlFlow;

use futuresdr::futures::executor::block_on;
use futuresdr::runtime::dev::prelude::*;

use super::queue::Reader;
use super::runtime::Running;

/// Passes items on no faster than the caller takes them.
#[derive(Block)]
pub(super) struct Deliver<T: Send + 'static> {
    #[input]
    input: Reader<T>,
    caller: Option<mpsc::Sender<Vec<T>>>,
}

/// The caller's end of a [`Deliver`].
pub(super) struct Delivery<T>(mpsc::Receiver<Vec<T>>);

impl<T: Send + 'static> Deliver<T> {
    pub fn new() -> (Self, Delivery<T>) {
        let (caller, delivery) = mpsc::channel(1);
        (Self { input: Reader::new(), caller: Some(caller) }, Delivery(delivery))
    }
}

impl<T: Send + 'static> Kernel for Deliver<T> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        io.finished = self.input.finished();
        let items = self.input.take();
        if let Some(caller) = self.caller.as_ref().filter(|_| !items.is_empty()) {
            io.finished |= caller.send(items).await.is_err();
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        // Blocks outlive their graph's run, and the caller waits for this end to close.
        self.caller = None;
        Ok(())
    }
}

impl<T> Delivery<T> {
    /// Feeds `sink` until the graph ends or `sink` breaks.
    pub fn drain(
        self,
        graph: Running,
        mut sink: impl FnMut(T) -> ControlFlow<()>,
    ) -> crate::error::Result<()> {
        while let Some(items) = block_on(self.0.recv()) {
            if items.into_iter().try_for_each(&mut sink).is_break() {
                drop(self);
                graph.stop();
                return Ok(());
            }
        }
        graph.wait()
    }
}
