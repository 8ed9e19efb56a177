//! The seconds that a receiver hears when it reads some files as one stream.

use std::path::PathBuf;

use crate::capture::{self, Overrides};
use crate::cli::signal::SignalArgs;
use crate::output::transmitter::TransmitterId;
use crate::receive::{Event, Receiver, Second, Summary};
use crate::stream::Chunk;

/// A second may reach this far across a seam, and still count for one side.
const EDGE_S: f64 = 0.02;

#[derive(Default)]
pub(super) struct Heard {
    /// The seconds of one transmitter that have a symbol, in order, placed from the start of the first file.
    pub seconds: Vec<Second>,
    /// The files were read to their end.
    pub is_whole: bool,
}

impl Heard {
    /// Reads at least the first `length_s` of some files. `None` if they cannot be read.
    pub fn read(
        paths: &[PathBuf],
        length_s: f64,
        overrides: &Overrides,
        signal: &SignalArgs,
    ) -> Option<Self> {
        let mut source = capture::open_joined(paths, overrides).ok()?.source;
        let rate_hz = source.info().rate_hz;
        let mut receiver = Receiver::new(&signal.config(source.info())).ok()?;
        let (mut read_s, mut is_whole, mut events) = (0.0, false, Vec::new());
        while read_s < length_s && !is_whole {
            match source.read().ok()? {
                Chunk::Samples(samples, _) => {
                    read_s += samples.len() as f64 / rate_hz;
                    events.extend(receiver.push(samples));
                }
                Chunk::Gap(_) => events.extend(receiver.gap()),
                Chunk::Idle => {}
                Chunk::End => is_whole = true,
            }
        }
        events.extend(receiver.finish());

        let summaries = events.iter().filter_map(|event| match event {
            Event::Summary(summary) if summary.minutes > 0 => Some(summary),
            _ => None,
        });
        // Each transmitter has its own path and phase, so only the best is used.
        let merit = |it: &&Summary| (it.minutes, it.cn0_dbhz.map(|dbhz| dbhz.round() as i64));
        let best = summaries.max_by_key(merit).and_then(TransmitterId::of_summary);
        let seconds = events.into_iter().filter_map(|event| match event {
            Event::Second(second) if second.symbol != '?' => Some(second),
            _ => None,
        });
        let mut seconds: Vec<Second> =
            seconds.filter(|second| best.is_none_or(|it| it.may_be(second))).collect();
        seconds.sort_by(|a, b| a.tracked_offset_s.total_cmp(&b.tracked_offset_s));
        seconds.dedup_by(|b, a| b.tracked_offset_s - a.tracked_offset_s < 0.5);
        Some(Self { seconds, is_whole })
    }

    pub fn has_time(&self) -> bool {
        self.seconds.iter().any(|second| second.utc.is_some())
    }

    /// The seconds that lie wholly before a seam, and those that lie wholly after it.
    pub fn sides(&self, seam_s: f64) -> (&[Second], &[Second]) {
        let count_before =
            |at_s: f64| self.seconds.partition_point(|it| it.tracked_offset_s < at_s);
        let before = &self.seconds[..count_before(seam_s - 1.0 + EDGE_S)];
        (before, &self.seconds[count_before(seam_s - EDGE_S)..])
    }
}
