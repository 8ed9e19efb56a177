//! Against a loopback server that speaks rtl_tcp.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use super::listener::Listener;
use crate::support::{Process, START, longwave, refuse};

const RATE_HZ: u64 = 250_000;

/// Greets a client as an R820T, and gives its first four commands.
fn accept(server: &TcpListener) -> (TcpStream, Vec<(u8, u32)>) {
    let (mut client, _) = server.accept().unwrap();
    client.write_all(b"RTL0\0\0\0\x05\0\0\0\x1d").unwrap();
    let mut bytes = [0; 20];
    client.read_exact(&mut bytes).unwrap();
    let parse = |&[code, a, b, c, d]: &[u8; 5]| (code, u32::from_be_bytes([a, b, c, d]));
    (client, bytes.as_chunks().0.iter().map(parse).collect())
}

#[test]
fn a_dropped_connection_is_made_again() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let words = format!("listen --rtl-tcp {} --station dcf77", server.local_addr().unwrap());
    let mut listener = Listener::start(&mut longwave(&words));
    let words = format!(
        "generate dcf77 --start {START} --duration 390 --rate {RATE_HZ} --format cu8 --center 85.5k -o -"
    );
    let mut generator =
        Process::start(longwave(&words).stdout(Stdio::piped()).stderr(Stdio::null()));
    let mut air = generator.0.stdout.take().unwrap();

    let (mut client, commands) = accept(&server);
    let (rate, direct_sampling, frequency, manual_gain) = (2, 9, 1, 3);
    assert_eq!(
        commands,
        [(rate, 250_000), (direct_sampling, 2), (frequency, 85_500), (manual_gain, 0)]
    );
    // It breaks between an I and its Q, and 2.5 s pass.
    std::io::copy(&mut (&mut air).take(2 * RATE_HZ * 195 + 1), &mut client).unwrap();
    drop(client);
    std::io::copy(&mut (&mut air).take(5 * RATE_HZ - 1), &mut std::io::sink()).unwrap();
    let (mut client, again) = accept(&server);
    assert_eq!(again, commands);
    std::io::copy(&mut air, &mut client).unwrap();

    listener.wait_for("message", "closed the connection");
    listener.wait_for("utc", "13:43:00");
    assert_eq!(listener.signal(libc::SIGINT), Some(0));
    let counts = listener.check_minutes("dcf77", &[2.5]);
    assert!(counts.len() == 2 && counts.iter().all(|&count| count >= 2), "{counts:?}");
}

#[test]
fn a_server_that_is_something_else_or_hangs_up_says_what_to_do() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let words = format!("listen --rtl-tcp {}", server.local_addr().unwrap());
    std::thread::spawn(move || {
        server.accept().unwrap().0.write_all(b"SSH-2.0-OpenSSH\r\n").unwrap();
        drop(server.accept());
    });
    refuse(&mut longwave(&words), &["does not speak rtl_tcp", "try:", "port"]);
    refuse(&mut longwave(&words), &["cannot reach rtl_tcp", "try:", "start `rtl_tcp`"]);
}
