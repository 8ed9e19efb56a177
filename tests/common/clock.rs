//! Simulated radios whose clock error is known, and how well the receiver measures it.
#![allow(dead_code, reason = "the tests and the benchmark each use their own part")]

use std::ops::Range;

use chrono::{TimeZone, Utc};
use longwave::simulation::{Hazard, Impairment, Transmission};
use longwave::{Complex32, Config, Event, Receiver, Samples, Second, Station, Summary, Timebase};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// What happens besides the hazards of real air.
const OTHER_TROUBLES: [&str; 6] =
    ["white noise", "Rayleigh fading", "impulses", "a fade", "lost samples", "a tuner of its own"];

/// A radio that is tuned a little below a station.
#[derive(Debug, Clone)]
pub struct Radio {
    /// Its `carrier_hz` is where a perfect radio would have the carrier.
    pub sent: Transmission,
    pub rate_hz: f64,
    pub duration_s: f64,
    pub one_clock: bool,
    pub live: bool,
    /// How much faster the tuner's oscillator runs than the sampler's.
    pub tuner_ppm: f64,
    pub impairment: Option<Impairment>,
    /// The station is off the air from one place to another.
    pub fade_s: (f64, f64),
    /// At this place so many samples go missing, and nobody says so.
    pub loss: Option<(f64, usize)>,
}

pub struct Measured {
    pub summary: Summary,
    /// Each second, with the error of its `tracked_offset_s`.
    pub seconds: Vec<(Second, f64)>,
}

/// How often the truth lay within twice the stated uncertainty, over some captures.
#[derive(Debug, Default)]
pub struct Coverage {
    pub captures: usize,
    pub refused: usize,
    /// The clock's error and its stated uncertainty, for each capture that gave them.
    pub misses_ppm: Vec<(f64, f64)>,
    /// The share of the dated seconds that were covered, for each capture that had any.
    second_shares: Vec<f64>,
}

impl Coverage {
    pub fn add(&mut self, radio: &Radio, measured: &Measured) {
        self.captures += 1;
        self.refused += usize::from(measured.summary.timebase == Timebase::Refused);
        self.misses_ppm.extend(measured.miss_ppm(radio));
        let (covered, dated) = measured.covered();
        self.second_shares.extend((dated > 0).then(|| covered as f64 / dated as f64));
    }

    pub fn of(radios: impl Iterator<Item = Radio>) -> Self {
        let mut coverage = Self::default();
        radios.for_each(|radio| coverage.add(&radio, &radio.measure()));
        coverage
    }

    pub fn of_clock(&self) -> f64 {
        let covered = self.misses_ppm.iter().filter(|(miss, stated)| *miss < 2.0 * stated);
        covered.count() as f64 / self.misses_ppm.len() as f64
    }

    /// Every capture has the same weight, because its seconds share most of their error.
    pub fn of_seconds(&self) -> f64 {
        self.second_shares.iter().sum::<f64>() / self.second_shares.len() as f64
    }

    pub fn median_uncertainty_ppm(&self) -> f64 {
        let mut stated: Vec<f64> = self.misses_ppm.iter().map(|miss| miss.1).collect();
        stated.sort_by(f64::total_cmp);
        stated.get(stated.len() / 2).copied().unwrap_or(f64::NAN)
    }
}

impl Radio {
    /// One clock, up to 20 ppm off, for 15 minutes.
    pub fn new(station: Station, cn0_dbhz: f64, seed: u64) -> Self {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let start_s = random.random_range(1_500_000_000..2_500_000_000);
        let sent = Transmission {
            station,
            start: Utc.timestamp_opt(start_s, random.random_range(0..1_000_000_000)).unwrap(),
            carrier_hz: random.random_range(20.0..60.0),
            phase_code: true,
            leap: None,
            cn0_dbhz: Some(cn0_dbhz),
            clock_error_ppm: random.random_range(-20.0..20.0),
            fading_hz: 0.0,
            impulses_per_s: 0.0,
            seed,
        };
        let (impairment, fade_s, loss) = (None, (0.0, 0.0), None);
        let (rate_hz, duration_s) = (2400.0, 900.0);
        Self {
            sent,
            rate_hz,
            duration_s,
            one_clock: true,
            live: false,
            tuner_ppm: 0.0,
            impairment,
            fade_s,
            loss,
        }
    }

    /// A capture of 3 to 15 minutes in white noise, with its C/N0 in a band. Seeds take the
    /// stations in turn.
    pub fn in_band(band_dbhz: Range<f64>, seed: u64) -> Self {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(!seed);
        let station = Station::all().nth(seed as usize % Station::all().count()).unwrap();
        let mut radio = Self::new(station, random.random_range(band_dbhz), seed);
        radio.duration_s = 180.0 * 5_f64.powf(random.random());
        (radio.one_clock, radio.sent.phase_code) = (random.random(), random.random());
        // Only a spread code needs the higher rate.
        if !(radio.sent.phase_code && station.name() == "dcf77") {
            radio.rate_hz = 500.0;
        }
        radio
    }

