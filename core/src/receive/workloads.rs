//! The detectors and the time search, each on its own, for the benchmarks.

use std::hint::black_box;

use num_complex::Complex32;

use super::detect::{Acquisition, DetectorKind, acquire_matched, acquire_slicer};
use super::dial::Dial;
use super::front::FrontEnd;
use super::timekeeper::Timekeeper;
use super::trace::Tracer;
use super::tracking::{Opening, Prediction, SymbolTracker};
use super::validation::Setup;
use super::{ChannelId, ChannelKind, Config, Detector, Tuning, search};
use crate::station::Station;

/// How much of the signal the detectors look through to find its seconds.
const ACQUISITION_S: f64 = 12.0;

/// A station's signal, as the detectors read it.
pub struct Baseband {
    station: Station,
    front: FrontEnd,
}

impl Baseband {
    pub fn new(station: Station, rate_hz: f64, samples: &[Complex32]) -> Self {
        let (id, kind) = (ChannelId(0), ChannelKind::Carrier);
        let tuning =
            Tuning { id, kind, carrier_hz: 0.0, rate_hz, start_s: 0.0, of_real_input: false };
        let mut front = FrontEnd::new(&tuning, Dial::new(&Config::new(rate_hz), tuning), true);
        samples.chunks(front.block()).for_each(|block| front.push(&mut block.to_vec()));
        Self { station, front }
    }

    fn find(&self, detector: Detector) -> Option<Acquisition> {
        let (stations, from_s) = (&[self.station], self.front.end_s() - ACQUISITION_S);
        match detector {
            Detector::Slicer => {
                acquire_slicer(&self.front, stations, from_s, false, &mut Tracer::new(false)).pop()
            }
            _ => acquire_matched(&self.front, stations, from_s, &mut Tracer::new(false)).0.pop(),
        }
    }

    /// Finds the seconds, reads them all, and says how many there were.
    pub fn detect(&self, detector: Detector) -> usize {
        let Some(Acquisition { mut detector, clock, .. }) = self.find(detector) else { return 0 };
        let (mut clock, mut seconds) = (clock.after(0.5), 0);
        while clock.start_s + 2.0 < self.front.end_s() {
            detector
                .read(&self.front, &clock, None)
                .mark
                .into_iter()
                .for_each(|it| clock.measure(it));
            clock.advance(1);
            seconds += 1;
        }
        seconds
    }

    /// Gives a function that searches all the evidence for the time, and says how many seconds
    /// led to it.
    pub fn time_search(&self) -> impl FnMut() -> usize + use<> {
        let station = self.station;
        let setup =
            Setup { detector: DetectorKind::Matched, live: false, opening: Opening::OfInput };
        let mut timekeeper = Timekeeper::new(station, setup, false);
        if let Some(acquisition) = self.find(Detector::Matched) {
            let mut tracker = SymbolTracker::new(acquisition, 0.0);
            while tracker.can_read(&self.front, 0.0) {
                timekeeper.push(&tracker.read(&self.front, Prediction::default()));
            }
        }
        move || {
            let window = black_box(timekeeper.window());
            let query = search::Query {
                station,
                detector: Detector::Matched,
                window,
                known: None,
                is_final: true,
                other_station_nats_per_s: 0.0,
            };
            let solution = search::Search::default().run(query, &mut Tracer::new(false));
            solution.map_or(0, |_| window.symbols.len())
        }
    }
}
