//! `longwave completions`: shell completions and man pages, from the definitions of the flags.

use std::io::{self, Write};

use clap::{ArgGroup, Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::{Cli, Outcome};
use crate::error::{Error, Result};
use crate::output::console;
use crate::output::report::printable;

/// Print a shell's completions, or a man page
#[derive(clap::Args)]
#[command(before_help = EXAMPLES, group(ArgGroup::new("what").required(true)))]
pub(super) struct Args {
    /// The shell to complete for
    #[arg(group = "what")]
    shell: Option<Shell>,

    /// Print a command's man page instead [default: longwave's own]
    #[arg(long, value_name = "COMMAND", group = "what", help_heading = "Manual")]
    man: Option<Option<String>>,
}

const EXAMPLES: &str = "\
Examples:
  source <(longwave completions bash)
  longwave completions fish > ~/.config/fish/completions/longwave.fish
  longwave completions --man decode | man -l -";

pub(super) fn run(args: Args) -> Result<Outcome> {
    let text = match args.shell {
        Some(shell) => completions(shell),
        None => man_page(args.man.flatten().as_deref())?,
    };
    console::print_with(|| io::stdout().write_all(&text));
    Ok(Outcome::Done)
}

fn completions(shell: Shell) -> Vec<u8> {
    // Into memory, because the generator panics when a write fails.
    let mut text = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "longwave", &mut text);
    text
}

fn man_page(name: Option<&str>) -> Result<Vec<u8>> {
    let mut program = Cli::command().disable_help_subcommand(true);
    program.build();
    let command = match name {
        None => &program,
        Some(name) => program.find_subcommand(name).ok_or_else(|| no_such_page(&program, name))?,
    };
    let mut page = Vec::new();
    let source = concat!("longwave ", env!("CARGO_PKG_VERSION"));
    let man = Man::new(command.clone().version(None)).source(source).manual("longwave");
    man.render(&mut page).map_err(|cause| Error::new(cause.to_string()))?;
    page.extend(examples(command).render().bytes());
    Ok(page)
}

fn no_such_page(program: &Command, name: &str) -> Error {
    let names: Vec<_> = program.get_subcommands().map(Command::get_name).collect();
    Error::new(format!("there is no command called {}", printable(name)))
        .try_this(format!("one of {}", names.join(", ")))
}

/// The examples that open the command's `--help`, which the generator leaves out.
fn examples(command: &Command) -> Roff {
    let text = command.get_before_help().map(ToString::to_string).unwrap_or_default();
    let mut section = Roff::new();
    section.control("SH", ["EXAMPLES"]).control("nf", []);
    for line in text.lines().skip(1) {
        section.text([roman(line.trim_start())]);
    }
    section.control("fi", []);
    section
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    #[test]
    fn every_shell_completes_the_flags() {
        for &shell in Shell::value_variants() {
            assert!(String::from_utf8(completions(shell)).unwrap().contains("rtl-tcp"), "{shell}");
        }
    }

    #[test]
    fn every_command_has_a_man_page_with_its_flags_and_examples() {
        for command in Cli::command().get_subcommands() {
            let name = command.get_name();
            let page =
                String::from_utf8(man_page(Some(name)).unwrap()).unwrap().replace("\\-", "-");
            let shown = command.get_arguments().filter(|flag| !flag.is_hide_set());
            for flag in shown.filter_map(clap::Arg::get_long) {
                assert!(page.contains(&format!("--{flag}")), "{name} --{flag}");
            }
            let examples = page.split(".SH EXAMPLES").nth(1).unwrap();
            assert!(examples.contains(&format!("longwave {name}")), "{name}");
        }
    }

    #[test]
    fn an_unknown_page_is_refused_with_the_known_ones() {
        assert!(man_page(Some("decoed")).unwrap_err().to_string().contains("one of decode, "));
    }
}
