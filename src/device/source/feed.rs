//! A device on a thread of its own, as a [`Source`] that never blocks for long and never dies.
//!
//! The thread notes when each buffer arrives, whatever the receiver is busy with, and opens the
//! device again when it fails or stalls.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::connection::{Connection, Crystal};
use super::input::Input;
use super::module::Switches;
use super::news::{News, READ_TIMEOUT, Watch};
use crate::device::clock;
use crate::dsp::Samples;
use crate::error::{Error, Result};
use crate::stream::{Chunk, Source, StreamInfo};

/// A device that gives nothing for this long is opened again.
const STALL: Duration = Duration::from_secs(3);
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LAST_RETRY: Duration = Duration::from_secs(16);
/// How long a driver gets to shut down.
const CLOSING: Duration = Duration::from_millis(400);
/// The input after which the gain of two antennas is told, so that it has been well measured.
const GAIN_NOTE_S: f64 = 30.0;
/// The queue holds 16 MB at most: over three seconds of an RTL-SDR at its fastest.
const PARCEL_BYTES: usize = 1 << 18;
const QUEUE_PARCELS: usize = 64;

enum Parcel {
    Opened(StreamInfo, Crystal),
    /// Words, to keep every format aligned, and how many of their bytes are samples.
    Samples(Vec<u32>, usize),
    Gap(String),
    Failed(Error),
}

/// The samples of an [`Input`]. They end when `stop` is set.
pub(crate) struct Feed {
    info: StreamInfo,
    pub crystal: Crystal,
    parcels: Receiver<Parcel>,
    spare: SyncSender<Vec<u32>>,
    current: Vec<u32>,
    stop: &'static AtomicBool,
    switches: Switches,
    /// After `parcels`, so that a reader which waits for room is freed before it is waited for.
    reading: Reading,
}

/// The reader's thread, which is told to end when this is dropped.
struct Reading {
    watch: Watch,
    /// `None` if it is not worth waiting for.
    thread: Option<JoinHandle<()>>,
}

impl Drop for Reading {
    fn drop(&mut self) {
        self.watch.dismiss();
        let deadline = Instant::now() + CLOSING;
        let is_running = |thread: &JoinHandle<()>| !thread.is_finished();
        while self.thread.as_ref().is_some_and(is_running) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
    }
}

impl Feed {
    /// Opens the input. Gives `None` if `stop` is set first.
    pub fn start(
        input: Input,
        stop: &'static AtomicBool,
        tell: impl Fn(News) + Send + Sync + 'static,
    ) -> Result<Option<Self>> {
        let switches = match &input {
            Input::Module(module) => Switches::open(&module.controls, stop)?,
            _ => Switches::default(),
        };
        let (sender, parcels) = mpsc::sync_channel(QUEUE_PARCELS);
        let (spare, spares) = mpsc::sync_channel(QUEUE_PARCELS);
        // A read of standard input cannot be interrupted, and leaves nothing to shut down.
        let must_close = !matches!(input, Input::Stdin(_));
        let watch = Watch::new(tell);
        let mut reader = Reader { input, sender, spares, watch: watch.clone(), count: 0 };
        let thread = thread::spawn(move || {
            if let Err(error) = reader.run() {
                reader.send(Parcel::Failed(error));
            }
        });
        let reading = Reading { watch, thread: must_close.then_some(thread) };
        while !stop.load(Relaxed) {
            match parcels.recv_timeout(READ_TIMEOUT) {
                Ok(Parcel::Opened(info, crystal)) => {
                    let current = Vec::new();
                    return Ok(Some(Self {
                        info,
                        crystal,
                        parcels,
                        spare,
                        current,
                        stop,
                        switches,
                        reading,
                    }));
                }
                Ok(Parcel::Failed(error)) => return Err(error),
                Err(RecvTimeoutError::Timeout) => {}
                _ => return Err(Error::new("the device's driver failed as it was opened")),
            }
        }
        Ok(None)
    }
}

impl Source for Feed {
    fn info(&self) -> StreamInfo {
        self.info
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        if self.stop.load(Relaxed) {
            // The process may end before this is dropped.
            self.switches = Switches::default();
            self.reading.watch.dismiss();
            return Ok(Chunk::End);
        }
        Ok(match self.parcels.recv_timeout(READ_TIMEOUT) {
            Ok(Parcel::Samples(words, length)) => {
                let _ = self.spare.try_send(std::mem::replace(&mut self.current, words));
                let bytes = &bytemuck::cast_slice(&self.current)[..length];
                let samples = Samples::from_bytes(self.info.format, bytes);
                self.switches.hear(samples, &self.reading.watch)?;
                Chunk::Samples(samples, None)
            }
            Ok(Parcel::Gap(reason)) => Chunk::Gap(reason),
            Ok(Parcel::Failed(error)) => return Err(error),
            Ok(Parcel::Opened(..)) | Err(RecvTimeoutError::Timeout) => Chunk::Idle,
            Err(RecvTimeoutError::Disconnected) => Chunk::End,
        })
    }
}

