//! A ring buffer of the recent input, which lets a channel start before its carrier was found.
//!
//! The buffer is a queue of pages. A page refers to shared memory if the samples lie there, and
//! holds a copy otherwise (copy on write).

use std::collections::VecDeque;
use std::sync::Arc;

use crate::dsp::{Downconverter, Isa, Passband, SampleFormat, Samples};

/// The limit on the buffer's size. Derived: at 2.4 MS/s in 8-bit IQ it holds 7 s, which is the
/// length of the keying test.
const MAX_BYTES: usize = 32 << 20;

/// The limit on its length. A replay becomes channel samples all at once, so this bounds memory
/// too. Derived: ten minutes, in which a carrier of 8 dB-Hz is found.
const MAX_S: f64 = 600.0;

/// How much of the past a new analyzer or candidate reads at once. Empirical: several times the
/// length of the keying test.
pub(super) const LOOKBACK_S: f64 = 30.0;

/// The size of a page. Derived: a multiple of every sample size, and small beside `MAX_BYTES`.
const PAGE_BYTES: usize = 1 << 16;

/// Bytes that do not change while they are held, such as those of a mapped file.
pub type Memory = Arc<dyn AsRef<[u8]> + Send + Sync>;

enum Page {
    /// Stored as words, so that every sample format is aligned.
    Copied(Box<[u64]>),
    /// Shared memory, and the offset in it of the first byte.
    Shared(Memory, usize),
}

impl Page {
    /// The bytes from the start of the page. In shared memory they run on beyond its end.
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Copied(words) => bytemuck::cast_slice(words),
            Self::Shared(memory, start) => &(**memory).as_ref()[*start..],
        }
    }

    /// Appends `bytes` after the first `filled` bytes. They are copied unless they are in place.
    fn extend(&mut self, filled: usize, bytes: &[u8]) {
        if !self.bytes()[filled..].get(..bytes.len()).is_some_and(|it| std::ptr::eq(it, bytes)) {
            self.make_mut(filled)[filled..][..bytes.len()].copy_from_slice(bytes);
        }
    }

    /// Makes the page writable. A shared page becomes a copy of its first `kept` bytes.
    fn make_mut(&mut self, kept: usize) -> &mut [u8] {
        if let Self::Shared(..) = self {
            let mut copy = Self::blank();
            copy.extend(0, &self.bytes()[..kept]);
            *self = copy;
        }
        let Self::Copied(words) = self else { unreachable!("it has just been copied") };
        bytemuck::cast_slice_mut(words)
    }

    fn blank() -> Self {
        Self::Copied(vec![0; PAGE_BYTES / 8].into())
    }

    /// The page that begins with `bytes`, if they lie in `memory`.
    fn shared(memory: &Memory, bytes: &[u8]) -> Option<Self> {
        let all = (**memory).as_ref();
        let start = bytes.as_ptr().addr().wrapping_sub(all.as_ptr().addr());
        (start < all.len()).then(|| Self::Shared(memory.clone(), start))
    }
}

/// The last samples of the input, as they came.
pub(super) struct History {
    pub format: SampleFormat,
    pub rate_hz: f64,
    /// Samples that lie in this memory are not copied.
    shared: Option<Memory>,
    pages: VecDeque<Page>,
    max_pages: usize,
    /// How many samples the last page holds.
    filled: usize,
    /// The index of the next sample to come.
    end: u64,
    recording: bool,
}

impl History {
    /// A history whose first sample will have the index `start`.
    pub fn new(format: SampleFormat, rate_hz: f64, start: u64) -> Self {
        let bytes = (MAX_S * rate_hz) as usize * format.bytes_per_sample();
        let max_pages = bytes.min(MAX_BYTES).div_ceil(PAGE_BYTES) + 1;
        let (shared, pages) = (None, VecDeque::new());
        Self { format, rate_hz, shared, pages, max_pages, filled: 0, end: start, recording: true }
    }

    fn page_samples(&self) -> usize {
        PAGE_BYTES / self.format.bytes_per_sample()
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn now_s(&self) -> f64 {
        self.end as f64 / self.rate_hz
    }

    /// A filter that moves `centre_hz` in this input to 0 Hz.
    pub fn downconverter(&self, centre_hz: f64, band: Passband) -> Downconverter {
        Downconverter::new(Isa::best(), self.format, self.rate_hz, centre_hz, band)
    }

    /// Names the memory in which the next samples lie.
    pub fn share(&mut self, memory: Memory) {
        self.shared = Some(memory);
    }

    /// Whether it holds little more than the time needed to find a carrier and test it.
    pub fn is_short(&self) -> bool {
        self.capacity_s() < 10.0
    }

    /// The length of input that it can hold.
    pub fn capacity_s(&self) -> f64 {
        ((self.max_pages - 1) * self.page_samples()) as f64 / self.rate_hz
    }

    /// The index of the oldest sample held, going back no further than `span_s`.
    pub fn start(&self, span_s: f64) -> u64 {
        let full_pages = self.pages.len().checked_sub(1);
        let held = full_pages.map_or(0, |full| full * self.page_samples() + self.filled);
        self.end - (held as u64).min((span_s * self.rate_hz) as u64)
    }

    pub fn clear(&mut self) {
        self.pages.clear();
    }

    /// While it is not recording, it holds nothing and only counts samples.
    pub fn set_recording(&mut self, recording: bool) {
        self.recording = recording;
        if !recording {
            self.clear();
        }
    }

    pub fn push(&mut self, samples: Samples<'_>) {
        self.end += samples.len() as u64;
        let size = self.format.bytes_per_sample();
        let mut bytes = if self.recording { samples.bytes() } else { &[] };
        while !bytes.is_empty() {
            if self.pages.is_empty() || self.filled == self.page_samples() {
                let oldest = (self.pages.len() == self.max_pages).then(|| self.pages.pop_front());
                let shared = self.shared.as_ref().and_then(|memory| Page::shared(memory, bytes));
                self.pages.push_back(shared.or(oldest.flatten()).unwrap_or_else(Page::blank));
                self.filled = 0;
            }
            let (last, filled) = (self.pages.len() - 1, self.filled * size);
            let (piece, rest) = bytes.split_at(bytes.len().min(PAGE_BYTES - filled));
            self.pages[last].extend(filled, piece);
            self.filled += piece.len() / size;
            bytes = rest;
        }
    }

    /// The samples from the index `from` on, which `start` gave.
    pub fn replay(&self, from: u64) -> impl Iterator<Item = Samples<'_>> {
        let size = self.format.bytes_per_sample();
        let skipped = (from - self.start(f64::INFINITY)) as usize * size;
        self.pages.iter().enumerate().skip(skipped / PAGE_BYTES).map(move |(index, page)| {
            let end = if index + 1 == self.pages.len() { self.filled * size } else { PAGE_BYTES };
            let start = skipped.saturating_sub(index * PAGE_BYTES);
            Samples::from_bytes(self.format, &page.bytes()[start..end])
        })
    }
}
