//! Ending a run on a signal.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::capture::discard_all_drafts;
use crate::output::console;

/// How long a run may take to end by itself, before one that is stuck in a write is cut off.
const GRACE: Duration = Duration::from_millis(900);

/// A flag that Ctrl-C and SIGTERM set.
pub(super) fn stop_on_signal() -> &'static AtomicBool {
    static STOP: AtomicBool = AtomicBool::new(false);
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        // Without a handler the signals still end the process.
        let _ = ctrlc::set_handler(|| {
            STOP.store(true, Ordering::Relaxed);
            std::thread::sleep(GRACE);
            discard_all_drafts();
            std::process::exit(if console::has_failed() { 2 } else { 0 });
        });
    });
    &STOP
}

/// Has Ctrl-C and SIGTERM remove the unfinished files before they end the process.
pub(super) fn discard_drafts_on_signal() {
    /// What a shell reports for a process that SIGINT has ended.
    const INTERRUPTED: i32 = 130;
    // This is refused if one of the signals is ignored, as under `nohup`, and so it stays ignored.
    let _ = ctrlc::try_set_handler(|| {
        discard_all_drafts();
        // A shell leaves its loop only if the signal itself ended the process.
        #[cfg(unix)]
        // SAFETY: neither call takes a pointer, and the default action runs no code of ours.
        unsafe {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::raise(libc::SIGINT);
        }
        std::process::exit(INTERRUPTED);
    });
}
