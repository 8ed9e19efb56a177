//! The tuner's interface, and the schedule on which its parts run.
//!
//! Samples go to every filter as they arrive. Decisions are made only at ticks, which come once a
//! second, or ten times a second if the input is live or the history is short.

use super::allocator::ChannelAllocator;
use super::analyzer::{Analyzer, is_wideband};
use super::candidate::Candidate;
use super::carrier_search::{Acquisition, CarrierSearch};
use super::channel::BandWriter;
use super::health::HealthMeter;
use super::history::{History, Memory};
use super::level::LevelChannel;
use super::prior::FrequencyPlan;
use crate::dsp::{Decimator, Downconverter, Forecast, Prepared, SampleFormat, Samples};
use crate::receive::band::{Band, InputHealth};
use crate::receive::config::Config;

/// The filters read the input in turn, in pieces of this size. Derived: a piece fits in a
/// processor's level 2 cache.
const PIECE_BYTES: usize = 1 << 18;

/// A real input at a lower rate can only be a receiver module's level. Derived: the lowest rate
/// supported for a tone is 200 S/s, less a margin for clock error.
const MIN_TONE_RATE_HZ: f64 = 199.0;

/// The fast search continues after the first station is found, to find others. It ends after this
/// time or this number of samples, whichever comes first. Empirical: they trade processor time for
/// the delay in finding a second station, and the tests with several stations exercise them.
const FAST_SEARCH_S: f64 = 30.0;
const FAST_SEARCH_SAMPLES: f64 = 4e6;

/// Turns samples into [`Band`]s.
pub struct Tuner {
    config: Config,
    next_id: u32,
    /// Created from the first samples, which show the format.
    stream: Option<Stream>,
}

impl Tuner {
    pub fn new(config: &Config) -> Self {
        Self { config: config.clone(), next_id: 0, stream: None }
    }

    /// Takes the next samples and appends the output to `bands`. A change of sample format closes
    /// all channels and starts a new search.
    pub fn push(&mut self, mut samples: Samples<'_>, bands: &mut Vec<Band>) {
        if samples.is_empty() {
            return;
        }
        let (out, format) = (&mut BandWriter::new(bands, &mut self.next_id), samples.format());
        let previous = self.stream.take_if(|stream| stream.input.format != format);
        let start = previous.map_or(0, |stream| stream.close(out));
        let stream =
            self.stream.get_or_insert_with(|| Stream::new(&self.config, format, start, out));
        let max_piece = PIECE_BYTES / format.bytes_per_sample();
        while !samples.is_empty() {
            let to_tick = stream.samples_to_tick();
            let (piece, rest) = samples.split_at(samples.len().min(to_tick).min(max_piece));
            stream.push(piece);
            if piece.len() == to_tick {
                stream.tick(out);
            }
            samples = rest;
        }
    }

    /// The index of the next sample.
    pub fn position(&self) -> u64 {
        self.stream.as_ref().map_or(0, |stream| stream.input.end())
    }

    /// The filters that read the input at present, for other threads to run on later samples.
    pub fn forecast(&mut self) -> Forecast {
        Forecast::new(self.position(), self.stream.iter_mut().flat_map(Stream::first_stages))
    }

    /// Gives the same bands as [`Tuner::push`], with less work. The samples lie in `memory`, which
    /// is held instead of a copy, and `prepared` is what any earlier forecast made of them.
    pub fn push_lent(
        &mut self,
        samples: Samples<'_>,
        memory: Memory,
        mut prepared: Prepared,
        bands: &mut Vec<Band>,
    ) {
        if let Some(stream) = &mut self.stream {
            stream.first_stages().for_each(|stage| prepared.hand_to(stage));
            stream.input.share(memory);
        }
        self.push(samples, bands);
    }

    /// Says that samples are missing here.
    pub fn gap(&mut self, bands: &mut Vec<Band>) {
        let Some(stream) = &mut self.stream else { return };
        let out = &mut BandWriter::new(bands, &mut self.next_id);
        // A channel opened later could not be told of this gap, so none may start before it.
        stream.allocator.open_all_waiting(&stream.input, out);
        stream.send(out);
        stream.input.clear();
        bands.push(Band::Gap { at_s: stream.input.now_s() });
    }

    /// Flushes all channels at the end of the input, and reports the input's health.
    pub fn finish(&mut self, bands: &mut Vec<Band>) {
        let health = match self.stream.take() {
            Some(mut stream) => stream.finish(&mut BandWriter::new(bands, &mut self.next_id)),
            None => InputHealth { silent: true, ..InputHealth::default() },
        };
        bands.push(Band::Health(health));
    }
}

/// The tuner's state for a run of samples in one format.
struct Stream {
    input: History,
    meter: HealthMeter,
    level: Option<LevelChannel>,
    search: CarrierSearch,
    allocator: ChannelAllocator,
    live: bool,
    ticks_per_s: u64,
    /// The number of ticks since the start of the input.
    tick: u64,
    /// How long the fast search continues after `unacquired_s`, the last time with no station.
    fast_search_s: f64,
    unacquired_s: f64,
}