    /// The name of a trouble, and a capture with it: any station, 20 to 60 dB-Hz, 2 to 15 minutes.
    /// Seeds take the troubles in turn.
    pub fn troubled(seed: u64) -> (&'static str, Self) {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(!seed);
        let stations: Vec<Station> = Station::all().collect();
        let station = stations[random.random_range(0..stations.len())];
        let mut radio = Self::new(station, random.random_range(20.0..60.0), seed);
        radio.duration_s = 120.0 * 7.5_f64.powf(random.random());
        (radio.one_clock, radio.sent.phase_code) =
            (random.random_bool(0.8), random.random_bool(0.7));
        let at_s = radio.duration_s * random.random_range(0.2..0.8);
        // Regression tests name seeds, so the families that they draw from stay the same.
        let (hazards, mut decades) =
            (&Hazard::all()[..10], |range| 10_f64.powf(random.random_range(range)));
        let place = seed as usize % (OTHER_TROUBLES.len() + hazards.len());
        let Some(&name) = OTHER_TROUBLES.get(place) else {
            let hazard = hazards[place - OTHER_TROUBLES.len()];
            radio.impairment = Some(hazard.draw(seed));
            return (hazard.name(), radio);
        };
        match name {
            "Rayleigh fading" => radio.sent.fading_hz = decades(-3.0..-1.0),
            "impulses" => radio.sent.impulses_per_s = decades(-1.0..1.5),
            "a fade" => radio.fade_s = (at_s, at_s + decades(0.5..2.3)),
            "lost samples" => radio.loss = Some((at_s, decades(0.0..3.0) as usize)),
            "a tuner of its own" => radio.tuner_ppm = decades(0.0..1.5),
            _ => {}
        }
        (name, radio)
    }

    pub fn measure(&self) -> Measured {
        let Self { sent, rate_hz, .. } = *self;
        let radio_hz = sent.station.carriers_hz().next().unwrap();
        let center_hz = radio_hz - sent.carrier_hz;
        let tuned_hz = center_hz * (1.0 + (sent.clock_error_ppm + self.tuner_ppm) * 1e-6);
        let on_air = Transmission { carrier_hz: radio_hz - tuned_hz, ..sent };
        let mut fill = on_air.begin_with(rate_hz, self.impairment);
        let mut fill_bare = Transmission { cn0_dbhz: None, ..on_air }.begin(rate_hz);

        let mut config = Config::new(rate_hz);
        (config.station, config.center_hz) = (Some(sent.station), Some(center_hz));
        (config.one_clock, config.live) = (self.one_clock, self.live);
        let (mut receiver, mut events) = (Receiver::new(&config).unwrap(), Vec::new());
        let mut samples = vec![Complex32::ZERO; rate_hz as usize];
        let mut bare = samples.clone();
        for second in 0..self.duration_s as u32 {
            let now_s = f64::from(second);
            fill(&mut samples);
            if now_s < self.fade_s.1 {
                fill_bare(&mut bare);
            }
            if (self.fade_s.0..self.fade_s.1).contains(&now_s) {
                samples.iter_mut().zip(&bare).for_each(|(sample, signal)| *sample -= signal);
            }
            let lost = self.loss.filter(|loss| loss.0.floor() == now_s).map_or(0, |loss| loss.1);
            events.extend(receiver.push(Samples::Cf32(&samples[lost..])));
        }
        events.extend(receiver.finish());
        let Some(Event::Summary(summary)) = events.pop() else { panic!("no summary") };
        let seconds = events.into_iter().filter_map(|event| match event {
            Event::Second(second) => Some((second.clone(), self.error_s(second.tracked_offset_s))),
            _ => None,
        });
        Measured { summary, seconds: seconds.collect() }
    }

    /// How far a place in the input lies from the nearest true second.
    fn error_s(&self, offset_s: f64) -> f64 {
        let lost = self.loss.filter(|loss| loss.0.floor() < offset_s).map_or(0, |loss| loss.1);
        let true_s =
            (offset_s + lost as f64 / self.rate_hz) / (1.0 + self.sent.clock_error_ppm * 1e-6);
        let into_s = true_s + f64::from(self.sent.start.timestamp_subsec_nanos()) * 1e-9;
        into_s - into_s.round()
    }
}

impl Measured {
    /// How far the summary's clock error is from the truth, in ppm, and its stated uncertainty.
    pub fn miss_ppm(&self, radio: &Radio) -> Option<(f64, f64)> {
        let miss_ppm = self.summary.clock_error_ppm? - radio.sent.clock_error_ppm;
        Some((miss_ppm.abs(), self.summary.clock_uncertainty_ppm?))
    }

    /// The mean and the standard deviation of the seconds' errors in the second half.
    pub fn bias_and_scatter_s(&self) -> (f64, f64) {
        let late = &self.seconds[self.seconds.len() / 2..];
        let mean = |of: &dyn Fn(f64) -> f64| {
            late.iter().map(|second| of(second.1)).sum::<f64>() / late.len() as f64
        };
        let bias_s = mean(&|error_s| error_s);
        (bias_s, mean(&|error_s| (error_s - bias_s).powi(2)).sqrt())
    }

    /// How many seconds that were given a time lie within twice their stated uncertainty of the
    /// truth, and how many there are.
    pub fn covered(&self) -> (usize, usize) {
        let timed = self.seconds.iter().filter(|second| second.0.utc.is_some());
        let covered = timed.clone().filter(|(it, error_s)| error_s.abs() < 2.0 * it.uncertainty_s);
        (covered.count(), timed.count())
    }
}
