#[macro_export]
#[doc(hidden)]
macro_rules! dbgp {
    (@ $($t:tt)*) => { if *$crate::receive::dbg::REC { eprintln!($($t)*) } };
    ($($t:tt)*) => { if *$crate::receive::dbg::DBG { eprintln!($($t)*) } };
}
pub static REC: std::sync::LazyLock<bool> =
    std::sync::LazyLock::new(|| std::env::var_os("REC").is_some());
pub static DBG: std::sync::LazyLock<bool> =
    std::sync::LazyLock::new(|| std::env::var_os("DBG").is_some());
