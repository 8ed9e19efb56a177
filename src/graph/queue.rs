//! A FutureSDR stream buffer that moves owned items, with backpressure.
//!
//! The stock buffers hold plain samples in temporary files, which costs every small input a few
//! milliseconds and fails where there is no usable temporary folder.

use std::any::Any;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futuresdr::runtime::buffer::{BufferReader, BufferWriter, PortCore, PortEndpoint};
use futuresdr::runtime::dev::BlockInbox;
use futuresdr::runtime::macros::async_trait;
use futuresdr::runtime::{BlockId, BlockMessage, Error, PortId};

struct Shared<T> {
    waiting: Mutex<Waiting<T>>,
    /// Signalled when the queue becomes half full, and when the writer ends.
    worthwhile: Condvar,
    /// The weight at which the writer must pause.
    capacity: usize,
}

struct Waiting<T> {
    items: Vec<T>,
    weight: usize,
    ended: bool,
}

impl<T> Shared<T> {
    fn lock(&self) -> MutexGuard<'_, Waiting<T>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// An output port.
pub(super) struct Writer<T> {
    core: PortCore,
    shared: Arc<Shared<T>>,
    reader: Option<PortEndpoint>,
}

impl<T> Writer<T> {
    /// A port that is full once the waiting items weigh `capacity`.
    pub fn new(capacity: usize) -> Self {
        let waiting = Mutex::new(Waiting { items: Vec::new(), weight: 0, ended: false });
        let shared = Arc::new(Shared { waiting, worthwhile: Condvar::new(), capacity });
        Self { core: PortCore::new_disconnected(), shared, reader: None }
    }

    /// Whether the block should return from `work`. It is called again when there is room.
    pub fn is_full(&self) -> bool {
        self.shared.lock().weight >= self.shared.capacity
    }

    /// Moves `items` to the reader.
    pub fn send(&mut self, items: &mut Vec<T>, weigh: impl Fn(&T) -> usize) {
        if items.is_empty() {
            return;
        }
        let added: usize = items.iter().map(weigh).sum();
        let mut waiting = self.shared.lock();
        let (was_empty, before) = (waiting.items.is_empty(), waiting.weight);
        waiting.items.append(items);
        waiting.weight += added;
        drop(waiting);
        if (before + 1..=before + added).contains(&(self.shared.capacity / 2)) {
            self.shared.worthwhile.notify_one();
        }
        if let Some(reader) = self.reader.as_ref().filter(|_| was_empty) {
            reader.inbox().notify();
        }
    }
}

impl<T: Send + 'static> BufferWriter for Writer<T> {
    type Reader = Reader<T>;

    fn init(&mut self, block_id: BlockId, port_id: PortId, inbox: BlockInbox) {
        self.core.init(block_id, port_id, inbox);
    }

    fn validate(&self) -> Result<(), Error> {
        self.reader.as_ref().map(drop).ok_or_else(|| self.core.not_connected_error())
    }

    fn connect(&mut self, reader: &mut Reader<T>) {
        self.reader = Some(endpoint(&reader.core));
        reader.writer = Some((endpoint(&self.core), self.shared.clone()));
    }

    async fn notify_finished(&mut self) {
        self.shared.lock().ended = true;
        self.shared.worthwhile.notify_one();
        if let Some(reader) = &self.reader {
            let done = BlockMessage::StreamInputDone { input_id: reader.port_id() };
            let _ = reader.inbox().send(done).await;
        }
    }

    fn block_id(&self) -> BlockId {
        self.core.block_id()
    }

    fn port_id(&self) -> PortId {
        self.core.port_id()
    }
}

/// An input port.
pub(super) struct Reader<T> {
    core: PortCore,
    writer: Option<(PortEndpoint, Arc<Shared<T>>)>,
    finished: bool,
}

impl<T> Reader<T> {
    pub fn new() -> Self {
        Self { core: PortCore::new_disconnected(), writer: None, finished: false }
    }

    /// Waits up to `patience` for a queue that has begun to fill to become half full.
    ///
    /// Waking a thread costs as much as tuning thousands of samples, so a reader that is in no
    /// hurry takes many items at once. Only for blocking blocks.
    pub fn gather(&self, patience: Duration) {
        let Some((_, shared)) = &self.writer else { return };
        let few = |waiting: &mut Waiting<T>| {
            !waiting.ended && !waiting.items.is_empty() && waiting.weight < shared.capacity / 2
        };
        drop(shared.worthwhile.wait_timeout_while(shared.lock(), patience, few));
    }

    /// Takes everything that is waiting.
    pub fn take(&mut self) -> Vec<T> {
        let Some((writer, shared)) = &self.writer else { return Vec::new() };
        let mut waiting = shared.lock();
        let was_full = std::mem::take(&mut waiting.weight) >= shared.capacity;
        let items = std::mem::take(&mut waiting.items);
        drop(waiting);
        if was_full {
            writer.inbox().notify();
        }
        items
    }
}

#[async_trait]
impl<T: Send + 'static> BufferReader for Reader<T> {
    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn init(&mut self, block_id: BlockId, port_id: PortId, inbox: BlockInbox) {
        self.core.init(block_id, port_id, inbox);
    }

    fn validate(&self) -> Result<(), Error> {
        self.writer.as_ref().map(drop).ok_or_else(|| self.core.not_connected_error())
    }

    async fn notify_finished(&mut self) {
        if let Some((writer, _)) = &self.writer {
            let done = BlockMessage::StreamOutputDone { output_id: writer.port_id() };
            let _ = writer.inbox().send(done).await;
        }
    }

    fn finish(&mut self) {
        self.finished = true;
    }

    fn finished(&self) -> bool {
        self.finished
    }

    fn block_id(&self) -> BlockId {
        self.core.block_id()
    }

    fn port_id(&self) -> PortId {
        self.core.port_id()
    }
}

fn endpoint(core: &PortCore) -> PortEndpoint {
    PortEndpoint::new(core.inbox(), core.port_id())
}
