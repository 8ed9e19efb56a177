//! The time service, against chronyd and gpsd. `chronyd -x` never touches the system clock.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::Value;

use crate::run::{Listener, Process, command, eventually, generate, unix_s};

const RAW: &str = "--rate 2k --format cf32";
const RATE_HZ: f64 = 2000.0;
const SAMPLE_BYTES: usize = 8;
const BACKLOG_S: f64 = 240.0;
const AHEAD_S: f64 = 0.25;

fn now_s() -> f64 {
    Utc::now().timestamp_micros() as f64 / 1e6
}

/// Listens to a station that is `AHEAD_S` ahead of the system clock: the past at once, then `live_s`
/// in real time. After that come three minutes in a burst and more in real time, an hour wrong.
fn listen(station: &str, live_s: f64, flags: &str, folder: &Path) -> Listener {
    let start_s = (now_s() - BACKLOG_S).floor();
    let signal = |start_s: f64, duration_s: f64| {
        let start = DateTime::from_timestamp(start_s as i64, 0)
            .unwrap()
            .to_rfc3339_opts(SecondsFormat::Secs, true);
        generate(&format!(
            "{station} --start {start} --duration {duration_s} {RAW} --carrier 300 --cn0 40"
        ))
    };
    let parts = [
        (start_s, signal(start_s, BACKLOG_S + live_s)),
        (start_s + live_s, signal(start_s + live_s + 3600.0, BACKLOG_S + 120.0)),
    ];
    let mut listener =
        Listener::start(command(&format!("listen - {RAW} {flags}")).current_dir(folder));
    let mut stdin = listener.stdin();
    std::thread::spawn(move || {
        for (start_s, bytes) in parts {
            let mut sent = 0;
            while sent < bytes.len() {
                let due = (((now_s() + AHEAD_S - start_s) * RATE_HZ) as usize * SAMPLE_BYTES)
                    .clamp(sent, bytes.len());
                stdin.write_all(&bytes[sent..due])?;
                sent = due;
                std::thread::sleep(Duration::from_millis(20));
            }
        }
        std::io::Result::Ok(())
    });
    listener
}

/// A chronyd with one reference clock and no network, all of whose files are in `folder`.
struct Chrony {
    _daemon: Process,
    control: String,
}

impl Chrony {
    fn start(folder: &Path, name: &str, refclock: &str) -> Self {
        std::fs::set_permissions(folder, PermissionsExt::from_mode(0o700)).unwrap();
        let stem = folder.join(name).display().to_string();
        let user = Command::new("id").arg("-un").output().unwrap().stdout;
        let mut command = Command::new("/usr/sbin/chronyd");
        command.args(["-x", "-d", "-U", "-u", String::from_utf8_lossy(&user).trim()]);
        command.args(["port 0", "cmdport 0", &format!("pidfile {stem}.pid")]);
        command.arg(format!("bindcmdaddress {stem}.control"));
        command.arg(format!("refclock {refclock} refid LW poll 2 precision 1e-3"));
        let daemon = Process::start(command.stderr(Stdio::null()));
        Self { _daemon: daemon, control: format!("{stem}.control") }
    }

    fn ask(&self, question: &str) -> String {
        let answer = Command::new("chronyc").args(["-c", "-h", &self.control, question]).output();
        String::from_utf8(answer.unwrap().stdout).unwrap()
    }

    /// How slow it finds the system clock, once it has selected the source.
    fn offset_s(&self) -> f64 {
        eventually(|| {
            Some(self.ask("sources"))
                .filter(|it| it.starts_with("#,*,LW"))
                .ok_or(self.ask("sources"))
        });
        self.ask("tracking").split(',').nth(4).unwrap().parse().unwrap()
    }
}

/// A unit of shared memory that nobody was using, and that is removed afterwards.
struct Unit(i32);

impl Unit {
    fn id(&self) -> i32 {
        // SAFETY: it only looks the key up.
        unsafe { libc::shmget(0x4e54_5030 + self.0, 0, 0) }
    }

    fn unused() -> Self {
        // SAFETY: as above. A `Unit` is made only for a free key, since dropping one removes it.
        let is_free = |unit: &i32| unsafe {
            libc::shmget(0x4e54_5030 + unit, 0, 0) == -1
                && *libc::__errno_location() == libc::ENOENT
        };
        Self((171..250).find(is_free).unwrap())
    }

    fn mode(&self) -> u32 {
        // SAFETY: the kernel fills in plain data.
        unsafe {
            let mut status: libc::shmid_ds = std::mem::zeroed();
            assert_eq!(libc::shmctl(self.id(), libc::IPC_STAT, &mut status), 0);
            u32::from(status.shm_perm.mode) & 0o777
        }
    }
}

impl Drop for Unit {
    fn drop(&mut self) {
        // SAFETY: the segment is this test's own.
        unsafe { libc::shmctl(self.id(), libc::IPC_RMID, std::ptr::null_mut()) };
    }
}

#[test]
fn chrony_selects_it_over_sock_and_shm() {
    let (folder, unit) = (tempfile::tempdir().unwrap(), Unit::unused());
    let flags = format!("--chrony sock --shm {} --log-every 1", unit.0);
    let mut listener = listen("dcf77", 200.0, &flags, folder.path());
    listener.wait_for("message", "no daemon is listening");
    assert_eq!(unit.mode(), 0o600);
    let socket = format!("SOCK {}", folder.path().join("sock").display());
    let daemons = [("a", socket), ("b", format!("SHM {}", unit.0))];
    let daemons = daemons.map(|(name, refclock)| Chrony::start(folder.path(), name, &refclock));
    listener.wait_for("message", "sock again");
    let offsets_s = daemons.each_ref().map(Chrony::offset_s);
    println!("chronyd's offsets over SOCK and SHM: {offsets_s:?}");
    assert!(offsets_s.iter().all(|offset_s| (offset_s - AHEAD_S).abs() < 0.005), "{offsets_s:?}");
    let logged = listener.wait_for("type", "clock");
    assert!(logged["cn0_dbhz"].as_f64().unwrap() > 35.0, "{logged}");
}

