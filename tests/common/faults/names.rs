//! Whether the receiver names the right station when it has no time.

use chrono::TimeDelta;
use longwave::{Broadcast, Complex32, Config, Event, Receiver, Samples, State, Station};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use super::{Case, Fault, MODULE_RATE_HZ, RATE_HZ, summary};

/// What was named. Of several statuses, the one with the latest variant counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Naming {
    Nothing,
    Right,
    Absent,
}

/// How long a live receiver listens: until the first time is due.
const LIVE_S: f64 = 70.0;

impl Case {
    fn naming(&self, named: Option<Station>) -> Naming {
        match named {
            None => Naming::Nothing,
            Some(it) if it.name() == self.station && self.fault != Fault::Stranger => Naming::Right,
            Some(_) => Naming::Absent,
        }
    }

    /// Half are from the emulator. The rest are from the transmitter, which has the phase codes.
    fn signal(&self, random: &mut Random) -> Vec<Complex32> {
        if self.fault == Fault::Stranger || random.random_bool(0.5) {
            return self.baseband(&self.symbols(|_| {}), random);
        }
        let start = self.minute + TimeDelta::milliseconds((1e3 * self.from_s) as i64);
        let mut broadcast = Broadcast::new(self.station.parse().unwrap(), start, RATE_HZ);
        (broadcast.iq, broadcast.carrier_hz) = (true, Some(random.random_range(-300.0..300.0)));
        (broadcast.cn0_dbhz, broadcast.seed) = (self.cn0_dbhz, random.random());
        let count = (self.length_s * RATE_HZ) as usize;
        match broadcast.transmitter().unwrap().next(count, &mut Vec::new()) {
            Samples::Cf32(samples) => samples.to_vec(),
            _ => unreachable!("a broadcast is IQ"),
        }
    }
}

/// The name in the summary of a weak capture, and an account. `None` if it gave a time.
pub fn of_weak_capture(seed: u64) -> Option<(Naming, String)> {
    let random = &mut Random::seed_from_u64(seed);
    let mut case = Case::draw(Fault::Weak, random);
    case.cn0_dbhz = Some(random.random_range(3.0..15.0));
    case.length_s = random.random_range(60.0..260.0);
    let said = summary(&Config::new(RATE_HZ), Samples::Cf32(&case.signal(random)));
    Some((case.naming(said.station), format!("{case:?}: {}", said.reason?)))
}

/// The worst name that a live receiver gives before it locks, and an account. The input is a
/// carrier of any strength, a module's level, or none of our stations.
pub fn of_live_start(seed: u64) -> (Naming, String) {
    let random = &mut Random::seed_from_u64(seed);
    let mut case =
        Case::draw(if seed.is_multiple_of(4) { Fault::Stranger } else { Fault::Short }, random);
    case.cn0_dbhz = case.cn0_dbhz.map(|_| random.random_range(12.0..50.0));
    case.length_s = LIVE_S;
    let mut config = Config::new(case.cn0_dbhz.map_or(MODULE_RATE_HZ, |_| RATE_HZ));
    config.live = true;
    let mut receiver = Receiver::new(&config).unwrap();
    let events = match case.cn0_dbhz {
        Some(_) => receiver.push(Samples::Cf32(&case.signal(random))),
        None => receiver.push(Samples::F32(&case.levels(&case.symbols(|_| {}), random))),
    };
    let unlocked = |event| match event {
        Event::Status(status) if status.state != State::Locked => Some(status),
        _ => None,
    };
    let statuses: Vec<_> = events.into_iter().filter_map(unlocked).collect();
    let worst = statuses.iter().map(|status| case.naming(status.station)).max();
    (worst.unwrap_or(Naming::Nothing), format!("{case:?}: {statuses:?}"))
}
