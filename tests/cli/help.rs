//! The help of every subcommand.

use crate::support::{longwave, succeed, text};

/// The help of a subcommand, or with an empty name that of the program.
pub fn help(subcommand: &str) -> String {
    text(&succeed(&mut longwave(&format!("{subcommand} --help"))).stdout)
}

/// The subcommands that the program's help lists.
pub fn subcommands() -> Vec<String> {
    let overview = help("");
    let listed = overview.split_once("Commands:\n").unwrap().1.split("\n\n").next().unwrap();
    let names = listed.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !["", "help"].contains(name)).map(str::to_owned).collect()
}

#[test]
fn every_help_opens_with_examples_and_groups_its_flags() {
    let overview = help("");
    assert!(overview.starts_with("Examples:\n  longwave "), "{overview}");
    let names = subcommands();
    assert!(names.len() >= 9, "{names:?}");
    for name in names {
        let help = help(&name);
        assert!(
            help.starts_with("Examples:\n  ") && help.contains(&format!("longwave {name}")),
            "{help}"
        );
        let ungrouped = help.split_once("\nOptions:\n").unwrap().1.split("\n\n").next().unwrap();
        assert!(ungrouped.matches(" --").count() <= 4, "{name}: {ungrouped}");
    }
}
