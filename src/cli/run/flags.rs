//! Turns a graph's nodes into a subcommand's own arguments, so that flags and files are validated
//! by the same code.

use std::error::Error as _;

use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, ArgAction, Command};

use super::file::{Graph, Node, Setting, Value, error_at};
use super::kinds::{Main, Section};
use crate::error::{Error, Result};

/// A command line under construction.
pub(super) struct Flags<'a> {
    graph: &'a Graph,
    command: Command,
    options: Vec<String>,
    operands: Vec<String>,
    /// How clap names each argument that is set, with its key and its line.
    origins: Vec<(String, &'static str, usize)>,
}

impl<'a> Flags<'a> {
    /// Parses the nodes of the transmitter, or those of the receiver, as `A`.
    pub fn parse<A: clap::Args + clap::FromArgMatches>(
        graph: &'a Graph,
        sending: bool,
    ) -> Result<A> {
        let mut command = A::augment_args(Command::new("flowgraph").no_binary_name(true));
        command.build();
        let mut flags =
            Self { graph, command, options: Vec::new(), operands: Vec::new(), origins: Vec::new() };
        for node in graph.nodes.iter().filter(|node| node.kind.sends() == sending) {
            flags.add_node(node)?;
        }
        let words = [&flags.options[..], &["--".into()], &flags.operands].concat();
        let matches = flags.command.try_get_matches_from_mut(words);
        matches
            .and_then(|matches| A::from_arg_matches(&matches))
            .map_err(|error| flags.explain(&error))
    }

    fn option(&self, long: &str) -> Option<Arg> {
        let named =
            |arg: &&Arg| arg.get_long_and_visible_aliases().is_some_and(|all| all.contains(&long));
        self.command.get_arguments().find(named).cloned()
    }

    fn add_node(&mut self, node: &Node) -> Result<()> {
        let kind = node.kind;
        let main = node.settings.iter().find(|setting| Some(setting.key) == kind.main_key());
        let bare = Setting { key: kind.name, value: Value::Switch(true), line: node.line };
        let may_be_bare =
            |arg: Arg| arg.get_num_args().is_some_and(|count| count.min_values() == 0);
        match (kind.main, main) {
            (Main::Dash, _) => self.operands.push("-".into()),
            (Main::Operand(_), Some(setting)) => self.add_operands(setting)?,
            (Main::Flag(long, _), Some(setting)) => self.add_option(long, setting, node)?,
            (Main::Switch(long) | Main::Flag(long, _), None)
                if self.option(long).is_some_and(may_be_bare) =>
            {
                self.add_option(long, &bare, node)?;
            }
            (Main::Operand(key) | Main::Flag(_, key), None) => {
                let cause = format!("the {} {} needs `{key}`", kind.name, kind.section.name());
                return Err(error_at(&self.graph.name, node.line, cause));
            }
            (Main::Nothing | Main::Switch(_), _) => {}
        }
        let mut others =
            node.settings.iter().filter(|setting| Some(setting.key) != kind.main_key());
        others.try_for_each(|setting| self.add_option(setting.key, setting, node))
    }

    fn add_operands(&mut self, setting: &Setting) -> Result<()> {
        let arg =
            self.command.get_positionals().next().expect("the subcommand takes an operand").clone();
        self.operands.extend(self.words(&arg, setting)?);
        self.origins.push((arg.to_string(), setting.key, setting.line));
        Ok(())
    }

    fn add_option(&mut self, long: &str, setting: &Setting, node: &Node) -> Result<()> {
        let Some(arg) = self.option(long) else {
            // The graph's other end decides which subcommand this is.
            let nodes = &self.graph.nodes;
            let other = if node.kind.section == Section::Sink {
                &nodes[0]
            } else {
                &nodes[nodes.len() - 1]
            }
            .kind;
            return Err(self.error(
                setting,
                format!("does not go with the {} {}", other.name, other.section.name()),
            ));
        };
        let count = arg.get_num_args().unwrap_or_default();
        match setting.value {
            Value::Switch(on) if count.min_values() == 0 => {
                self.options.extend(on.then(|| format!("--{long}")))
            }
            Value::Words(_) if !count.takes_values() => {
                return Err(self.error(setting, "is true or false, without quotes"));
            }
            _ => self
                .options
                .extend(self.words(&arg, setting)?.iter().map(|word| format!("--{long}={word}"))),
        }
        self.origins.push((arg.to_string(), setting.key, setting.line));
        Ok(())
    }

    fn words(&self, arg: &Arg, setting: &Setting) -> Result<Vec<String>> {
        let repeats = matches!(arg.get_action(), ArgAction::Append);
        let boolish = arg.get_value_parser().type_id() == clap::value_parser!(bool).type_id();
        match &setting.value {
            Value::Switch(on) if boolish => Ok(vec![on.to_string()]),
            Value::Switch(_) => Err(self.error(setting, "takes a value, not true or false")),
            Value::Words(words) if words.is_empty() && arg.is_positional() => {
                Err(self.error(setting, "is empty"))
            }
            Value::Words(words) if words.len() != 1 && !repeats => {
                Err(self.error(setting, "takes one value"))
            }
            Value::Words(words) => Ok(words.clone()),
        }
    }

    fn error(&self, setting: &Setting, cause: impl std::fmt::Display) -> Error {
        error_at(&self.graph.name, setting.line, format_args!("`{}` {cause}", setting.key))
    }

    /// Says what clap refused in the file's terms.
    fn explain(&self, error: &clap::Error) -> Error {
        let context = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
        let origin =
            self.origins.iter().rfind(|origin| origin.0 == context(ContextKind::InvalidArg));
        let value = context(ContextKind::InvalidValue);
        match (origin, error.source(), error.kind()) {
            (Some((_, key, line)), Some(way_out), _) => {
                error_at(&self.graph.name, *line, format_args!("`{key}` cannot be {value:?}"))
                    .try_this(way_out.to_string())
            }
            (Some((_, key, line)), None, ErrorKind::InvalidValue) => {
                let (error, valid) = (
                    error_at(&self.graph.name, *line, format_args!("`{key}` cannot be {value:?}")),
                    context(ContextKind::ValidValue),
                );
                if valid.is_empty() { error } else { error.try_this(format!("one of {valid}")) }
            }
            _ => {
                let text = error.to_string();
                let paragraph =
                    text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
                let cause = paragraph.split_whitespace().collect::<Vec<_>>().join(" ");
                match origin {
                    Some((_, _, line)) => error_at(&self.graph.name, *line, cause),
                    None => Error::new(format!("{}: {cause}", self.graph.name)),
                }
                .try_this("each key is the flag of the same name; see the subcommand's --help")
            }
        }
    }
}
