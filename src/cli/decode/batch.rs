//! Running many recordings at once, and handing their reports on in order.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::job::{Job, Message};
use crate::capture::{Found, Progress};
use crate::error::{Error, Result};

/// How many lines of one report may wait for their turn: a day and more of minutes.
const WAITING_LINES: usize = 2048;
/// How many reports may wait, for each worker. With the lines, this bounds the memory.
const WAITING_REPORTS: usize = 8;
const TICK: Duration = Duration::from_millis(100);

/// What the workers share.
struct Queue {
    next: usize,
    /// Takes each recording's report as that recording is begun, and so in order.
    reports: SyncSender<Receiver<Message>>,
}

/// How far each worker has come.
#[derive(Default, Clone)]
struct Work {
    finished_bytes: u64,
    reading: Option<Progress>,
}

/// Recordings being decoded. Workers that are left when this is dropped stop at their next line.
pub(super) struct Batch {
    reports: Receiver<Receiver<Message>>,
    work: Arc<Mutex<Vec<Work>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Batch {
    pub fn start(job: Job, recordings: &Arc<[Found]>, workers: usize) -> Result<Self> {
        let workers = workers.min(recordings.len());
        let (sender, reports) = sync_channel(WAITING_REPORTS * workers);
        let work = Arc::new(Mutex::new(vec![Work::default(); workers]));
        let shared = Arc::new((job, Mutex::new(Queue { next: 0, reports: sender })));
        for worker in 0..workers {
            let (shared, recordings, work) = (shared.clone(), recordings.clone(), work.clone());
            let run = move || {
                let (job, queue) = &*shared;
                while let Some((found, report)) = take_next(queue, &recordings) {
                    let watch = |progress| locked(&work)[worker].reading = Some(progress);
                    job.run(found, watch, |message| match report.send(message) {
                        Ok(()) => ControlFlow::Continue(()),
                        Err(_) => ControlFlow::Break(()),
                    });
                    let own = &mut locked(&work)[worker];
                    *own = Work { finished_bytes: own.finished_bytes + found.bytes, reading: None };
                }
            };
            std::thread::Builder::new().spawn(run).map_err(|cause| {
                Error::new(format!("cannot start {workers} jobs: {cause}")).try_this("lower --jobs")
            })?;
        }
        Ok(Self { reports, work })
    }

    /// The next recording's messages, with `None` for every tick in which there was none.
    pub fn next_report(&self) -> impl Iterator<Item = Option<Message>> {
        let report = self.reports.recv().ok();
        std::iter::from_fn(move || match report.as_ref()?.recv_timeout(TICK) {
            Ok(message) => Some(Some(message)),
            Err(RecvTimeoutError::Timeout) => Some(None),
            Err(RecvTimeoutError::Disconnected) => None,
        })
    }

    pub fn bytes_read(&self) -> u64 {
        let of =
            |work: &Work| work.finished_bytes + work.reading.as_ref().map_or(0, Progress::bytes);
        locked(&self.work).iter().map(of).sum()
    }
}

fn take_next<'a>(
    queue: &Mutex<Queue>,
    recordings: &'a [Found],
) -> Option<(&'a Found, SyncSender<Message>)> {
    let mut queue = locked(queue);
    let found = recordings.get(queue.next)?;
    queue.next += 1;
    let (sender, report) = sync_channel(WAITING_LINES);
    queue.reports.send(report).ok()?;
    Some((found, sender))
}
