//! Where NMEA sentences go. A reader that falls behind loses sentences and delays nothing.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs, UdpSocket};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::mpsc::{self, SyncSender};

use super::{Output, Tick, nmea};
use crate::error::{Error, Result};
use crate::output::console;

const MAX_CLIENTS: usize = 64;
/// The standard's own speed comes first, and is the default.
const BAUDS: [u32; 6] = [4800, 9600, 19_200, 38_400, 57_600, 115_200];

/// The value of `--nmea`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum NmeaTarget {
    Stdout,
    Serial {
        path: PathBuf,
        baud: u32,
    },
    /// The `HOST:PORT` to send to.
    Udp(String),
    /// The `HOST:PORT` to listen on.
    Tcp(String),
}

impl FromStr for NmeaTarget {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let forms = || "write -, /dev/ttyS0[:BAUD], udp:[HOST:]PORT or tcp:[HOST:]PORT".to_owned();
        let address = |text: &str| {
            let text = text.trim_start_matches("//");
            let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
            let host = if host.is_empty() { "127.0.0.1" } else { host };
            port.parse::<u16>().map(|port| format!("{host}:{port}")).map_err(|_| forms())
        };
        let serial = |text: &str| {
            // A device's name may have colons of its own.
            let split =
                text.rsplit_once(':').and_then(|(path, baud)| Some((path, baud.parse().ok()?)));
            match split.unwrap_or((text, BAUDS[0])) {
                (path, baud) if BAUDS.contains(&baud) => {
                    Ok(Self::Serial { path: path.into(), baud })
                }
                _ => Err(format!("a serial port's speed is one of {BAUDS:?}")),
            }
        };
        match text.split_once(':') {
            _ if text == "-" || text == "stdout" => Ok(Self::Stdout),
            Some(("udp", rest)) => address(rest).map(Self::Udp),
            Some(("tcp", rest)) => address(rest).map(Self::Tcp),
            Some(("serial", rest)) => serial(rest),
            _ if text.contains('/') => serial(text),
            _ => address(text).map(Self::Tcp),
        }
    }
}

pub(super) enum Port {
    /// A thread does the writing, since standard output cannot be told not to block.
    Stdout(SyncSender<String>),
    /// The file is opened again after a failure, for an adapter that was unplugged.
    Serial {
        path: PathBuf,
        baud: u32,
        file: Option<File>,
    },
    Udp(UdpSocket, SocketAddr),
    Tcp(TcpListener, Vec<TcpStream>),
}

impl NmeaTarget {
    pub(super) fn open(&self) -> Result<Port> {
        let failed = |what: String, way_out: &'static str| {
            move |cause: io::Error| Error::new(format!("cannot {what}: {cause}")).try_this(way_out)
        };
        match self {
            Self::Stdout => Ok(open_stdout()),
            Self::Serial { path, baud } => open_serial(path, *baud)
                .map(|file| Port::Serial { path: path.clone(), baud: *baud, file: Some(file) })
                .map_err(failed(
                    format!("open the serial port {}", path.display()),
                    "check its name, and that this user may open it (group dialout)",
                )),
            Self::Udp(address) => open_udp(address)
                .map_err(failed(format!("send to {address}"), "check the host's name")),
            Self::Tcp(address) => TcpListener::bind(address)
                .and_then(|listener| listener.set_nonblocking(true).map(|()| listener))
                .map(|listener| Port::Tcp(listener, Vec::new()))
                .map_err(failed(format!("listen on {address}"), "another port, above 1023")),
        }
    }
}

fn open_stdout() -> Port {
    let (sender, texts) = mpsc::sync_channel::<String>(1);
    std::thread::spawn(move || {
        for text in texts {
            console::print_with(|| io::stdout().write_all(text.as_bytes()));
        }
    });
    Port::Stdout(sender)
}

fn open_udp(address: &str) -> io::Result<Port> {
    let mut addresses = address.to_socket_addrs()?;
    let to = addresses.next().ok_or_else(|| io::Error::other("the name has no address"))?;
    let socket = match to {
        _ if to.ip().is_loopback() => UdpSocket::bind((to.ip(), 0)),
        SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)),
        SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)),
    }?;
    socket.set_nonblocking(true)?;
    socket.set_broadcast(to.is_ipv4())?;
    Ok(Port::Udp(socket, to))
}

