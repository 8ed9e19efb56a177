//! The detectors and the time search, each on its own, for the benchmarks.

use std::hint::black_box;

use num_complex::Complex32;

use super::detect::{Acquisition, acquire_matched, acquire_slicer};
use super::front::FrontEnd;
use super::track::Track;
use super::validation::Opening;
use super::{ChannelId, ChannelKind, Detector, Tuning, search};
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
        let mut front = FrontEnd::new(
            &tuning,
            crate::receive::dial::Dial::new(&crate::Config::new(rate_hz), tuning),
            true,
        );
        samples.chunks(front.block()).for_each(|block| front.push(&mut block.to_vec()));
        Self { station, front }
    }

    fn find(&self, detector: Detector) -> Option<Acquisition> {
        let (stations, from_s) = (&[self.station], self.front.end_s() - ACQUISITION_S);
        match detector {
            Detector::Slicer => acquire_slicer(
                &self.front,
                stations,
                from_s,
                false,
                &mut crate::receive::trace::Tracer::new(false),
            )
            .pop(),
            _ => acquire_matched(
                &self.front,
                stations,
                from_s,
                &mut crate::receive::trace::Tracer::new(false),
            )
            .0
            .pop(),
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
        let mut track =
            self.find(Detector::Matched).map(|find| Track::new(find, 0.0, false, Opening::OfInput));
        track.iter_mut().for_each(|track| track.catch_up(&self.front, 0.0, &[]));
        move || {
            let Some(track) = &track else { return 0 };
            let window = black_box(track.reader.window());
            search::Search::default()
                .run(
                    search::Query {
                        station: track.station,
                        detector: Detector::Matched,
                        window,
                        known: None,
                        is_final: true,
                        other_station_nats_per_s: 0.0,
                    },
                    &mut crate::receive::trace::Tracer::new(false),
                )
                .map_or(0, |_| window.symbols.len())
        }
    }
}
