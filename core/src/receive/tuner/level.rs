//! The level channel: a real input, lowpass filtered. It is the signal if the input is the logic
//! output of a receiver module.

use num_complex::Complex32;

use super::channel::{BandWriter, Channel};
use super::history::History;
use super::keying::{IntegrateAndDump, KeyingDetector};
use super::spurs::SpurModel;
use crate::receive::band::ChannelKind;

pub(super) struct LevelChannel {
    pub channel: Channel,
    keying: KeyingDetector,
    cells: IntegrateAndDump,
}

impl LevelChannel {
    /// Opens the channel at the input's next sample.
    pub fn open(input: &History, out: &mut BandWriter<'_>) -> Self {
        let channel = Channel::open(ChannelKind::Level, 0.0, input, input.end(), out);
        let cells = IntegrateAndDump::new(channel.tuning.rate_hz, channel.tuning.start_s);
        Self { channel, keying: KeyingDetector::default(), cells }
    }

    pub fn send(&mut self, out: &mut BandWriter<'_>) {
        let detect = |cell, mean: Complex32| self.keying.push(cell, mean.re.into());
        self.channel.send(out, |samples| self.cells.push(samples, detect));
    }

    /// Whether the level shows no sign of keying, and was never keyed for long. The second
    /// condition keeps a module's channel through a period of bad reception.
    pub fn is_idle(&self) -> bool {
        self.keying.z_score() < 2.0 && !self.keying.is_established()
    }

    /// A keyed level acts as a carrier at 0 Hz, and its harmonics are that carrier's sidebands.
    pub fn spurs(&self) -> Option<SpurModel> {
        // The factor converts the pattern's RMS value to a generous bound on the pulse height.
        let power = (8.0 * self.keying.pattern_rms()).powi(2);
        let model = SpurModel { frequency_hz: 0.0, power, keyed: true, phase_keyed: false };
        self.keying.is_keyed().then_some(model)
    }
}
