//! The `longwave` command.

fn main() -> std::process::ExitCode {
    longwave::run_command_line()
}
