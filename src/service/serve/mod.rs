//! Hands the time to other programs, at the start of each true second.

#[cfg(unix)]
mod apparmor;
#[cfg(unix)]
mod chrony;
mod nmea;
mod nmea_port;
mod pps;
#[cfg(unix)]
mod shm;
#[cfg(target_os = "linux")]
mod systemd;

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

pub(crate) use nmea_port::NmeaTarget;

use super::time::{Fix, Tick};
use crate::device::clock::{self, Reading};
use crate::device::pin::Pin;
use crate::error::Result;

/// A second that began this long ago is still worth announcing.
const GRACE_S: f64 = 0.05;
/// The last of a wait is spent awake, since a sleep ends late by about this much.
const SPIN_S: f64 = 0.0003;

/// Where the time is to go.
#[derive(Debug, Clone, Default)]
pub(crate) struct Targets {
    pub chrony: Vec<PathBuf>,
    pub shm: Vec<u8>,
    pub nmea: Vec<NmeaTarget>,
    pub pps: Vec<Pin>,
}

impl Targets {
    pub fn is_empty(&self) -> bool {
        self.chrony.is_empty() && self.shm.is_empty() && self.nmea.is_empty() && self.pps.is_empty()
    }
}

/// Something that takes the time. None of these calls may block.
trait Output: Send {
    /// Names it in the log.
    fn name(&self) -> String;

    /// What is likely to keep the time from getting there.
    fn warning(&self) -> Option<String> {
        None
    }

    /// A second began `late_s` ago.
    fn tick(&mut self, tick: &Tick, late_s: f64) -> std::io::Result<()>;

