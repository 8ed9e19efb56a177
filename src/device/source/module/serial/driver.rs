//! What a port's Linux driver does to the timing of a character.
//!
//! A UART with a receive FIFO reports a lone character only after a timeout of some bit periods.
//! At 50 Bd that is most of a second, so a character can be dated only if the timeout is known.

use std::fs;
use std::path::Path;

/// The receive timeout of Arm's PL011 (DDI 0183, `UARTRTINTR`), which is a Raspberry Pi's `ttyAMA0`.
const PL011_TIMEOUT_BITS: f64 = 32.0;

/// The kernel's driver of a serial port.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Driver {
    pub name: String,
    is_usb: bool,
}

impl Driver {
    /// `None` for a pseudo-terminal, which has no hardware.
    #[cfg(target_os = "linux")]
    pub fn of_port(port: &Path) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        let number = fs::metadata(port).ok()?.rdev();
        let (major, minor) = (libc::major(number), libc::minor(number));
        Self::in_sysfs(Path::new(&format!("/sys/dev/char/{major}:{minor}")))
    }

    /// Other systems do not name it.
    #[cfg(not(target_os = "linux"))]
    pub fn of_port(_: &Path) -> Option<Self> {
        None
    }

    /// `tty` is the port's folder in sysfs.
    #[cfg_attr(not(target_os = "linux"), allow(dead_code))]
    fn in_sysfs(tty: &Path) -> Option<Self> {
        let link_name = |link: &Path| {
            Some(fs::read_link(link).ok()?.file_name()?.to_string_lossy().into_owned())
        };
        let device = fs::canonicalize(tty.join("device")).ok()?;
        device.ancestors().find_map(|device| {
            let bus = link_name(&device.join("subsystem"))?;
            let name = link_name(&device.join("driver"))?;
            // From Linux 6.5, devices of this bus lie between a port and its hardware.
            (bus != "serial-base").then(|| Self { name, is_usb: bus.starts_with("usb") })
        })
    }

    /// For how many bit periods a lone character is held after it is complete, if that is known.
    pub fn hold_bits(&self, baud: u32) -> Option<f64> {
        match self.name.as_str() {
            // An adapter's delay is some milliseconds, whatever the rate.
            _ if self.is_usb => Some(0.0),
            "uart-pl011" => Some(PL011_TIMEOUT_BITS),
            // A PC's 16550. Below 2400 Bd, 8250_port.c has it report every character at once.
            "serial" | "serial8250" if baud < 2400 => Some(0.0),
            _ => None,
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    /// Builds a chain of devices, each with its bus and driver, and a port on the last.
    fn driver_behind(devices: &[(&str, &str)]) -> Option<Driver> {
        let root = tempfile::tempdir().unwrap();
        let mut device = root.path().to_owned();
        for (bus, driver) in devices {
            device.push("child");
            fs::create_dir(&device).unwrap();
            symlink(format!("../bus/{bus}"), device.join("subsystem")).unwrap();
            symlink(format!("../bus/{bus}/drivers/{driver}"), device.join("driver")).unwrap();
        }
        let tty = device.join("tty/tty0");
        fs::create_dir_all(&tty).unwrap();
        if !devices.is_empty() {
            symlink("../..", tty.join("device")).unwrap();
        }
        Driver::in_sysfs(&tty)
    }

    #[test]
    fn a_ports_hold_is_known_by_its_driver() {
        let (ctrl, port) = (("serial-base", "ctrl"), ("serial-base", "port"));
        for (devices, hold_bits) in [
            (&[("amba", "uart-pl011")][..], Some(32.0)),
            (&[("platform", "simple-pm-bus"), ("amba", "uart-pl011"), ctrl, port], Some(32.0)),
            (&[("pnp", "serial"), ctrl, port], Some(0.0)),
            (&[("usb", "ch341"), ("usb-serial", "ch341-uart")], Some(0.0)),
            (&[("platform", "imx-uart"), ctrl, port], None),
        ] {
            assert_eq!(driver_behind(devices).unwrap().hold_bits(50), hold_bits, "{devices:?}");
        }
        assert_eq!(driver_behind(&[]), None);
    }
}