#[test]
fn gpsd_reports_the_time_from_our_port() {
    // gpsd writes the time into NTP's first units, which a daemon on this machine may be reading.
    let apart = [&["--ipc"][..], &["--ipc", "--user"]].into_iter().find(|flags| {
        Command::new("unshare")
            .args(*flags)
            .arg("true")
            .output()
            .is_ok_and(|it| it.status.success())
    });
    let Some(apart) = apart else {
        return eprintln!("skipped: gpsd cannot be given shared memory of its own here");
    };
    let folder = tempfile::tempdir().unwrap();
    let mut listener = listen("wwvb", 200.0, "--nmea tcp:0 --location 40.5,-105.25", folder.path());
    let serving = listener.wait_for("message", "tcp://127.0.0.1:");
    let ours = serving["message"].as_str().unwrap().rsplit(' ').next().unwrap();
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut gpsd = Command::new("unshare");
    gpsd.args(apart).args(["/usr/sbin/gpsd", "-N", "-n", "-b", "-S", &port.to_string(), ours]);
    let _gpsd = Process::start(gpsd.stderr(Stdio::null()));

    let mut client =
        eventually(|| TcpStream::connect(("127.0.0.1", port)).map_err(|e| e.to_string()));
    client.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    client.write_all(b"?WATCH={\"enable\":true,\"json\":true}\n").unwrap();
    let reports = BufReader::new(client).lines().take(200);
    let mut reports = reports.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    let fix = reports.find(|it| it["class"] == "TPV" && it["time"].is_string()).unwrap();
    assert!((now_s() + AHEAD_S - unix_s(&fix["time"])).abs() < 0.5, "{fix}");
    assert_eq!((fix["lat"].as_f64(), fix["lon"].as_f64()), (Some(40.5), Some(-105.25)));
}

#[test]
fn once_gives_the_offset_less_the_delay_and_the_path() {
    // 3,000 km due south of JJY's 40 kHz transmitter, which is 10 ms.
    let far = "--station jjy40 --delay 30ms --location 10.39,140.85";
    for (flags, expected_s) in [("", AHEAD_S), (far, AHEAD_S + 0.040)] {
        let mut listener = listen("jjy40", 100.0, &format!("--once {flags}"), Path::new("."));
        let clock = listener.wait_for("type", "clock");
        assert!((clock["system_offset_s"].as_f64().unwrap() - expected_s).abs() < 0.005, "{clock}");
        assert!((now_s() + expected_s - unix_s(&clock["utc"])).abs() < 0.5, "{clock}");
        assert_eq!(listener.wait(), Some(0));
    }
}

#[test]
fn a_time_that_jumps_is_held_back_and_rmc_says_void() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = UnixDatagram::bind(folder.path().join("sock")).unwrap();
    let nmea = UdpSocket::bind("127.0.0.1:0").unwrap();
    let flags =
        format!("--station msf --chrony sock --nmea udp:{}", nmea.local_addr().unwrap().port());
    let mut listener = listen("msf", 20.0, &flags, folder.path());
    let held = listener.wait_for("state", "held");
    assert!(
        held["message"].as_str().unwrap().contains("+3600.0")
            || held["message"].as_str().unwrap().contains("+3599.9"),
        "{held}"
    );
    std::thread::sleep(Duration::from_secs(3));
    assert_eq!(listener.signal(libc::SIGTERM), Some(0));

    daemon.set_nonblocking(true).and(nmea.set_nonblocking(true)).unwrap();
    let (mut bytes, mut seconds, mut statuses) = ([0; 200], Vec::new(), String::new());
    while let Ok(40) = daemon.recv(&mut bytes) {
        let word = |at: usize| bytes[at..at + 8].try_into().unwrap();
        let offset_s = f64::from_ne_bytes(word(16));
        assert!((offset_s - AHEAD_S).abs() < 0.005, "{offset_s}");
        let system_s =
            i64::from_ne_bytes(word(0)) as f64 + i64::from_ne_bytes(word(8)) as f64 / 1e6;
        seconds.push((system_s + offset_s).round());
    }
    assert!(
        seconds.len() >= 5 && seconds.windows(2).all(|pair| pair[1] - pair[0] == 1.0),
        "{seconds:?}"
    );
    while let Ok(length) = nmea.recv(&mut bytes) {
        statuses += String::from_utf8_lossy(&bytes[..length]).split(',').nth(2).unwrap();
    }
    assert!(statuses.starts_with('V') && statuses.ends_with("VVV"), "{statuses}");
    assert!(
        statuses.trim_matches('V').chars().all(|status| status == 'A')
            && statuses.contains("AAAAA"),
        "{statuses}"
    );
}

#[test]
fn systemd_is_told_when_the_outputs_are_open() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notify");
    let systemd = UnixDatagram::bind(&path).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let _listener = Listener::start(command("listen - --nmea tcp:0").env("NOTIFY_SOCKET", &path));
    let mut bytes = [0; 16];
    let length = systemd.recv(&mut bytes).unwrap();
    assert_eq!(&bytes[..length], b"READY=1");
}
