//! A path as Unicode text, for output that cannot hold arbitrary bytes.

use std::borrow::Cow;
use std::path::Path;

/// The path as text, with each byte that is not UTF-8 written like `\xE9`.
///
/// Different paths give different texts: where a name itself spells such an escape, its backslash
/// is written as `\x5C`.
pub(crate) fn path_text(path: &Path) -> Cow<'_, str> {
    if let Some(text) = path.to_str().filter(|text| !text.contains('\\')) {
        return text.into();
    }
    let mut text = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        for (at, character) in chunk.valid().char_indices() {
            if begins_with_escape(&chunk.valid()[at..]) {
                text.push_str(r"\x5C");
            } else {
                text.push(character);
            }
        }
        text.extend(chunk.invalid().iter().map(|byte| format!(r"\x{byte:02X}")));
    }
    text.into()
}

fn begins_with_escape(text: &str) -> bool {
    matches!(
        text.as_bytes(),
        [b'\\', b'x', b'8' | b'9' | b'A'..=b'F', b'0'..=b'9' | b'A'..=b'F', ..]
            | [b'\\', b'x', b'5', b'C', ..]
    )
}

#[cfg(all(test, unix))]
mod tests {
    use std::collections::HashSet;
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    fn text(name: &[u8]) -> String {
        path_text(Path::new(OsStr::from_bytes(name))).into_owned()
    }

    #[test]
    fn only_invalid_bytes_and_what_looks_like_them_are_escaped() {
        assert_eq!(text(b"caf\xe9.wav"), r"caf\xE9.wav");
        assert_eq!(text(br"caf\xE9.wav"), r"caf\x5CxE9.wav");
        for name in ["ラジオ/é\u{fffd}.wav", r"C:\x64\a.wav"] {
            assert_eq!(text(name.as_bytes()), name);
        }
    }

    #[test]
    fn no_two_names_get_the_same_text() {
        const PIECES: [&[u8]; 7] = [b"\\", b"x", b"E9", b"5C", b"\xe9", b"\xc3", b"\xa9"];
        let (mut names, mut seen) = (vec![Vec::new()], HashSet::new());
        for _ in 0..5 {
            names =
                names.iter().flat_map(|name| PIECES.map(|it| [&name[..], it].concat())).collect();
            for name in &names {
                assert!(seen.insert(text(name)), "{}", name.escape_ascii());
            }
        }
    }
}
