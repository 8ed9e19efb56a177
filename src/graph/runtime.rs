//! Starts graphs, and brings their errors and panics back to the caller.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock, OnceLock, mpsc as thread_channel};
use std::thread;
use std::time::Duration;

use futuresdr::futures::executor::block_on;
use futuresdr::runtime::channel::{mpsc, oneshot};
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::{Scheduler, SmolScheduler, Task};
use futuresdr::runtime::{BlockId, Flowgraph, FlowgraphHandle, FlowgraphMessage, Runtime};

use super::settings;
use crate::error::{Error, Result};

/// How long a stopped graph may take to end. A source that is stuck in a read is left behind.
const GRACE: Duration = Duration::from_millis(500);

/// The first error that a graph's blocks met. FutureSDR itself reports only that there was one.
#[derive(Clone, Default)]
pub(super) struct Failure(Arc<OnceLock<Error>>);

impl Failure {
    pub fn record(&self, error: Error) {
        let _ = self.0.set(error);
    }
}

/// A graph that has been started.
pub(super) struct Running {
    handle: FlowgraphHandle,
    ended: thread_channel::Receiver<Result<Flowgraph, futuresdr::runtime::Error>>,
    failure: Failure,
}

impl Running {
    /// Starts the graph that `wire` builds, which has at most `blocks` blocks.
    ///
    /// `wire` must add sinks first: FutureSDR drops an end-of-stream that reaches a block before
    /// its start, and starts blocks in the order in which they were added.
    pub fn start(
        blocks: usize,
        wire: impl FnOnce(&mut Flowgraph, &Failure) -> Result<(), futuresdr::runtime::Error>,
    ) -> Result<Self> {
        settings::apply();
        settings::reserve_inboxes(blocks);
        let (mut graph, failure) = (Flowgraph::new(), Failure::default());
        wire(&mut graph, &failure).map_err(internal)?;
        // A runtime never forgets a graph that it has run, so each graph has its own.
        let runtime = Runtime::with_scheduler(Threads(failure.clone()));
        let (task, handle) = block_on(runtime.start_async(graph)).map_err(internal)?.split();
        let (tell, ended) = thread_channel::channel();
        runtime.spawn_background(async move { drop(tell.send(task.await)) });
        Ok(Self { handle, ended, failure })
    }

    /// Waits until every block has finished.
    pub fn wait(self) -> Result<()> {
        let ended = self.ended.recv().map_err(internal).and_then(|end| end.map_err(internal));
        self.failure.0.get().cloned().map_or(ended.map(drop), Err)
    }

    /// Ends the graph now.
    pub fn stop(self) {
        // The graph may have ended by itself already.
        let _ = block_on(self.handle.stop());
        let _ = self.ended.recv_timeout(GRACE);
    }
}

fn internal(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("internal error in the flowgraph: {cause}"))
}

/// Supervises every graph, and runs the blocks that neither wait nor compute.
static EXECUTOR: LazyLock<SmolScheduler> = LazyLock::new(|| SmolScheduler::new(1, false));

/// Gives each blocking block a thread of its own.
///
/// FutureSDR's scheduler draws those threads from a limited pool, where enough graphs at once
/// would wait for each other, and it hangs when a block panics.
#[derive(Clone)]
struct Threads(Failure);

impl Threads {
    fn run_on_thread(
        &self,
        block: Box<dyn Block>,
        supervisor: mpsc::Sender<FlowgraphMessage>,
    ) -> Task<(BlockId, Box<dyn Block>)> {
        let block_id = block.id();
        let name = block.instance_name().unwrap_or(block.type_name()).to_owned();
        let (hand_over, handed) = thread_channel::channel::<Box<dyn Block>>();
        let (hand_back, returned) = oneshot::channel();
        let (failure, inbox) = (self.0.clone(), supervisor.clone());
        let spawned = thread::Builder::new().name(name.clone()).spawn(move || {
            let Ok(mut block) = handed.recv() else { return };
            if catch_unwind(AssertUnwindSafe(|| block_on(block.run(inbox.clone())))).is_err() {
                failure.record(internal(format_args!("the {name} panicked")));
                let _ = block_on(inbox.send(FlowgraphMessage::BlockError { block_id }));
            }
            let _ = hand_back.send(block);
        });
        if let Err(cause) = spawned {
            let error = Error::new(format!("cannot start a thread: {cause}"));
            self.0.record(error.try_this("fewer --jobs, or a higher limit on processes or memory"));
            return self.spawn(async move {
                let _ = supervisor.send(FlowgraphMessage::BlockError { block_id }).await;
                (block_id, block)
            });
        }
        let _ = hand_over.send(block);
        self.spawn(async move { (block_id, returned.await.expect("the thread catches panics")) })
    }
}

impl Scheduler for Threads {
    fn run_flowgraph(
        &self,
        blocks: Vec<Box<dyn Block>>,
        supervisor: &mpsc::Sender<FlowgraphMessage>,
    ) -> Vec<Task<(BlockId, Box<dyn Block>)>> {
        let start = |block: Box<dyn Block>| {
            if block.is_blocking() {
                vec![self.run_on_thread(block, supervisor.clone())]
            } else {
                EXECUTOR.run_flowgraph(vec![block], supervisor)
            }
        };
        blocks.into_iter().flat_map(start).collect()
    }

    fn spawn<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        EXECUTOR.spawn(future)
    }

    fn spawn_blocking<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        EXECUTOR.spawn_blocking(future)
    }
}
