//! Output is whole, or the exit code says that it is not.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, Output, Stdio};

use crate::support::{
    Process, START, assert_says, events, eventually, exits, generate, longwave, refuse, succeed,
    text,
};

const RAW: &str = "--format cf32 --rate 1k --center 59.8k";
const SHORT: &str =
    "generate msf --start 2025-07-23T13:36:50Z --duration 2 --rate 2k --carrier 600";

/// What a command writes besides standard output.
#[derive(Clone, Copy, PartialEq)]
enum Writes {
    Nothing,
    /// Files that appear when they are complete.
    Finished,
    /// Files that keep whatever was recorded.
    Live,
}

/// Each runs in an empty folder, with the recording `../in.cf32` on standard input too.
const COMMANDS: &[(&str, Writes)] = &[
    ("--help", Writes::Nothing),
    ("--version", Writes::Nothing),
    ("bench --duration 0", Writes::Nothing),
    ("completions bash", Writes::Nothing),
    ("completions --man", Writes::Nothing),
    ("decode ../in.cf32 RAW", Writes::Nothing),
    ("decode ../in.cf32 RAW --csv", Writes::Nothing),
    ("decode ../in.cf32 RAW --list", Writes::Nothing),
    ("decode ../in.cf32 RAW --json --seconds --phase-log p.log", Writes::Finished),
    ("decode - RAW --phase-log p.log", Writes::Live),
    ("devices", Writes::Nothing),
    ("frame msf", Writes::Nothing),
    ("SHORT -o -", Writes::Nothing),
    ("SHORT -o a.wav", Writes::Finished),
    ("SHORT -o a.sigmf-data", Writes::Finished),
    ("SHORT -o a.sigmf", Writes::Finished),
    ("listen --demo --json", Writes::Nothing),
    ("listen --demo --nmea -", Writes::Nothing),
    ("listen - RAW --json --phase-log p.log", Writes::Live),
    ("listen - RAW --json --record night", Writes::Live),
    ("plot ../in.cf32 RAW -o a.svg", Writes::Finished),
    ("plot ../in.log -o a.png", Writes::Finished),
    ("run --list", Writes::Nothing),
    ("run loopback --print", Writes::Nothing),
    ("run loopback --dot", Writes::Nothing),
    ("run loopback", Writes::Nothing),
    ("run ../taps.toml", Writes::Finished),
    ("run ../piped-tap.toml", Writes::Finished),
    ("run ../live-tap.toml", Writes::Live),
    ("run ../simulated-tap.toml", Writes::Finished),
    ("transmit msf - --rate 8k --carrier 1k", Writes::Nothing),
];

/// Writes the recording, the phase log and the flowgraphs that [`COMMANDS`] read.
fn write_inputs(folder: &Path) {
    let samples = generate(&format!("msf --start {START} --duration 140 {RAW} --cn0 50"));
    fs::write(folder.join("in.cf32"), samples).unwrap();
    succeed(longwave(&format!("decode in.cf32 {RAW} --phase-log in.log")).current_dir(folder));

    let raw = "format = 'cf32', rate = '1k', center = '59.8k'";
    let file = format!("air = {{ type = 'files', paths = ['../in.cf32'], {raw} }}\n");
    let pipe = format!("air = {{ type = 'stdin', {raw} }}\n");
    let simulated = format!(
        "frames = {{ type = 'timecode', station = 'msf', start = {START}, duration = 140 }}
        air = {{ type = 'modulator', from = 'frames', rate = '2k', carrier = 600 }}\n"
    );
    let tap = |name, path| format!("{name} = {{ type = 'file', from = 'air', path = '{path}' }}\n");
    let receiver = "tuner = { type = 'tuner', from = 'air' }
        decoder = { type = 'decoder', from = 'tuner' }
        out = { type = 'json', from = 'decoder', seconds = true }\n";
    for (name, blocks) in [
        ("taps", [&file, &tap("a", "a.cs8"), &tap("b", "b.wav"), receiver].concat()),
        ("piped-tap", [file, tap("a", "-"), tap("b", "b.wav")].concat()),
        ("live-tap", [&pipe, &tap("a", "a.wav"), receiver].concat()),
        ("simulated-tap", [&simulated, &tap("a", "a.wav"), receiver].concat()),
    ] {
        let graph = format!("version = 2\n[block]\n{blocks}");
        fs::write(folder.join(format!("{name}.toml")), graph).unwrap();
    }
}

type Files = BTreeMap<String, Vec<u8>>;

fn files_in(folder: &Path) -> Files {
    let entries = folder.read_dir().unwrap().map(Result::unwrap);
    entries
        .map(|it| (it.file_name().into_string().unwrap(), fs::read(it.path()).unwrap()))
        .collect()
}