impl Stream {
    fn new(config: &Config, format: SampleFormat, start: u64, out: &mut BandWriter<'_>) -> Self {
        let (rate_hz, complex) = (config.rate_hz, format.is_complex());
        let input = History::new(format, rate_hz, start);
        let plan = FrequencyPlan::new(config, complex);
        let level_only =
            !complex && config.carrier_hz.map_or(rate_hz < MIN_TONE_RATE_HZ, |hz| hz == 0.0);
        // A real input has each tone at both signs. The positive one has the transmitted phase.
        let given_hz =
            config.carrier_hz.filter(|_| !level_only).map(|hz| if complex { hz } else { hz.abs() });
        let (search, fast_search_s) = match given_hz {
            Some(carrier_hz) => (CarrierSearch::around(carrier_hz, &input), 0.0),
            None if level_only => (CarrierSearch::default(), FAST_SEARCH_S),
            None => (CarrierSearch::everywhere(&plan.carriers, &input), FAST_SEARCH_S),
        };
        // With a short history, a carrier's start would be lost while waiting for a whole second.
        let ticks_per_s = if config.live || input.is_short() { 10 } else { 1 };
        let mut stream = Self {
            meter: HealthMeter::new(rate_hz),
            allocator: ChannelAllocator::new(plan, given_hz, &input, out),
            level: (!complex && given_hz.is_none()).then(|| LevelChannel::open(&input, out)),
            search,
            live: config.live,
            ticks_per_s,
            tick: (input.now_s() * ticks_per_s as f64) as u64,
            fast_search_s: fast_search_s.min(FAST_SEARCH_SAMPLES / rate_hz),
            unacquired_s: input.now_s(),
            input,
        };
        stream.input.set_recording(!level_only);
        stream.schedule_search();
        stream
    }

    fn samples_to_tick(&self) -> usize {
        let tick_s = (self.tick + 1) as f64 / self.ticks_per_s as f64;
        let tick_index = (tick_s * self.input.rate_hz).ceil() as u64;
        tick_index.saturating_sub(self.input.end()).max(1) as usize
    }

    /// The first decimator of every filter that reads the input.
    fn first_stages(&mut self) -> impl Iterator<Item = &mut Decimator> {
        let carriers = self.allocator.candidates().map(Candidate::converter);
        let level = self.level.as_mut().map(|level| &mut level.channel.converter);
        let zooms = self.search.analyzers().filter_map(Analyzer::converter);
        carriers.chain(level).chain(zooms).filter_map(Downconverter::first_stage)
    }

    fn push(&mut self, samples: Samples<'_>) {
        self.allocator.candidates().for_each(|candidate| candidate.push(samples));
        if let Some(level) = &mut self.level {
            level.channel.push(samples);
        }
        self.search.analyzers().for_each(|analyzer| analyzer.push(samples));
        self.input.push(samples);
        self.meter.push(samples);
    }

    fn tick(&mut self, out: &mut BandWriter<'_>) {
        self.tick += 1;
        let now_s = self.input.now_s();
        let whole_second = self.tick.is_multiple_of(self.ticks_per_s);
        if whole_second || self.live {
            self.send(out);
        }
        let needs_zoom = |peak: &_, bin_hz| self.allocator.needs_zoom(peak, bin_hz, now_s);
        let peaks = self.search.peaks(&self.input, needs_zoom);
        self.allocator.admit(peaks, &self.input, out);
        if whole_second {
            // The level channel closes when the input proves to hold a carrier instead.
            let has_carrier = self.allocator.has_established_channel();
            if let Some(mut level) = self.level.take_if(|level| has_carrier && level.is_idle()) {
                level.channel.close(out);
            }
            let level_spurs = self.level.as_ref().and_then(LevelChannel::spurs);
            self.allocator.review(level_spurs, &self.input, out);
        }
        self.allocator.open_best(&self.input, out);
        self.schedule_search();
        if whole_second {
            let health = self.meter.report(now_s);
            if !(self.live && self.meter.is_undecided(now_s)) {
                out.bands.push(Band::Health(health));
            }
        }
    }

    fn send(&mut self, out: &mut BandWriter<'_>) {
        self.allocator.candidates().for_each(|candidate| candidate.send(out));
        if let Some(level) = &mut self.level {
            level.send(out);
        }
    }

    /// Chooses between the fast search and the background search.
    fn schedule_search(&mut self) {
        let now_s = self.input.now_s();
        let acquisition = self.allocator.acquisition(now_s);
        if acquisition != Acquisition::Acquired {
            self.unacquired_s = now_s;
        }
        let fast = now_s - self.unacquired_s <= self.fast_search_s;
        self.search.schedule(fast, acquisition, &self.input);
        if is_wideband(self.input.rate_hz) {
            // Copying a wideband input costs as much as filtering it. The history is therefore
            // kept only in the fast search, and only if it will last until that search starts.
            let too_early = self.search.is_deferred() && self.input.is_short();
            self.input.set_recording(fast && !too_early);
        }
    }

    fn finish(&mut self, out: &mut BandWriter<'_>) -> InputHealth {
        self.allocator.open_all_waiting(&self.input, out);
        self.allocator.candidates().for_each(|candidate| candidate.finish(out));
        if let Some(level) = &mut self.level {
            level.channel.finish();
            level.send(out);
        }
        self.meter.final_report(self.input.now_s())
    }

    /// Closes every channel, and returns the index of the next sample.
    fn close(mut self, out: &mut BandWriter<'_>) -> u64 {
        self.finish(out);
        self.allocator.candidates().for_each(|candidate| candidate.close(out));
        if let Some(level) = &mut self.level {
            level.channel.close(out);
        }
        self.input.end()
    }
}
