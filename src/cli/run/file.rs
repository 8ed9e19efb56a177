//! Reads a flowgraph file into nodes, each of which remembers its line.

use std::fmt::Display;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::kinds::{IMPLIED, KINDS, Kind, PRINTERS, Section, Shape};
use crate::error::{Error, Result};

/// The version of the format that is read.
const VERSION: &str = "1";

/// What a key is set to.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Value {
    Switch(bool),
    /// One value or several, as they would be typed after a flag.
    Words(Vec<String>),
}

#[derive(Debug)]
pub(super) struct Setting {
    pub key: &'static str,
    pub value: Value,
    pub line: usize,
}

/// A source, a block or a sink.
#[derive(Debug)]
pub(super) struct Node {
    pub kind: &'static Kind,
    pub settings: Vec<Setting>,
    pub line: usize,
}

/// A graph whose nodes exist and fit together. Its values have not yet been looked at.
#[derive(Debug)]
pub(super) struct Graph {
    /// What errors call the file.
    pub name: String,
    pub description: String,
    pub shape: Shape,
    /// The source, the blocks in order with the implied ones, and the sinks.
    pub nodes: Vec<Node>,
}

/// An error at a line of a file.
pub(super) fn error_at(name: &str, line: usize, cause: impl Display) -> Error {
    Error::new(format!("{name}, line {line}: {cause}"))
}

impl Graph {
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let reader = Reader { name, text };
        let document = DeTable::parse(reader.text).map_err(|cause| {
            let line = reader.line(cause.span().map_or(0, |span| span.start));
            error_at(name, line, format_args!("this is not TOML: {}", cause.message()))
        })?;
        let table = document.get_ref();
        // The version comes first, since a later one may have keys that are unknown here.
        if let Some(version) = table.get("version")
            && version.get_ref().as_integer().map(|number| number.as_str()) != Some(VERSION)
        {
            let cause = format!(
                "this longwave reads flowgraph version {VERSION}, not {}",
                &reader.text[version.span()]
            );
            return Err(reader
                .error(version, cause)
                .try_this(format!("version = {VERSION}, or a newer longwave")));
        }
        for key in table.keys() {
            reader.known(
                key,
                key.get_ref(),
                "key",
                ["version", "description", "source", "block", "sink"],
            )?;
        }
        if !table.contains_key("version") {
            return Err(error_at(name, 1, "the format's version is missing")
                .try_this(format!("begin the file with version = {VERSION}")));
        }
        let description = table.get("description").map(|value| reader.word(value)).transpose()?;
        let mut nodes = Vec::new();
        for section in [Section::Source, Section::Block, Section::Sink] {
            nodes.extend(reader.section(table, section)?);
        }
        let shape = reader.shape(&nodes)?;
        reader.check_order(&nodes)?;
        add_implied(&mut nodes, shape);
        Ok(Self {
            name: name.to_owned(),
            description: description.unwrap_or_default(),
            shape,
            nodes,
        })
    }
}

/// A node's place in [`KINDS`].
fn rank(kind: &Kind) -> Option<usize> {
    KINDS.iter().position(|known| std::ptr::eq(known, kind))
}

fn add_implied(nodes: &mut Vec<Node>, shape: Shape) {
    for kind in
        KINDS.iter().filter(|kind| IMPLIED.contains(&kind.name) && kind.shapes.contains(&shape))
    {
        let place = nodes.partition_point(|node| rank(node.kind) < rank(kind));
        if nodes[place].kind.name != kind.name {
            nodes.insert(place, Node { kind, settings: Vec::new(), line: nodes[0].line });
        }
    }
}

struct Reader<'a> {
    name: &'a str,
    text: &'a str,
}

