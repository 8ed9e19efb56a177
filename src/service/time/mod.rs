//! From the receiver's seconds to the true time on this machine's clocks. Nothing here does I/O or
//! reads a clock, so a week of it runs in a test.

mod choice;
mod consensus;
mod fit;
mod gps;
mod guard;
mod jitter;
mod place;

use choice::{Choice, MAX_UNCERTAINTY_S};
use consensus::{Consensus, Dispute};
use fit::Fit;
pub(crate) use gps::Arrivals;
use guard::{Guard, Mark, Verdict};
pub(crate) use jitter::Jitter;
pub(crate) use place::Location;

use crate::device::clock::Reading;
use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Event, Second, State};
use crate::station::Leap;

/// A second is reported up to two seconds after it began, and a device's buffer adds to that.
const FRESH_S: f64 = 4.5;

/// The true time, as one confirmed second gave it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fix {
    mark: Mark,
    /// True seconds per steady second.
    rate: f64,
    /// The receiver's place if it is known, and otherwise the transmitter's.
    location: Location,
}

/// The start of a true second: what every time output is given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Tick {
    pub unix_s: i64,
    /// True time less system time.
    pub system_offset_s: f64,
    pub leap_today: Option<Leap>,
    pub location: Location,
}

impl Fix {
    /// The true time in Unix seconds.
    pub fn unix_s(&self, steady_s: f64) -> f64 {
        self.mark.unix_s as f64 + (steady_s - self.mark.steady_s) * self.rate
    }

    /// True time less system time. It is measured afresh, so it follows steps and slews.
    pub fn system_offset_s(&self, now: Reading) -> f64 {
        self.unix_s(now.steady_s) - now.system_s
    }

    /// When a true second begins, unless that is too far on to vouch for.
    pub fn due_s(&self, unix_s: i64) -> Option<f64> {
        let ahead_s = (unix_s - self.mark.unix_s) as f64;
        let safe = ahead_s <= FRESH_S && guard::same_month(self.mark.unix_s, unix_s);
        safe.then(|| self.mark.steady_s + ahead_s / self.rate)
    }

    /// The second that has just begun.
    pub fn tick(&self, unix_s: i64, now: Reading) -> Tick {
        let (leap_today, location) = (self.mark.leap_today, self.location);
        Tick { unix_s, system_offset_s: self.system_offset_s(now), leap_today, location }
    }
}

/// How the system clock stands against the time, over some seconds.
pub(crate) struct Comparison {
    pub fix: Fix,
    pub now: Reading,
    pub jitter_s: Option<f64>,
    /// Where the time comes from.
    pub transmitter: TransmitterId,
}

/// What lies between the transmitter's second and our samples.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Delays {
    pub hardware_s: f64,
    pub location: Option<Location>,
}

const UNPACED: &str = "the input has not kept real time";
const LATE: &str = "the seconds come too late";

/// Decides, second by second, whether there is a time fit for a clock.
#[derive(Debug, Default)]
pub(crate) struct Keeper {
    delays: Delays,
    choice: Choice,
    consensus: Consensus,
    fit: Fit,
    guard: Guard,
    fix: Option<Fix>,
    holding: bool,
    /// Two signals disagree, or did so at the last time that was heard.
    is_disputed: bool,
    /// Why the last second gave no fix.
    unfit: Option<&'static str>,
}

impl Keeper {
    pub fn new(delays: Delays) -> Self {
        Self { delays, ..Self::default() }
    }

    /// Notes that the input reached `offset_s` at `steady_s` if `stamped`, and otherwise no later.
    pub fn arrival(&mut self, offset_s: f64, steady_s: f64, stamped: bool) {
        self.fit.arrival(offset_s, steady_s, stamped);
    }

    pub fn gap(&mut self, offset_s: f64) {
        self.fit.gap(offset_s);
        // Places in the input do not compare across a gap.
        self.consensus = Consensus::default();
        self.fix = None;
    }

    /// The time, if it is confirmed and fresh.
    pub fn fix(&self, steady_s: f64) -> Option<Fix> {
        self.fix.filter(|fix| (0.0..=FRESH_S).contains(&(steady_s - fix.mark.steady_s)))
    }

    /// The transmitter whose seconds are served, or would be if they were fit for a clock.
    pub fn followed(&self) -> Option<TransmitterId> {
        self.choice.followed
    }

    /// Whether an event is a minute or a second of another transmitter than the one followed.
    pub fn is_aside(&self, event: &Event) -> bool {
        matches!(event, Event::Second(_) | Event::Minute(_))
            && self.followed().is_some_and(|it| Some(it) != TransmitterId::of_event(event))
    }

    /// Whether a confirmed time is being held back because it jumped, or another signal disagrees.
    pub fn is_holding(&self) -> bool {
        self.holding || self.is_disputed
    }

