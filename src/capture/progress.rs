//! What the reader of a recording tells those who watch it from other threads.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use longwave_core::stage::AntennaGain;

/// How far the reading of a recording has come, and what was wrong with it on the way.
#[derive(Debug, Clone, Default)]
pub(crate) struct Progress {
    bytes: Arc<AtomicU64>,
    /// The bytes of the earlier files of a split recording.
    earlier_bytes: Arc<AtomicU64>,
    held_samples: Arc<AtomicU64>,
    faults: Arc<Mutex<Faults>>,
}

#[derive(Debug, Default)]
struct Faults {
    notes: Vec<String>,
    gaps: u64,
    /// Where the first gap lies, and its reason.
    first_gap: Option<(f64, String)>,
    /// Where stillness was left out, and how much there and before.
    cuts_s: Vec<(f64, f64)>,
    gain: Option<AntennaGain>,
}

impl Progress {
    /// The place in the file that is being read.
    pub fn bytes(&self) -> u64 {
        self.earlier_bytes.load(Ordering::Relaxed) + self.bytes.load(Ordering::Relaxed)
    }

    /// The samples that have arrived, and that a combiner has not passed on yet.
    pub fn held_samples(&self) -> u64 {
        self.held_samples.load(Ordering::Relaxed)
    }

    /// What two antennas have gained, once that is known.
    pub fn gain_note(&self) -> Option<String> {
        self.faults().gain.map(|AntennaGain { gain_db, carrier_hz, .. }| {
            format!(
                "two antennas gain {:.1} dB over the better one alone, for the carrier near {:.0} Hz",
                (gain_db * 10.0).round() / 10.0 + 0.0,
                (carrier_hz / 10.0).round() * 10.0
            )
        })
    }

    /// Faults that did not stop the reading, and what two antennas gained.
    pub fn notes(&self) -> Vec<String> {
        let gain = self.gain_note();
        let faults = self.faults();
        let gaps = faults.first_gap.as_ref().map(|(at_s, reason)| match faults.gaps {
            1 => format!("the recording has a break at {at_s:.3} s: {reason}"),
            gaps => format!("the recording has {gaps} breaks, the first at {at_s:.3} s: {reason}"),
        });
        faults.notes.iter().cloned().chain(gaps).chain(gain).collect()
    }

    /// The place after which the count of samples no longer tells the time since the start.
    pub fn first_gap_s(&self) -> Option<f64> {
        self.faults().first_gap.as_ref().map(|(at_s, _)| *at_s)
    }

    /// The place in the recording of a place in what [`super::Capture::abridged`] left of it.
    pub fn uncut_s(&self, offset_s: f64) -> f64 {
        let cuts_s = &self.faults().cuts_s;
        let before = &cuts_s[..cuts_s.partition_point(|cut| cut.0 <= offset_s)];
        offset_s + before.last().map_or(0.0, |cut| cut.1)
    }

    pub(super) fn cut(&self, at_s: f64, length_s: f64) {
        let cuts_s = &mut self.faults().cuts_s;
        let total_s = cuts_s.last().map_or(0.0, |cut| cut.1) + length_s;
        cuts_s.pop_if(|cut| cut.0 == at_s);
        cuts_s.push((at_s, total_s));
    }

    /// For a reader that shares the faults, and whose place is of no interest.
    pub(super) fn without_place(&self) -> Self {
        Self { faults: self.faults.clone(), ..Self::default() }
    }

    pub(super) fn next_file(&self) {
        self.earlier_bytes.fetch_add(self.bytes.swap(0, Ordering::Relaxed), Ordering::Relaxed);
    }

    pub(super) fn reach(&self, position: u64) {
        self.bytes.store(position, Ordering::Relaxed);
    }

    pub(super) fn hold(&self, samples: usize) {
        self.held_samples.store(samples as u64, Ordering::Relaxed);
    }

    pub(super) fn gain(&self, gain: Option<AntennaGain>) {
        self.faults().gain = gain;
    }

    pub(super) fn note(&self, note: String) {
        let notes = &mut self.faults().notes;
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    pub(super) fn gap(&self, at_s: f64, reason: &str) {
        let mut faults = self.faults();
        faults.gaps += 1;
        faults.first_gap.get_or_insert_with(|| (at_s, reason.to_owned()));
    }

    fn faults(&self) -> MutexGuard<'_, Faults> {
        self.faults.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