impl Reader<'_> {
    fn line(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn error<T>(&self, place: &Spanned<T>, cause: impl Display) -> Error {
        error_at(self.name, self.line(place.span().start), cause)
    }

    /// `word` as one of `names`, or an error with the nearest of them.
    fn known<T>(
        &self,
        place: &Spanned<T>,
        word: &str,
        what: &str,
        names: impl IntoIterator<Item = &'static str>,
    ) -> Result<&'static str> {
        let names: Vec<_> = names.into_iter().collect();
        let lower = word.to_lowercase();
        let likeness = |name: &str| {
            strsim::jaro_winkler(name, &lower)
                + strsim::normalized_damerau_levenshtein(name, &lower)
        };
        let nearest =
            names.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or(&"");
        if *nearest == word {
            return Ok(nearest);
        }
        let way_out = format!("`{nearest}` is the nearest; the choice is {}", names.join(", "));
        Err(self.error(place, format_args!("unknown {what} `{word}`")).try_this(way_out))
    }

    fn section(&self, document: &DeTable<'_>, section: Section) -> Result<Vec<Node>> {
        let name = section.name();
        let tables = match document.get(name) {
            Some(value) => {
                value.get_ref().as_array().map_or(vec![value], |all| all.iter().collect())
            }
            None => Vec::new(),
        };
        match (section, &tables[..]) {
            (Section::Source | Section::Sink, []) => {
                Err(Error::new(format!("{} has no {name}", self.name))
                    .try_this("longwave run --print loopback, for an example"))
            }
            (Section::Source, [_, second, ..]) => Err(self.error(second, "a graph has one source")),
            _ => tables.into_iter().map(|table| self.node(table, section)).collect(),
        }
    }

    fn node(&self, value: &Spanned<DeValue<'_>>, section: Section) -> Result<Node> {
        let kinds = || KINDS.iter().filter(|kind| kind.section == section);
        let section = section.name();
        let Some(table) = value.get_ref().as_table() else {
            return Err(self
                .error(value, format_args!("a {section} is a table"))
                .try_this(format!("[[{section}]], with its keys below it")));
        };
        let Some(name) = table.get("type") else {
            let names: Vec<_> = kinds().map(|kind| kind.name).collect();
            let keys = || kinds().flat_map(Kind::keys).chain(["type"]);
            if let Some(stray) = table.keys().find(|key| keys().all(|known| known != key.get_ref()))
            {
                self.known(
                    stray,
                    stray.get_ref(),
                    "key",
                    std::collections::BTreeSet::from_iter(keys()),
                )?;
            }
            return Err(self
                .error(value, format_args!("this {section} has no `type`"))
                .try_this(format!("one of {}", names.join(", "))));
        };
        let name = self.known(
            name,
            &self.word(name)?,
            &format!("type of {section}"),
            kinds().map(|kind| kind.name),
        )?;
        let kind = kinds().find(|kind| kind.name == name).expect("the name is one of theirs");
        let mut entries: Vec<_> = table.iter().filter(|(key, _)| key.get_ref() != "type").collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let setting = |(key, value): (&Spanned<toml::de::DeString<'_>>, _)| {
            Ok(Setting {
                key: self.known(key, key.get_ref(), "key", kind.keys().chain(["type"]))?,
                value: self.value(value)?,
                line: self.line(key.span().start),
            })
        };
        let settings = entries.into_iter().map(setting).collect::<Result<_>>()?;
        Ok(Node { kind, settings, line: self.line(value.span().start) })
    }

    fn value(&self, value: &Spanned<DeValue<'_>>) -> Result<Value> {
        Ok(match value.get_ref() {
            DeValue::Boolean(on) => Value::Switch(*on),
            DeValue::Array(all) => {
                Value::Words(all.iter().map(|one| self.word(one)).collect::<Result<_>>()?)
            }
            _ => Value::Words(vec![self.word(value)?]),
        })
    }

    fn word(&self, value: &Spanned<DeValue<'_>>) -> Result<String> {
        match value.get_ref() {
            DeValue::String(text) if !text.contains('\0') => Some(text.to_string()),
            DeValue::Integer(number) => {
                i128::from_str_radix(number.as_str(), number.radix()).ok().map(|n| n.to_string())
            }
            DeValue::Float(number) => Some(number.as_str().to_owned()),
            DeValue::Datetime(time) => Some(time.to_string()),
            _ => None,
        }
        .ok_or_else(|| self.error(value, "text, a number or a time is needed here"))
    }

    /// The one shape that all the nodes can be part of.
    fn shape(&self, nodes: &[Node]) -> Result<Shape> {
        let mut shapes = nodes[0].kind.shapes.to_vec();
        for (index, node) in nodes.iter().enumerate() {
            shapes.retain(|shape| node.kind.shapes.contains(shape));
            if shapes.is_empty() {
                let apart = |other: &&Node| {
                    !other.kind.shapes.iter().any(|shape| node.kind.shapes.contains(shape))
                };
                let other = nodes[..index].iter().find(apart).unwrap_or(&nodes[0]).kind;
                let (name, section) = (node.kind.name, node.kind.section.name());
                let cause = format!(
                    "the {name} {section} does not go with the {} {}",
                    other.name,
                    other.section.name()
                );
                return Err(error_at(self.name, node.line, cause)
                    .try_this("longwave run --list, for graphs to start from"));
            }
        }
        Ok(shapes[0])
    }

    fn check_order(&self, nodes: &[Node]) -> Result<()> {
        let blocks: Vec<_> =
            nodes.iter().filter(|node| node.kind.section == Section::Block).collect();
        if let Some(pair) = blocks.windows(2).find(|pair| rank(pair[0].kind) >= rank(pair[1].kind))
        {
            let order: Vec<_> = KINDS
                .iter()
                .filter(|kind| kind.section == Section::Block)
                .map(|kind| kind.name)
                .collect();
            let cause = format!("a {} cannot follow a {}", pair[1].kind.name, pair[0].kind.name);
            return Err(error_at(self.name, pair[1].line, cause)
                .try_this(format!("each block at most once, in the order {}", order.join(", "))));
        }
        // A transmitter has one outlet, and a receiver one standard output.
        let sole = |node: &&Node| {
            node.kind.section == Section::Sink
                && (node.kind.sends() || PRINTERS.contains(&node.kind.name))
        };
        match nodes.iter().filter(sole).collect::<Vec<_>>()[..] {
            [first, second, ..] => {
                let cause = format!(
                    "a graph cannot have both a {} and a {} sink",
                    first.kind.name, second.kind.name
                );
                Err(error_at(self.name, second.line, cause).try_this("keep one of them"))
            }
            _ => Ok(()),
        }
    }
}
