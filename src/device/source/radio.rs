//! A radio, through SoapySDR.

use bytemuck::Pod;
use num_complex::Complex;
use soapysdr::Direction::Rx;
use soapysdr::{Device, ErrorCode, Format, RxStream, StreamSample};

use super::tuning::DIRECT_SAMPLING;
use super::{Connection, READ_TIMEOUT, Tuning};
use crate::device::radio::{self, refused};
use crate::dsp::{SampleFormat, Samples};
use crate::error::{Error, Result};
use crate::stream::{Chunk, Source, StreamInfo};

const BUFFER_SAMPLES: usize = 1 << 16;

pub(super) fn connect(args: &str, tuning: &Tuning) -> Result<Connection> {
    let device = radio::open(args)?;
    let driver = device.driver_key().unwrap_or_default();
    let rate_hz = radio::set_rate(&device, Rx, tuning.rate_hz, tuning.least_rate_hz())?;
    let center_hz = tuning.choose_center_hz(rate_hz)?;
    let tuned_hz = center_hz + tuning.upconverter_hz;

    // The declared range is the tuner chip's: it says whether direct sampling is needed, and is
    // no guide to what the radio reaches with it.
    let ranges = device.frequency_range(Rx, 0).unwrap_or_default();
    let is_rtl = format!("{driver},{args}").to_lowercase().split(',').any(names_an_rtl_sdr)
        || device.read_setting(DIRECT_SAMPLING).is_ok_and(|mode| !mode.is_empty());
    let reaches = radio::declares(&ranges, tuned_hz);
    let direct_sampling = is_rtl && !reaches && tuned_hz < 24e6;
    for (key, value) in tuning.settings(direct_sampling) {
        device.write_setting(key, value).map_err(refused(format!("the setting {key}={value}")))?;
    }
    set_front_end(&device, tuning)?;
    tune(&device, tuned_hz, tuning.ppm)?;

    let info = |format| StreamInfo { rate_hz, format, center_hz: Some(center_hz) };
    // The driver's default buffer lasts half a second at this rate, which blurs arrival times.
    let stream_args = if is_rtl && rate_hz < 500e3 { "bufflen=32768" } else { "" };
    let source = match device.native_stream_format(Rx, 0) {
        Ok((Format::CS8, _)) => start::<i8>(&device, stream_args, info(SampleFormat::Cs8)),
        _ => start::<f32>(&device, stream_args, info(SampleFormat::Cf32)),
    }
    .or_else(|_| start::<f32>(&device, "", info(SampleFormat::Cf32)))?;
    let warning = (!reaches && !is_rtl && !ranges.is_empty()).then(|| {
        format!("this radio does not claim to tune to {tuned_hz} Hz; it may need --upconverter")
    });
    let set_up = tuning.describe(rate_hz, center_hz, direct_sampling);
    Ok(Connection { source, description: format!("the radio {driver} {set_up}"), warning })
}

fn names_an_rtl_sdr(word: &str) -> bool {
    matches!(word.trim().trim_start_matches("driver="), "rtlsdr" | "rtltcp")
}

fn set_front_end(device: &Device, tuning: &Tuning) -> Result<()> {
    if let Some(antenna) = &tuning.antenna {
        let offered = device.antennas(Rx, 0).unwrap_or_default();
        if !offered.is_empty() && !offered.contains(antenna) {
            return Err(Error::new(format!("the radio has no antenna called {antenna:?}"))
                .try_this(format!("--antenna with one of {}", offered.join(", "))));
        }
        device.set_antenna(Rx, 0, antenna.as_str()).map_err(refused("that antenna"))?;
    }
    if tuning.agc {
        device.set_gain_mode(Rx, 0, true).map_err(refused("automatic gain"))?;
    }
    if let Some(gain_db) = tuning.gain_db {
        if device.has_gain_mode(Rx, 0).unwrap_or(false) {
            device.set_gain_mode(Rx, 0, false).map_err(refused("manual gain"))?;
        }
        device.set_gain(Rx, 0, gain_db).map_err(refused(format!("a gain of {gain_db} dB")))?;
    }
    Ok(())
}

