//! The machine's clocks.

use std::time::{SystemTime, UNIX_EPOCH};

/// Both clocks at one instant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Reading {
    /// See [`steady_s`].
    pub steady_s: f64,
    /// The system clock, in Unix seconds.
    pub system_s: f64,
}

impl Reading {
    pub fn now() -> Self {
        let attempt = |_| {
            let (before_s, system, after_s) = (steady_s(), SystemTime::now(), steady_s());
            let system_s = match system.duration_since(UNIX_EPOCH) {
                Ok(since) => since.as_secs_f64(),
                Err(before) => -before.duration().as_secs_f64(),
            };
            (after_s - before_s, Self { steady_s: (before_s + after_s) / 2.0, system_s })
        };
        // The quickest of three is one in which the thread was not put aside.
        let mut attempts = [(); 3].map(attempt);
        attempts.sort_by(|a, b| a.0.total_cmp(&b.0));
        attempts[0].1
    }
}

/// Seconds on a clock that no time daemon steps or slews. The ordinary monotonic clock is slewed,
/// by up to 8 %, and would feed a daemon's corrections back into what we tell it.
#[cfg(target_os = "linux")]
pub(crate) fn steady_s() -> f64 {
    read_s(libc::CLOCK_MONOTONIC_RAW)
}

/// Seconds on a clock that is never stepped.
#[cfg(not(target_os = "linux"))]
pub(crate) fn steady_s() -> f64 {
    static START: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
    START.get_or_init(std::time::Instant::now).elapsed().as_secs_f64()
}

/// Reads one of the kernel's clocks.
#[cfg(target_os = "linux")]
pub(super) fn read_s(clock: libc::clockid_t) -> f64 {
    // SAFETY: all zeros is a valid timespec, and the call writes only to it.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(clock, &mut time);
        time
    };
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

/// Whether the kernel says that no time daemon is keeping the system clock.
#[cfg(target_os = "linux")]
pub(crate) fn is_adrift() -> bool {
    // SAFETY: all zeros is a valid `timex`, and one that asks for no change.
    unsafe { libc::adjtimex(&mut std::mem::zeroed()) == libc::TIME_ERROR }
}

/// Only Linux is asked.
#[cfg(not(target_os = "linux"))]
pub(crate) fn is_adrift() -> bool {
    false
}

/// A clock that can be read and set, so that tests can put a stand-in in the system's place.
pub(crate) trait Settable {
    fn now(&self) -> Reading;
    fn set(&mut self, unix_s: f64) -> std::io::Result<()>;
}

/// The system's own clock.
pub(crate) struct SystemClock;

impl Settable for SystemClock {
    fn now(&self) -> Reading {
        Reading::now()
    }

    #[cfg(unix)]
    fn set(&mut self, unix_s: f64) -> std::io::Result<()> {
        // SAFETY: all zeros is a valid timespec, and the call only reads it.
        let status = unsafe {
            let mut time: libc::timespec = std::mem::zeroed();
            (time.tv_sec, time.tv_nsec) = (unix_s as _, (unix_s.fract() * 1e9) as _);
            libc::clock_settime(libc::CLOCK_REALTIME, &time)
        };
        if status == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
    }

    #[cfg(not(unix))]
    fn set(&mut self, _: f64) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}