fn closed_pipe() -> Stdio {
    let (_, writer) = std::io::pipe().unwrap();
    writer.into()
}

/// Has every write fail that would make a file longer than `bytes`, as on a disk that is full.
fn limit_files(command: &mut Command, bytes: usize) -> &mut Command {
    let limit = libc::rlimit { rlim_cur: bytes as _, rlim_max: bytes as _ };
    // SAFETY: both calls are safe between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
            libc::setrlimit(libc::RLIMIT_FSIZE, &limit);
            Ok(())
        })
    }
}

/// Runs one of [`COMMANDS`], and gives the files that it left.
fn run(inputs: &Path, words: &str, stdout: Stdio, room: Option<usize>) -> (Output, Files) {
    let folder = tempfile::tempdir_in(inputs).unwrap();
    let mut command = longwave(&words.replace("RAW", RAW).replace("SHORT", SHORT));
    command.current_dir(&folder).stdin(File::open(inputs.join("in.cf32")).unwrap()).stdout(stdout);
    if let Some(bytes) = room {
        limit_files(&mut command, bytes);
    }
    (command.output().unwrap(), files_in(folder.path()))
}

#[track_caller]
fn assert_write_error(output: &Output, cause: &str, case: &str) {
    let said = text(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{case}: {said}");
    assert_says(&said, &["error: ", "cannot write ", cause, "try: "]);
    assert!(!said.contains("Os {") && !said.contains("panicked"), "{case}: {said}");
}

#[test]
fn every_command_meets_a_closed_pipe_a_full_standard_output_and_a_full_disk() {
    let inputs = tempfile::tempdir().unwrap();
    write_inputs(inputs.path());
    for &(words, writes) in COMMANDS {
        let run = |stdout: Stdio, room| run(inputs.path(), words, stdout, room);
        let (mut whole, mut prints) = (Files::new(), true);
        if writes != Writes::Nothing {
            let (output, files) = run(Stdio::piped(), None);
            assert!(output.status.success() && !files.is_empty(), "{words}: {output:?}");
            (whole, prints) = (files, !output.stdout.is_empty());
        }

        let (output, files) = run(closed_pipe(), None);
        let said = text(&output.stderr);
        assert!(output.status.success() && !said.contains("error:"), "{words}: {said}");
        assert!(files == whole, "{words}: a closed pipe changed {:?}", whole.keys());

        if prints {
            let (output, files) = run(File::create("/dev/full").unwrap().into(), None);
            assert_write_error(&output, "standard output: no space", words);
            // Samples on standard output are one of the run's files, which fail together.
            let expected = if words.contains("piped-tap") { &Files::new() } else { &whole };
            assert!(files == *expected, "{words}: a full standard output left {:?}", files.keys());
        }

        let Some(largest) = whole.values().map(Vec::len).max() else { continue };
        for room in [0, largest / 2, largest - 1] {
            let (output, files) = run(Stdio::null(), Some(room));
            let case = format!("{words}, with room for {room} bytes");
            assert_write_error(&output, "too large", &case);
            if writes == Writes::Live && room > 0 {
                assert!(files.keys().eq(whole.keys()), "{case}: {:?}", files.keys());
                // At most the last line of a log is missing.
                assert!(files.values().any(|file| file.len() + 100 > room), "{case}");
            } else {
                assert!(files.is_empty(), "{case}: {:?}", files.keys());
            }
        }
    }

    let help = text(&succeed(&mut longwave("--help")).stdout);
    let listed = help.split_once("Commands:\n").unwrap().1.split("\n\n").next().unwrap();
    let names = listed.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    for name in names.filter(|name| !["", "help"].contains(name)) {
        let is_run = COMMANDS.iter().any(|it| it.0.replace("SHORT", SHORT).starts_with(name));
        assert!(is_run, "{name} is not in the table");
    }
}

#[test]
fn a_forced_file_is_replaced_whole_or_not_at_all_and_keeps_its_link_and_permissions() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let mode = |name| path(name).metadata().unwrap().permissions().mode() & 0o777;
    let to = |name| {
        let mut command = longwave(&format!("{SHORT} --force -o {name}"));
        command.current_dir(&folder);
        command
    };
    fs::write(path("old.wav"), "precious").unwrap();
    succeed(&mut to("new.wav"));
    assert_eq!(mode("new.wav"), mode("old.wav"));

    fs::set_permissions(path("old.wav"), Permissions::from_mode(0o640)).unwrap();
    symlink("old.wav", path("link.wav")).unwrap();
    let before = files_in(folder.path());
    refuse(limit_files(&mut to("link.wav"), 1000), &["cannot write link.wav"]);
    assert!(files_in(folder.path()) == before);

    succeed(&mut to("link.wav"));
    assert!(path("link.wav").is_symlink());
    assert!(fs::read(path("old.wav")).unwrap() == before["new.wav"]);
    assert_eq!(mode("old.wav"), 0o640);
}