fn tune(device: &Device, tuned_hz: f64, ppm: Option<f64>) -> Result<()> {
    let parts = device.list_frequencies(Rx, 0).unwrap_or_default();
    let correctable = parts.iter().any(|part| part == "CORR");
    let asked_hz = tuned_hz / (1.0 + ppm.filter(|_| !correctable).unwrap_or(0.0) * 1e-6);
    // SoapySDR spreads a frequency over all the parts, and would take what the others leave over
    // as a correction unless it is told one.
    let args = match ppm {
        Some(ppm) if correctable => {
            let set = device.set_component_frequency(Rx, 0, "CORR", ppm, ());
            set.map_err(refused(format!("a correction of {ppm} ppm")))?;
            "CORR=IGNORE"
        }
        _ => "",
    };
    device.set_frequency(Rx, 0, asked_hz, args).map_err(|error| {
        refused(format!("to tune to {tuned_hz} Hz"))(error)
            .try_this("--upconverter 125M, with an upconverter in front of the radio")
    })
}

fn start<T>(device: &Device, args: &str, info: StreamInfo) -> Result<Box<dyn Source>>
where
    T: Pod + Send,
    Complex<T>: StreamSample,
{
    let mut stream = device.rx_stream_args(&[0], args).map_err(refused("to set up a stream"))?;
    stream.activate(None).map_err(refused("to start its stream"))?;
    let buffer = bytemuck::zeroed_vec(BUFFER_SAMPLES);
    Ok(Box::new(Radio::<T> { stream, buffer, info, counter: Counter::default() }))
}

struct Radio<T>
where
    Complex<T>: StreamSample,
{
    stream: RxStream<Complex<T>>,
    buffer: Vec<Complex<T>>,
    info: StreamInfo,
    counter: Counter,
}

impl<T: Pod + Send> Source for Radio<T>
where
    Complex<T>: StreamSample,
{
    fn info(&self) -> StreamInfo {
        self.info
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        let count = match self.stream.read(&mut [&mut self.buffer], READ_TIMEOUT.as_micros() as i64)
        {
            Ok(0) => return Ok(Chunk::Idle),
            Ok(count) => count.min(BUFFER_SAMPLES),
            Err(error) => {
                return match error.code {
                    ErrorCode::Timeout => Ok(Chunk::Idle),
                    ErrorCode::Overflow | ErrorCode::Corruption => {
                        self.counter = Counter::default();
                        Ok(Chunk::Gap("overflow: the radio dropped samples".to_owned()))
                    }
                    code => Err(Error::new(format!("the radio is disconnected ({code:?})"))),
                };
            }
        };
        if self.counter.skipped(self.stream.time_ns(), count, self.info.rate_hz) {
            return Ok(Chunk::Gap("the radio's timestamps skipped".to_owned()));
        }
        let bytes = bytemuck::cast_slice(&self.buffer[..count]);
        Ok(Chunk::Samples(Samples::from_bytes(self.info.format, bytes), None))
    }
}

/// Finds lost samples from a radio's timestamps, which count from an epoch of its own.
#[derive(Default)]
struct Counter {
    expected_ns: i64,
    /// A driver with no timestamps leaves anything there, so they must first prove exact.
    exact_run: u32,
}

impl Counter {
    fn skipped(&mut self, time_ns: i64, count: usize, rate_hz: f64) -> bool {
        let exact = time_ns.abs_diff(self.expected_ns) as f64 <= 2e9 / rate_hz;
        let skipped = !exact && self.exact_run >= 64;
        self.exact_run = if exact { self.exact_run.saturating_add(1) } else { 0 };
        self.expected_ns = time_ns.saturating_add((count as f64 * 1e9 / rate_hz) as i64);
        skipped
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_exact_timestamps_are_believed() {
        let skips = |stamp: fn(i64) -> i64| {
            let mut counter = Counter::default();
            (0..300).filter(|&n| counter.skipped(stamp(n), 1000, 250e3)).collect::<Vec<_>>()
        };
        assert_eq!(skips(|n| n * 4_000_000 + if n >= 100 { 50_000 } else { 0 }), [100]);
        assert!(skips(|_| 0).is_empty());
        assert!(skips(|n| n * 4_000_000 + n % 3 * 100_000).is_empty());
    }
}
