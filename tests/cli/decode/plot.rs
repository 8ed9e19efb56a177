//! The sheet, of a recording that decodes and of those that do not.

use super::build::wav;
use super::{Folder, clean_audio};
use crate::support::{assert_says, pipe_into, refuse, succeed, text};

const PANELS: [&str; 6] = ["Spectrum", "Envelope", "Pulse widths", "C/N0", "Raster", "Frame"];

/// The sheet of some audio, as SVG.
fn sheet(name: &str, audio: &[f32]) -> String {
    let folder = Folder::new();
    folder.write(name, wav(audio, "f32", 1, 2000));
    succeed(folder.longwave("plot -o a.svg").arg(name));
    let svg = text(&folder.read("a.svg"));
    assert_says(&svg, &PANELS);
    svg
}

#[test]
fn a_signal_that_decodes_fills_every_panel_and_its_name_stays_text() {
    let svg = sheet("<script>&.wav", &clean_audio());
    assert_says(
        &svg,
        &[
            "&lt;script&gt;&amp;.wav",
            "3 minutes",
            "DCF77 600.0 Hz",
            "Friday 2024-03-01 13:0",
            "minute",
            "hour",
            "year",
        ],
    );
    assert!(!svg.contains("<script") && !svg.contains("No "), "{}", &svg[..2000]);
}

#[test]
fn a_recording_with_no_time_is_drawn_with_the_reason() {
    assert_says(
        &sheet("a.wav", &clean_audio()[..50_000]),
        &["too short", "600.0 Hz", "the last seconds heard"],
    );
    assert_says(&sheet("a.wav", &[0.0; 50_000]), &["silent", "No seconds"]);
    assert_says(&sheet("a.wav", &[f32::NAN; 50_000]), &["no time"]);
    assert_says(&sheet("a.wav", &[]), &["no samples"]);
}

#[test]
fn a_png_comes_from_a_pipe_and_overwrites_nothing_unasked() {
    let (folder, file) = (Folder::new(), wav(&clean_audio(), "i16", 1, 2000));
    assert!(pipe_into(&mut folder.longwave("plot - -o a.png"), &file).status.success());
    let png = folder.read("a.png");
    assert!(png.starts_with(b"\x89PNG") && png.len() > 30_000);

    folder.write("a.wav", &file);
    refuse(&mut folder.longwave("plot a.wav -o a.png"), &["already exists", "--force"]);
    refuse(&mut folder.longwave("plot a.wav -o a.jpg"), &[".png or .svg"]);
    refuse(&mut folder.longwave("plot absent.wav -o a.png --force"), &["absent.wav"]);
    assert!(folder.read("a.png") == png);
    succeed(&mut folder.longwave("plot a.wav -o a.png --force"));
    assert!(folder.read("a.png") != png);
}

#[test]
fn no_character_that_xml_forbids_reaches_an_svg() {
    // The production `Char` of XML 1.0, section 2.2. Rust's `char` has no surrogates.
    let is_allowed = |c| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
    let controls: String = ('\u{1}'..' ').collect();
    let name = format!("時{controls}\u{fffe}\u{ffff}");

    let folder = Folder::new();
    folder.write(&name, "# longwave phase log\n1e-9\n2e-9\n4e-9\n");
    succeed(folder.longwave("plot -o log.svg").arg(&name));
    for svg in [text(&folder.read("log.svg")), sheet(&format!("{name}.wav"), &[0.0; 2000])] {
        assert_eq!(svg.chars().find(|&c| !is_allowed(c)), None);
        assert_says(&svg, &["時", r"\u{1b}", r"\u{fffe}\u{ffff}"]);
    }
}
