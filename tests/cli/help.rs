//! The help of every subcommand.

use crate::support::{longwave, succeed, text};

#[test]
fn every_help_opens_with_examples_and_groups_its_flags() {
    let overview = text(&succeed(&mut longwave("--help")).stdout);
    assert!(overview.starts_with("Examples:\n  longwave "), "{overview}");
    let listed = overview.split_once("Commands:\n").unwrap().1.split("\n\n").next().unwrap();
    let names = listed.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<&str> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(names.len() >= 9, "{names:?}");
    for name in names {
        let help = text(&succeed(&mut longwave(&format!("{name} --help"))).stdout);
        assert!(
            help.starts_with("Examples:\n  ") && help.contains(&format!("longwave {name}")),
            "{help}"
        );
        let ungrouped = help.split_once("\nOptions:\n").unwrap().1.split("\n\n").next().unwrap();
        assert!(ungrouped.matches(" --").count() <= 4, "{name}: {ungrouped}");
    }
}
