//! The live view, in a real terminal of 80 by 24.

use std::process::Command;

use chrono::{NaiveTime, Utc};
use tempfile::TempDir;

use crate::support::eventually;

/// A tmux server of our own, in which a shell runs `listen` and then shows the terminal's modes.
struct Terminal(TempDir);

impl Terminal {
    fn start(before: &str, flags: &str) -> Self {
        let terminal = Self(tempfile::tempdir().unwrap());
        let script = format!(
            "{before} sh -c 'echo $$ > pid; exec \"$0\" listen {flags}' \"$0\"; \
             echo \"exit $?\"; stty -a | grep -o -- '-*icanon'; sleep 200"
        );
        let size = ["new-session", "-d", "-x", "80", "-y", "24"];
        terminal
            .tmux(&[&size[..], &["sh", "-c", &script, env!("CARGO_BIN_EXE_longwave")]].concat());
        terminal
    }

    fn tmux(&self, arguments: &[&str]) -> String {
        let mut command = Command::new("tmux");
        command
            .current_dir(&self.0)
            .env_remove("NO_COLOR")
            .env_remove("NOTIFY_SOCKET")
            .env("SHELL", "/bin/sh");
        let output =
            command.args(["-u", "-f", "/dev/null", "-S", "socket"]).args(arguments).output();
        String::from_utf8(output.expect("tmux, which scripts/test installs").stdout).unwrap()
    }

    /// The screen, with its colours, once it shows `text`.
    fn wait_for(&self, text: &str) -> String {
        eventually(|| {
            let screen = self.tmux(&["capture-pane", "-p", "-e"]);
            if screen.contains(text) {
                Ok(screen)
            } else {
                Err(format!("no {text:?} in\n{screen}"))
            }
        })
    }

    fn assert_restored(&self) {
        let screen = self.wait_for("icanon");
        assert!(screen.contains("exit 0\nicanon") && !screen.contains("q quits"), "{screen}");
        assert_eq!(self.tmux(&["display", "-p", "#{alternate_on} #{cursor_flag}"]), "0 1\n");
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.tmux(&["kill-server"]);
    }
}

fn has_colour(screen: &str) -> bool {
    ["\x1b[38;", "\x1b[32m", "\x1b[36m", "\x1b[90m"].iter().any(|code| screen.contains(code))
}

#[test]
fn the_demo_shows_everything_and_ctrl_c_restores_the_terminal() {
    let terminal = Terminal::start("", "--demo wwvb");
    let screen = terminal.wait_for("system clock");
    let before_utc = screen.split_once(" UTC, ").unwrap().0;
    let shown: NaiveTime = before_utc[before_utc.len() - 8..].parse().unwrap();
    let age_s = (Utc::now().time() - shown).num_seconds().rem_euclid(86_400);
    assert!(!(30..86_399).contains(&age_s) && has_colour(&screen), "{screen}");
    for text in ["WWVB, locked", "confirmed", "dB-Hz", "threshold", "day of year", "daylight time"]
    {
        assert!(screen.contains(text), "no {text:?} in\n{screen}");
    }
    assert!(
        screen.chars().filter(|c| ('\u{2801}'..='\u{28ff}').contains(c)).count() > 50,
        "{screen}"
    );
    for (columns, rows) in [("12", "3"), ("200", "60"), ("80", "24")] {
        terminal.tmux(&["resize-window", "-x", columns, "-y", rows]);
        std::thread::sleep(std::time::Duration::from_millis(300));
    }
    terminal.tmux(&["send-keys", "C-c"]);
    terminal.assert_restored();
}

#[test]
fn no_color_is_respected_and_sigterm_restores_the_terminal() {
    let terminal = Terminal::start("NO_COLOR=1", "--demo");
    assert!(!has_colour(&terminal.wait_for("confirmed")));
    let pid = std::fs::read_to_string(terminal.0.path().join("pid")).unwrap();
    // SAFETY: the process is the one that this test started.
    unsafe { libc::kill(pid.trim().parse().unwrap(), libc::SIGTERM) };
    terminal.assert_restored();
}

#[test]
fn plain_gives_lines_on_a_terminal() {
    let screen = Terminal::start("", "--demo msf --plain --log-every 1").wait_for("jitter");
    assert!(screen.contains("locked, C/N0") && !screen.contains("q quits"), "{screen}");
}