#[test]
fn pipes_and_open_files_are_written_to_directly() {
    let samples = succeed(&mut longwave(&format!("{SHORT} -o -"))).stdout;
    assert!(succeed(&mut longwave(&format!("{SHORT} -o /dev/stdout"))).stdout == samples);

    let nameless = tempfile::tempfile().unwrap();
    let mut command = longwave(&format!("{SHORT} --force -o /dev/stdout"));
    succeed(command.stdout(nameless.try_clone().unwrap()));
    assert_eq!(nameless.metadata().unwrap().len(), samples.len() as u64);

    let folder = tempfile::tempdir().unwrap();
    let fifo = folder.path().join("fifo");
    succeed(Command::new("mkfifo").arg(&fifo));
    let mut writer = Process::start(longwave(SHORT).arg("-o").arg(&fifo).stderr(Stdio::null()));
    assert!(fs::read(&fifo).unwrap() == samples);
    assert_eq!(writer.wait(), Some(0));
    assert!(!fifo.is_file());
}

#[test]
fn a_transmitter_whose_pipe_is_closed_completes_its_tap() {
    let folder = tempfile::tempdir().unwrap();
    let graph = "version = 2
        [block]
        frames = { type = 'timecode', station = 'msf', duration = 0.5 }
        air = { type = 'modulator', from = 'frames', rate = '4k', carrier = 600 }
        out = { type = 'stdout', from = 'air' }
        tap = { type = 'file', from = 'air', path = 'sent.s16' }";
    fs::write(folder.path().join("a.toml"), graph).unwrap();
    succeed(longwave("run a.toml").current_dir(&folder).stdout(closed_pipe()));
    assert_eq!(folder.path().join("sent.s16").metadata().unwrap().len(), 2 * 2000);
}

#[test]
fn ctrl_c_leaves_no_unfinished_file() {
    let folder = tempfile::tempdir().unwrap();
    let count = || folder.path().read_dir().unwrap().count();
    let mut command = longwave("generate msf --duration 100d --rate 1k --carrier 200 -o a.wav");
    // SAFETY: the call is safe between fork and exec. A background job begins with SIGINT ignored.
    unsafe {
        command.pre_exec(|| {
            for signal in [libc::SIGINT, libc::SIGHUP] {
                libc::signal(signal, libc::SIG_DFL);
            }
            Ok(())
        });
    }
    let mut process = Process::start(command.current_dir(&folder));
    eventually(|| (count() > 0).then_some(()).ok_or("no file was begun".into()));
    process.signal(libc::SIGINT);
    assert_eq!(process.0.wait().unwrap().signal(), Some(libc::SIGINT));
    assert_eq!(count(), 0);
}

#[test]
fn no_name_can_send_a_control_character_to_the_terminal() {
    const NAME: &str = "a\u{1b}[2J\u{9b}2J\u{7}\r\u{202e}.wav";
    let folder = tempfile::tempdir().unwrap();
    let run = |words: &str, code| {
        let output = exits(longwave(words).arg(NAME).current_dir(&folder), code);
        let said = text(&output.stdout) + &text(&output.stderr);
        let is_raw = |c: char| (c.is_control() && c != '\n') || c == '\u{202e}';
        assert!(said.contains("2J") && !said.contains(is_raw), "{words}: {said:?}");
        output
    };
    run(&format!("{SHORT} -o"), 0);
    for (words, code) in [("decode", 1), ("decode --csv", 1), ("run", 2), ("frame", 2), ("", 2)] {
        run(words, code);
    }
    assert_eq!(events(&run("decode --json", 1), "summary")[0]["source"], NAME);
}

#[test]
fn examples_fit_80_columns_and_are_not_wrapped_on_a_narrow_terminal() {
    let mut names: Vec<_> = COMMANDS.iter().map(|it| it.0.split(' ').next().unwrap()).collect();
    names.dedup();
    for name in names.into_iter().filter(|&name| name != "--version") {
        let examples = |columns| {
            let words = format!("{} --help", name.replace("SHORT", "generate"));
            let help = text(&succeed(longwave(&words).env("COLUMNS", columns)).stdout);
            help.split_once("\n\n").unwrap().0.to_owned()
        };
        let wide = examples("200");
        assert!(wide.starts_with("Examples:") && wide.lines().all(|it| it.len() <= 80), "{wide}");
        assert_eq!(examples("40"), wide);
    }
}