struct Reader {
    input: Input,
    sender: SyncSender<Parcel>,
    spares: Receiver<Vec<u32>>,
    watch: Watch,
    /// Samples so far, over all connections.
    count: u64,
}

impl Reader {
    fn run(&mut self) -> Result<()> {
        let mut connection = self.input.connect(&self.watch)?;
        let info = connection.source.info();
        self.send(Parcel::Opened(info, connection.crystal));
        let mut retry = FIRST_RETRY;
        loop {
            let connected = Instant::now();
            let Err(error) = self.drain(connection) else { return Ok(()) };
            if !self.input.comes_back() {
                return Err(error);
            }
            self.gap(format!("{}; reconnecting", error.message), info);
            if connected.elapsed() > LAST_RETRY {
                retry = FIRST_RETRY;
            }
            let Some(next) = self.reconnect(&mut retry) else { return Ok(()) };
            if next.source.info() != info {
                return Err(Error::new("the device came back with another rate or format")
                    .try_this("start again, with --rate to hold it to one"));
            }
            connection = next;
        }
    }

    /// Passes on what the device gives until it ends or fails, and closes it.
    fn drain(&mut self, connection: Connection) -> Result<()> {
        let Connection { mut source, description, warnings, prompt, late_log, progress, .. } =
            connection;
        let info = source.info();
        self.watch.tell(News::Connected(description));
        late_log.into_iter().for_each(|progress| self.watch.tell(News::LateLog(progress)));
        warnings.into_iter().for_each(|warning| self.watch.tell(News::Warning(warning)));
        let (mut last_samples, mut in_gap) = (Instant::now(), false);
        let mut gain_is_told = false;
        while self.watch.is_wanted() {
            match source.read()? {
                Chunk::Samples(samples, stamp)
                    if !samples.is_empty() || progress.held_samples() > 0 =>
                {
                    self.count += samples.len() as u64;
                    let arrived = self.count + progress.held_samples();
                    let (offset_s, stamped) = (arrived as f64 / info.rate_hz, stamp.is_some());
                    let steady_s = stamp.unwrap_or_else(clock::steady_s);
                    self.watch.tell(match prompt {
                        true => News::Arrival { offset_s, steady_s, stamped },
                        false => News::Undated { offset_s },
                    });
                    if !gain_is_told
                        && offset_s >= GAIN_NOTE_S
                        && let Some(note) = progress.gain_note()
                    {
                        self.watch.tell(News::Note(note));
                        gain_is_told = true;
                    }
                    self.deliver(samples);
                    (last_samples, in_gap) = (Instant::now(), false);
                }
                Chunk::Gap(reason) if !in_gap => {
                    self.gap(reason, info);
                    in_gap = true;
                }
                Chunk::End => break,
                _ if self.input.comes_back() && last_samples.elapsed() > STALL => {
                    return Err(Error::new(format!(
                        "stalled: no samples for {} s",
                        STALL.as_secs()
                    )));
                }
                // Some drivers give up at once, whatever timeout they are given.
                _ => thread::sleep(Duration::from_millis(1)),
            }
        }
        Ok(())
    }

    fn deliver(&self, samples: Samples<'_>) {
        for bytes in samples.bytes().chunks(PARCEL_BYTES) {
            let mut words = self.spares.try_recv().unwrap_or_default();
            words.resize(words.len().max(bytes.len().div_ceil(4)), 0);
            bytemuck::cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
            self.send(Parcel::Samples(words, bytes.len()));
        }
    }

    fn gap(&self, reason: String, info: StreamInfo) {
        let offset_s = self.count as f64 / info.rate_hz;
        self.watch.tell(News::Gap { offset_s, reason: reason.clone() });
        self.send(Parcel::Gap(reason));
    }

    /// Tries for ever, twice as patiently each time. Gives `None` once told to stop.
    fn reconnect(&self, retry: &mut Duration) -> Option<Connection> {
        let mut last_cause = String::new();
        loop {
            if !self.watch.wait(*retry) {
                return None;
            }
            *retry = (*retry * 2).min(LAST_RETRY);
            match self.input.connect(&self.watch) {
                Ok(connection) => return Some(connection),
                Err(error) if error.message != last_cause => {
                    self.watch.tell(News::Warning(format!("{}; still trying", error.message)));
                    last_cause = error.message;
                }
                Err(_) => {}
            }
        }
    }

    fn send(&self, parcel: Parcel) {
        // If the feed has gone, the watch is about to be dismissed.
        let _ = self.sender.send(parcel);
    }
}