/// Opens a port for eight raw bits. Anything else that is there already is added to.
#[cfg(unix)]
fn open_serial(path: &Path, baud: u32) -> io::Result<File> {
    use std::io::IsTerminal;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::OpenOptionsExt;

    use libc::{B4800, B9600, B19200, B38400, B57600, B115200};

    let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
    let file = OpenOptions::new().append(true).custom_flags(flags).open(path)?;
    let speeds = [B4800, B9600, B19200, B38400, B57600, B115200];
    let speed = speeds[BAUDS.iter().position(|&known| known == baud).unwrap_or(0)];
    // SAFETY: the descriptor is open, and `settings` is plain data that `tcgetattr` fills.
    let failed = file.is_terminal()
        && unsafe {
            let mut settings: libc::termios = std::mem::zeroed();
            libc::tcgetattr(file.as_raw_fd(), &mut settings);
            libc::cfmakeraw(&mut settings);
            libc::cfsetspeed(&mut settings, speed);
            settings.c_cflag = (settings.c_cflag | libc::CLOCAL) & !(libc::CRTSCTS | libc::CSTOPB);
            libc::tcsetattr(file.as_raw_fd(), libc::TCSANOW, &settings) != 0
        };
    if failed { Err(io::Error::last_os_error()) } else { Ok(file) }
}

/// Opens a port at the speed that the system has set for it.
#[cfg(not(unix))]
fn open_serial(path: &Path, _baud: u32) -> io::Result<File> {
    OpenOptions::new().append(true).open(path)
}

impl Port {
    fn send(&mut self, text: String) -> io::Result<()> {
        match self {
            Self::Stdout(sender) => drop(sender.try_send(text)),
            Self::Serial { path, baud, file } => {
                let mut open = file.take().map_or_else(|| open_serial(path, *baud), Ok)?;
                match open.write_all(text.as_bytes()) {
                    Err(cause) if cause.kind() != io::ErrorKind::WouldBlock => return Err(cause),
                    _ => *file = Some(open),
                }
            }
            Self::Udp(socket, to) => drop(socket.send_to(text.as_bytes(), *to)?),
            Self::Tcp(listener, clients) => {
                let waiting = listener.incoming().take(MAX_CLIENTS).map_while(io::Result::ok);
                let ready = |client: &TcpStream| {
                    client.set_nonblocking(true).and(client.set_nodelay(true)).is_ok()
                };
                clients.extend(waiting.filter(ready));
                clients.truncate(MAX_CLIENTS);
                clients.retain_mut(|client| client.write_all(text.as_bytes()).is_ok());
            }
        }
        Ok(())
    }
}

impl Output for Port {
    fn name(&self) -> String {
        match self {
            Self::Stdout(_) => "NMEA on standard output".to_owned(),
            Self::Serial { path, baud, .. } => format!("NMEA on {} at {baud} Bd", path.display()),
            Self::Udp(_, to) => format!("NMEA at udp://{to}"),
            Self::Tcp(listener, _) => match listener.local_addr() {
                Ok(address) => format!("NMEA at tcp://{address}"),
                Err(_) => "NMEA over TCP".to_owned(),
            },
        }
    }

    fn tick(&mut self, tick: &Tick, _: f64) -> io::Result<()> {
        self.send(nmea::sentences(tick))
    }

    fn void(&mut self) -> io::Result<()> {
        self.send(nmea::void())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_listener_is_on_loopback_unless_told_otherwise() {
        let tcp = |address: &str| Ok(NmeaTarget::Tcp(address.to_owned()));
        for text in ["10110", ":10110", "tcp:10110", "tcp://:10110", "tcp://127.0.0.1:10110"] {
            assert_eq!(text.parse(), tcp("127.0.0.1:10110"), "{text}");
        }
        assert_eq!("tcp:[::]:10110".parse(), tcp("[::]:10110"));
    }

    #[test]
    fn serial_ports_and_mistakes() {
        let serial = |path: &str, baud| Ok(NmeaTarget::Serial { path: path.into(), baud });
        assert_eq!("/dev/ttyS0:9600".parse(), serial("/dev/ttyS0", 9600));
        assert_eq!("/dev/usb-0:1.2".parse(), serial("/dev/usb-0:1.2", 4800));
        for text in ["", "tcp:", "udp:host", "tcp:70000", "/dev/ttyS0:1234", "ttyS0"] {
            assert!(text.parse::<NmeaTarget>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_client_that_never_reads_is_dropped_and_the_others_lose_nothing() {
        let mut port = "tcp:0".parse::<NmeaTarget>().unwrap().open().unwrap();
        let Port::Tcp(listener, _) = &port else { unreachable!() };
        let address = listener.local_addr().unwrap();
        let (_slow, mut quick) =
            (TcpStream::connect(address).unwrap(), TcpStream::connect(address).unwrap());
        let text = nmea::void().repeat(400);
        let mut heard = vec![0; text.len()];
        for _ in 0..3000 {
            port.send(text.clone()).unwrap();
            quick.read_exact(&mut heard).unwrap();
            assert_eq!(heard, text.as_bytes());
        }
        assert!(matches!(&port, Port::Tcp(_, clients) if clients.len() == 1));
    }
}