    /// A second passed with no time to give.
    fn void(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// What the outputs have to say.
pub(crate) enum Report {
    Serving(String),
    Trouble(String),
}

/// The thread that feeds the outputs. It ends when this is dropped.
pub(crate) struct Server {
    fixes: Option<Sender<Option<Fix>>>,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    pub fn start(targets: &Targets, tell: impl Fn(Report) + Send + 'static) -> Result<Self> {
        // Pulses first: they have the least time to spare.
        let mut outputs: Vec<Box<dyn Output>> = Vec::new();
        for pin in &targets.pps {
            outputs.push(Box::new(pps::Pps::open(pin)?));
        }
        for target in &targets.nmea {
            outputs.push(Box::new(target.open()?));
        }
        #[cfg(unix)]
        for path in &targets.chrony {
            outputs.push(Box::new(chrony::Sock::open(path)?));
        }
        #[cfg(unix)]
        for &unit in &targets.shm {
            outputs.push(shm::open(unit)?);
        }
        if cfg!(not(unix)) && !(targets.chrony.is_empty() && targets.shm.is_empty()) {
            return Err(crate::error::Error::new("--chrony and --shm need Unix").try_this("--nmea"));
        }
        for output in &outputs {
            tell(Report::Serving(format!("time goes to {}", output.name())));
            output.warning().into_iter().for_each(|warning| tell(Report::Trouble(warning)));
        }
        #[cfg(target_os = "linux")]
        if let Err(cause) = systemd::announce_ready() {
            tell(Report::Trouble(format!("cannot tell systemd that we are ready: {cause}")));
        }
        let (sender, fixes) = mpsc::channel();
        let thread =
            (!outputs.is_empty()).then(|| thread::spawn(move || serve(outputs, &fixes, tell)));
        Ok(Self { fixes: Some(sender), thread })
    }

    /// Replaces the time that is being served.
    pub fn update(&self, fix: Option<Fix>) {
        if let Some(fixes) = &self.fixes {
            let _ = fixes.send(fix);
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.fixes = None;
        self.thread.take().map(JoinHandle::join);
    }
}

/// Which second is announced next, and when.
#[derive(Debug, Default)]
pub(super) struct Schedule {
    pub fix: Option<Fix>,
    last_unix_s: Option<i64>,
    /// When the last second was announced, with a time or without.
    last_steady_s: f64,
}

impl Schedule {
    /// When to wake, and the second that then begins if there is a time.
    pub fn next(&self, steady_s: f64) -> (f64, Option<i64>) {
        let timed = self.fix.and_then(|fix| {
            let unix_s = (fix.unix_s(steady_s) - GRACE_S).ceil() as i64;
            let unix_s = unix_s + i64::from(self.last_unix_s == Some(unix_s));
            Some((fix.due_s(unix_s)?, Some(unix_s)))
        });
        timed.unwrap_or((self.last_steady_s + 1.0, None))
    }

    /// Moves on from the second that [`Self::next`] gave, and gives what to announce.
    pub fn advance(&mut self, unix_s: Option<i64>, now: Reading) -> Option<Tick> {
        (self.last_unix_s, self.last_steady_s) = (unix_s, now.steady_s);
        let (fix, unix_s) = self.fix.zip(unix_s)?;
        // A process that was stopped wakes long after its time.
        (fix.unix_s(now.steady_s) - (unix_s as f64) < 0.5).then(|| fix.tick(unix_s, now))
    }
}

fn serve(outputs: Vec<Box<dyn Output>>, fixes: &Receiver<Option<Fix>>, tell: impl Fn(Report)) {
    let mut outputs: Vec<_> = outputs.into_iter().map(|output| (output, false)).collect();
    let mut schedule = Schedule::default();
    loop {
        let (due_s, unix_s) = schedule.next(clock::steady_s());
        // Sleeps run on the slewed clock, so a long one is taken in parts.
        let wait_s = due_s - SPIN_S - clock::steady_s();
        let sleep_s = if wait_s > 0.01 { 0.9 * wait_s } else { wait_s.max(0.0) };
        match fixes.recv_timeout(Duration::from_secs_f64(sleep_s)) {
            Ok(fix) => {
                schedule.fix = fix;
                continue;
            }
            Err(RecvTimeoutError::Disconnected) => return,
            Err(RecvTimeoutError::Timeout) if due_s - clock::steady_s() > SPIN_S => continue,
            Err(RecvTimeoutError::Timeout) => {}
        }
        while clock::steady_s() < due_s {
            std::hint::spin_loop();
        }
        let now = Reading::now();
        let tick = schedule.advance(unix_s, now);
        for (output, failing) in &mut outputs {
            let result = match &tick {
                Some(tick) => output.tick(tick, now.steady_s - due_s),
                None => output.void(),
            };
            match result {
                Err(cause) if !std::mem::replace(failing, true) => {
                    tell(Report::Trouble(format!(
                        "cannot send to {}: {cause}; still trying",
                        output.name()
                    )));
                }
                Ok(()) if tick.is_some() && std::mem::take(failing) => {
                    tell(Report::Serving(format!("time goes to {} again", output.name())));
                }
                _ => {}
            }
        }
    }
}

/// Whether the first of these daemons that is installed has a 64-bit `time_t`, or else we have.
#[cfg(unix)]
fn daemon_is_wide(names: &[&str]) -> bool {
    use crate::device::time_width;
    let installed = names.iter().find_map(|name| time_width::is_wide(format!("/usr/sbin/{name}")));
    installed.unwrap_or(time_width::OURS_IS_WIDE)
}

#[cfg(unix)]
impl Tick {
    /// NTP's leap indicator.
    fn leap_code(&self) -> i32 {
        match self.leap_today {
            None => 0,
            Some(crate::station::Leap::Insert) => 1,
            Some(crate::station::Leap::Remove) => 2,
        }
    }

    /// What the system clock read as the second began: seconds and nanoseconds.
    fn system_time(&self) -> (i64, u32) {
        let behind_ns = (-self.system_offset_s * 1e9).round() as i64;
        let second_ns = 1_000_000_000;
        (self.unix_s + behind_ns.div_euclid(second_ns), behind_ns.rem_euclid(second_ns) as u32)
    }
}

#[cfg(test)]
/// 2025-07-23 13:37:00 UTC at Mainflingen, with the system clock a quarter of a second behind.
fn example_tick() -> Tick {
    let location = "50.015555,9.010833".parse().unwrap();
    Tick { unix_s: 1_753_277_820, system_offset_s: 0.25, leap_today: None, location }
}