    /// Takes an event that came at `steady_s`. Gives a line for the log when a time is held back
    /// or let through.
    pub fn event(&mut self, event: &Event, steady_s: f64) -> Option<String> {
        self.consensus.note(event);
        let dispute = self.consensus.dispute();
        let was_disputed = std::mem::replace(&mut self.is_disputed, dispute.is_some());
        if let Some(Dispute { stations: [first, second], lead_s }) = dispute {
            // The guard sees none of these seconds, so that it establishes neither time.
            self.fix = None;
            return (!was_disputed).then(|| {
                format!(
                    "a signal of {second} differs by {lead_s:+.3} s from one of {first}, so the \
                     time is held back while both are heard"
                )
            });
        }
        let line = self.follow(event, steady_s);
        line.or_else(|| was_disputed.then(|| "the signals no longer disagree".to_owned()))
    }

    fn follow(&mut self, event: &Event, steady_s: f64) -> Option<String> {
        match event {
            Event::Second(second) => {
                let followed = self.choice.take(second)?;
                return self.second(&followed, steady_s);
            }
            Event::Status(status) if status.state == State::Lost => self.fix = None,
            _ => {}
        }
        None
    }

    /// A second's true time, when it began by the steady clock, and the place to report. Or else
    /// why it is not fit for a clock.
    fn date(&self, second: &Second, steady_s: f64) -> Result<(i64, f64, Location), &'static str> {
        let unix_s = match (second.utc, second.basis) {
            (Some(utc), Some(Basis::Confirmed)) => utc.timestamp(),
            (_, Some(Basis::Holdover)) => return Err("the signal has faded"),
            _ => return Err("the time is not confirmed"),
        };
        if second.uncertainty_s > MAX_UNCERTAINTY_S {
            return Err("the seconds are too ragged to place");
        }
        let (location, path_s) = self.path(second.into()).ok_or("the transmitter is unknown")?;
        let heard_s = self.fit.steady_s(second.tracked_offset_s).ok_or(UNPACED)?;
        let began_s = heard_s - self.delays.hardware_s - path_s;
        if steady_s - began_s > FRESH_S {
            return Err(LATE);
        }
        Ok((unix_s, began_s, location))
    }

    /// Why there is no time fit for a clock.
    pub fn why_unfit(&self) -> &'static str {
        self.unfit.unwrap_or(LATE)
    }

    fn second(&mut self, second: &Second, steady_s: f64) -> Option<String> {
        self.fix = None;
        let dated = self.date(second, steady_s);
        self.unfit = dated.err();
        let (unix_s, began_s, location) = dated.ok()?;
        let mark = Mark { unix_s, steady_s: began_s, leap_today: second.leap_today };
        let verdict = self.guard.judge(mark);
        let was_holding =
            std::mem::replace(&mut self.holding, matches!(verdict, Verdict::Held { .. }));
        let fix = Fix { mark, rate: self.guard.rate(), location };
        self.fix = (!self.holding).then_some(fix);
        match verdict {
            Verdict::Held { jump_s, wait_s } if !was_holding => Some(format!(
                "the time jumped by {jump_s:+.3} s against the established lock, and is held back \
                 unless it stays for {} min",
                wait_s.div_ceil(60)
            )),
            Verdict::Adopted { jump_s } => {
                Some(format!("the jump of {jump_s:+.3} s has stayed, and is accepted"))
            }
            Verdict::Agrees if was_holding => {
                Some("the time agrees with the established lock again".to_owned())
            }
            _ => None,
        }
    }

    /// The place to report, and the delay of the path that is to be taken out. Where nothing says
    /// which of a station's transmitters is heard, the nearest is the likeliest. Where the
    /// receiver's place is unknown, only the difference between transmitters can be taken out.
    fn path(&self, id: TransmitterId) -> Option<(Location, f64)> {
        let mut sites = (id.station.sites().iter())
            .filter(|site| id.frequency_hz.is_none_or(|hz| hz == site.carrier_hz));
        Some(match self.delays.location {
            Some(here) => (here, sites.map(|site| here.path_s(site.into())).reduce(f64::min)?),
            None => (sites.next()?.into(), self.choice.excess_path_s(id)),
        })
    }
}

