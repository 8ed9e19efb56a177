//! Stations among noise and interference, and what the tuner makes of them.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::dsp::Quantiser;
use crate::dsp::{SampleFormat, Samples};
use crate::receive::tuner::channel::CAPTURE_RANGE_HZ;
use crate::receive::{Band, ChannelKind, Config, Tuner, Tuning};
use crate::transmit::{ChannelModel, Signal, Transmitter};

const PIECE: usize = 4096;

/// The noise in each stored number, as a share of full scale.
const DEVIATION: f64 = 0.02;

/// Every strength is a C/N0 against the scene's one noise floor.
pub struct Scene {
    pub config: Config,
    pub clock_error_ppm: f64,
    format: SampleFormat,
    random: Xoshiro256PlusPlus,
    stations: Vec<Transmitter>,
    /// Each tone's next sample, and its turn to the one after.
    tones: Vec<(Complex64, Complex64)>,
    elapsed: u64,
    tuner: Option<Tuner>,
    pub channels: Vec<Opened>,
}

/// One channel of the tuner's output.
#[derive(Debug, Clone, Copy)]
pub struct Opened {
    pub tuning: Tuning,
    pub closed: bool,
    pub samples: usize,
}

impl Scene {
    pub fn new(format: SampleFormat, rate_hz: f64) -> Self {
        Self {
            config: Config::new(rate_hz),
            clock_error_ppm: 0.0,
            format,
            random: Xoshiro256PlusPlus::seed_from_u64(0),
            stations: Vec::new(),
            tones: Vec::new(),
            elapsed: 0,
            tuner: None,
            channels: Vec::new(),
        }
    }

    pub fn seed(&mut self, seed: u64) -> &mut Self {
        self.random = Xoshiro256PlusPlus::seed_from_u64(seed);
        self
    }

    fn amplitude(&self, cn0_dbhz: f64) -> f64 {
        let parts = if self.format.is_complex() { 2.0 } else { 4.0 };
        DEVIATION * (parts * 10f64.powf(cn0_dbhz / 10.0) / self.config.rate_hz).sqrt()
    }

    /// Puts a station on the air, from now on.
    pub fn station(&mut self, name: &str, carrier_hz: f64, cn0_dbhz: f64) -> &mut Self {
        let unix_ms = self.random.random_range(1_700_000_000_000..1_800_000_000_000);
        let start = chrono::DateTime::from_timestamp_millis(unix_ms).unwrap();
        let signal = Signal {
            iq: self.format.is_complex(),
            amplitude: self.amplitude(cn0_dbhz),
            ..Signal::new(name.parse().unwrap(), start, self.config.rate_hz, carrier_hz)
        };
        let channel =
            ChannelModel { clock_error_ppm: self.clock_error_ppm, ..ChannelModel::default() };
        self.stations.push(Transmitter::new(&signal, &channel));
        self
    }

    pub fn tone(&mut self, frequency_hz: f64, cn0_dbhz: f64) -> &mut Self {
        let phase = self.random.random_range(0.0..TAU);
        let turn = Complex64::cis(TAU * frequency_hz / self.config.rate_hz);
        self.tones.push((Complex64::from_polar(self.amplitude(cn0_dbhz), phase), turn));
        self
    }

    /// The next samples, as real numbers or pairs of I and Q.
    pub fn numbers(&mut self, count: usize) -> Vec<f32> {
        let parts = 1 + usize::from(self.format.is_complex());
        let noise = |_| DEVIATION as f32 * self.random.sample::<f32, _>(StandardNormal);
        let mut sums: Vec<f32> = (0..count * parts).map(noise).collect();
        let mut signal = vec![0.0; sums.len()];
        for station in &mut self.stations {
            station.fill(&mut signal);
            sums.iter_mut().zip(&signal).for_each(|(sum, x)| *sum += x);
        }
        for (tone, turn) in &mut self.tones {
            for sample in sums.chunks_mut(parts) {
                sample.iter_mut().zip([tone.re, tone.im]).for_each(|(sum, x)| *sum += x as f32);
                *tone *= *turn;
            }
        }
        sums
    }

    /// Runs the tuner on so many more seconds.
    pub fn run(&mut self, duration_s: f64) -> &mut Self {
        let end = self.elapsed + (duration_s * self.config.rate_hz) as u64;
        let (mut quantiser, mut bands) = (Quantiser::new(self.format), Vec::new());
        while self.elapsed < end {
            let count = PIECE.min((end - self.elapsed) as usize);
            let numbers = self.numbers(count);
            let floats = match self.format.is_complex() {
                true => Samples::Cf32(bytemuck::cast_slice::<_, Complex32>(&numbers)),
                false => Samples::F32(&numbers),
            };
            let tuner = self.tuner.get_or_insert_with(|| Tuner::new(&self.config));
            tuner.push(quantiser.convert(floats), &mut bands);
            self.elapsed += count as u64;
            bands.drain(..).for_each(|band| self.note(band));
        }
        self
    }

    fn note(&mut self, band: Band) {
        match band {
            Band::Open(tuning) => {
                assert_eq!(tuning.id.0 as usize, self.channels.len());
                self.channels.push(Opened { tuning, closed: false, samples: 0 });
            }
            Band::Samples(id, samples) => {
                let channel = &mut self.channels[id.0 as usize];
                assert!(!channel.closed && samples.iter().all(|sample| sample.is_finite()));
                channel.samples += samples.len();
            }
            Band::Close(id) => self.channels[id.0 as usize].closed = true,
            Band::Retune { .. } | Band::Turn(..) | Band::Health(_) | Band::Gap { .. } => {}
        }
    }

    /// The carrier channels that are open now.
    pub fn open(&self) -> Vec<Opened> {
        let open = |one: &&Opened| !one.closed && one.tuning.kind == ChannelKind::Carrier;
        self.channels.iter().filter(open).copied().collect()
    }

    /// The open channel in which the decoder would find a carrier.
    #[track_caller]
    pub fn channel_on(&self, carrier_hz: f64) -> Opened {
        let near = |one: &Opened| (one.tuning.carrier_hz - carrier_hz).abs() < CAPTURE_RANGE_HZ;
        let found = self.open().into_iter().find(near);
        found.unwrap_or_else(|| panic!("no channel on {carrier_hz} Hz: {:#?}", self.channels))
    }

    /// Asserts that these carriers have had a channel from the first sample, and nothing else has one.
    #[track_caller]
    pub fn assert_only(&self, carriers_hz: &[f64]) {
        for &carrier_hz in carriers_hz {
            let channel = self.channel_on(carrier_hz);
            assert_eq!(channel.tuning.start_s, 0.0, "{:#?}", self.channels);
            let sent_s = channel.samples as f64 / channel.tuning.rate_hz;
            assert!(self.elapsed as f64 / self.config.rate_hz - sent_s < 1.5, "{channel:?}");
        }
        assert_eq!(self.open().len(), carriers_hz.len(), "{:#?}", self.channels);
    }
}
