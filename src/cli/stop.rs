//! Ending a live run on a signal.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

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
            std::process::exit(0);
        });
    });
    &STOP
}