#[cfg(test)]
impl Fix {
    /// A true second that began at `steady_s`.
    pub fn example(unix_s: i64, steady_s: f64) -> Self {
        let location = Location { latitude_deg: 0.0, longitude_deg: 0.0 };
        Self { mark: Mark { unix_s, steady_s, leap_today: None }, rate: 1.0, location }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Samples;
    use crate::receive::{Config, Receiver};
    use crate::station::{Selection, Station};

    const EPOCH_S: i64 = 1_800_000_000;

    /// A real receiver's first confirmed second, from a DCF77 module.
    fn confirmed_second() -> Second {
        let station: Station = "dcf77".parse().unwrap();
        let mut config = Config::new(100.0);
        config.live = true;
        let mut receiver = Receiver::new(&config).unwrap();
        let start = |minute: i64| chrono::DateTime::from_timestamp(1_800_000_000 + 60 * minute, 0);
        let symbols = (0..5).flat_map(|minute| station.encode(start(minute).unwrap()).into_bytes());
        let mut events = symbols.flat_map(|symbol| {
            let low_cells = if symbol == b'-' { 0 } else { 10 * (symbol - b'0' + 1) };
            let levels: Vec<f32> = (0..100).map(|cell| f32::from(cell >= low_cells)).collect();
            receiver.push(Samples::F32(&levels))
        });
        let confirmed = |event| match event {
            Event::Second(second) if second.basis == Some(Basis::Confirmed) => Some(second),
            _ => None,
        };
        events.find_map(confirmed).unwrap()
    }

    #[test]
    fn there_is_no_fix_while_two_stations_disagree() {
        let (example, mut keeper) = (confirmed_second(), Keeper::default());
        let (mut unserved, mut lines) = (Vec::new(), Vec::new());
        for n in 0..400 {
            let (at_s, now_s) = (n as f64, n as f64 + 1.0);
            keeper.arrival(now_s, now_s, true);
            let other = (100..200).contains(&n).then_some(("msf", 3600));
            for (name, ahead_s) in [("dcf77", 0)].into_iter().chain(other) {
                let mut second = example.clone();
                (second.station, second.frequency_hz) = (name.parse().unwrap(), None);
                second.utc = example.utc.map(|utc| utc + chrono::TimeDelta::seconds(n + ahead_s));
                (second.tracked_offset_s, second.uncertainty_s) = (at_s, 1e-4);
                lines.extend(keeper.event(&Event::Second(second), now_s));
            }
            unserved.extend((n >= 70 && keeper.fix(now_s).is_none()).then_some(n));
        }
        assert_eq!(unserved, Vec::from_iter(100..329));
        assert!(lines.len() == 2 && lines[0].contains("+3600.000 s"), "{lines:?}");
    }

    /// Second `n` of a station or a transmitter, confirmed and heard `path_s` after it began.
    fn heard(example: &Second, name: &str, n: i64, path_s: f64) -> Second {
        let Selection { station, site } = name.parse().unwrap();
        let mut second = example.clone();
        (second.station, second.frequency_hz) = (station, site.map(|site| site.carrier_hz));
        second.utc = chrono::DateTime::from_timestamp(EPOCH_S + n, 0);
        (second.tracked_offset_s, second.uncertainty_s) = (n as f64 + path_s, 1e-4);
        second
    }

    #[test]
    fn a_fade_changes_the_transmitter_without_a_pause_or_a_step() {
        let example = confirmed_second();
        let tokyo: Location = "35.68,139.77".parse().unwrap();
        for (names, location) in
            [(["jjy40", "jjy60"], Some(tokyo)), (["jjy60", "jjy40"], None), (["bpc", "wwvb"], None)]
        {
            let site = |name: &str| name.parse::<Selection>().unwrap().site.unwrap();
            let paths_s = names.map(|name| tokyo.path_s(site(name).into()));
            let mut keeper = Keeper::new(Delays { hardware_s: 0.0, location });
            for n in 0..600 {
                let now_s = n as f64 + 1.5;
                keeper.arrival(now_s, now_s, true);
                // Every 100 s the other transmitter is in holdover, after 20 s with both.
                let faded = (n % 100 >= 20).then_some(n as usize / 100 % 2);
                for index in 0..2 {
                    let mut second = heard(&example, names[index], n, paths_s[index]);
                    second.basis =
                        second.basis.filter(|_| faded != Some(index)).or(Some(Basis::Holdover));
                    assert_eq!(keeper.event(&Event::Second(second), now_s), None);
                    if n >= 10 {
                        let served_s = keeper.fix(now_s).unwrap().unix_s(now_s) - EPOCH_S as f64;
                        let late_s = if location.is_some() { 0.0 } else { paths_s[0] };
                        assert!((now_s - served_s - late_s).abs() < 1e-5, "{names:?} at {n} s");
                    }
                }
            }
        }
    }

    #[test]
    fn only_a_clearly_stronger_transmitter_takes_over() {
        let (example, mut keeper) = (confirmed_second(), Keeper::default());
        let followed_hz =
            [(0, 30.0), (1, 34.0), (2, 37.0), (3, 27.0), (4, 23.0)].map(|(n, cn0_dbhz)| {
                for (name, cn0_dbhz) in [("jjy40", 30.0), ("jjy60", cn0_dbhz)] {
                    let mut second = heard(&example, name, n, 0.0);
                    second.cn0_dbhz = Some(cn0_dbhz);
                    keeper.event(&Event::Second(second), 0.0);
                }
                keeper.followed().unwrap().frequency_hz.unwrap()
            });
        assert_eq!(followed_hz, [40e3, 40e3, 60e3, 60e3, 40e3]);
    }

    #[test]
    fn a_transmitter_that_gives_no_more_seconds_is_left() {
        let (example, mut keeper) = (confirmed_second(), Keeper::default());
        keeper.event(&Event::Second(heard(&example, "msf", 0, 0.0)), 0.0);
        let followed = [0, 1, 2, 3].map(|n| {
            keeper.event(&Event::Second(heard(&example, "dcf77", n, 0.0)), 0.0);
            keeper.followed().unwrap().station.name()
        });
        assert_eq!(followed, ["msf", "msf", "msf", "dcf77"]);
    }
}
