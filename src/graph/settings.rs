//! Keeps FutureSDR's process-wide settings to what a command-line program can live with.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};

use futuresdr::runtime::config;
use futuresdr::tracing::subscriber::{NoSubscriber, set_global_default};

/// The file that FutureSDR reads from the current directory.
const FILE: &str = "config.toml";

/// Switches off the control port, which is a web server, and the log, which goes to standard output.
pub(super) fn apply() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        // The first subscriber wins, so FutureSDR's own is never installed.
        let _ = set_global_default(NoSubscriber::default());
        config::set("ctrlport_enable", false);
        config::set("log_level", "off");
        config::set("stack_size", (2 << 20).to_string());
    });
}

/// Makes the inboxes that are created from here on large enough for a graph of this many blocks.
///
/// A block that has finished does not read its inbox, so a neighbour that found it full would wait
/// for ever. Every inbox must therefore hold all the messages that it can receive in a run.
/// FutureSDR allocates inboxes in full, so a fixed size for the largest graph would slow the rest.
pub(super) fn reserve_inboxes(blocks: usize) {
    /// The supervisor's inbox is the busiest. For each block it receives the start, the end, and
    /// after a failure a request to terminate. A block receives one message from each neighbour.
    const MESSAGES_PER_BLOCK: usize = 3;
    /// For the messages that start and stop the whole graph.
    const OTHER_MESSAGES: usize = 8;
    // The setting is shared by all graphs in the process, so it only ever grows.
    static CAPACITY: Mutex<usize> = Mutex::new(0);
    let mut capacity = CAPACITY.lock().unwrap_or_else(PoisonError::into_inner);
    *capacity = (MESSAGES_PER_BLOCK * blocks + OTHER_MESSAGES).max(*capacity);
    config::set("queue_size", capacity.to_string());
}

/// Settles FutureSDR's settings without letting it see anyone else's.
///
/// On first use it reads `config.toml` in the current directory, the user's own
/// `futuresdr/config.toml` and `FUTURESDR_*` variables, and panics on a value that it dislikes.
/// It has no switch for this, so all three are hidden from it for that moment.
///
/// # Safety
///
/// This changes the environment and the current directory: no other thread may be running, so it
/// belongs at the start of `main`.
pub unsafe fn ignore_foreign_settings() {
    const USER_FOLDER: &str = "XDG_CONFIG_HOME";
    let foreign =
        |name: &OsString| name.to_string_lossy().to_ascii_uppercase().starts_with("FUTURESDR_");
    let names: Vec<OsString> = env::vars_os().map(|(name, _)| name).filter(foreign).collect();
    let user_folder = env::var_os(USER_FOLDER);
    // SAFETY: the caller promises that this is the only thread.
    unsafe {
        names.iter().for_each(|name| env::remove_var(name));
        env::set_var(USER_FOLDER, "/dev/null");
    }
    let home = step_aside();
    apply();
    if let Some(home) = home {
        // `step_aside` has already entered this directory by the same name.
        let _ = env::set_current_dir(home);
    }
    // SAFETY: as above; `apply` starts no thread.
    unsafe {
        match user_folder {
            Some(folder) => env::set_var(USER_FOLDER, folder),
            None => env::remove_var(USER_FOLDER),
        }
    }
}

/// Leaves a directory that holds a `config.toml`, and gives the way back.
fn step_aside() -> Option<PathBuf> {
    if !Path::new(FILE).exists() {
        return None;
    }
    let home = env::current_dir().ok().filter(|home| env::set_current_dir(home).is_ok())?;
    [PathBuf::from("/"), PathBuf::from("/dev"), env::temp_dir()]
        .iter()
        .any(|place| !place.join(FILE).exists() && env::set_current_dir(place).is_ok())
        .then_some(home)
}
