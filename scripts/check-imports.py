#!/usr/bin/env python3
"""Fails if the files of a Rust crate import each other in a circle.

    scripts/check-imports.py CRATE_FOLDER...

A file depends on another if it names an item that the other defines, in a `use` or in a path.
Re-exports are followed to the defining file. Declaring a module or re-exporting an item makes no
dependency, but code in a mod.rs that uses its children does. Comments, strings and code under
#[cfg(test)] are ignored. Method calls are not followed, because that needs the compiler's types.

Each run first checks itself on small made-up crates.
"""

import argparse
import re
import sys
import tempfile
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

RustPath = tuple[str, ...]
# For each file, the files that it depends on, each with one path that shows the dependency.
Graph = dict[Path, dict[Path, RustPath]]

TOKEN = re.compile(
    r"""//[^\n]* | /\*
    | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes) | "(?:\\.|[^"\\])*" | '(?:\\.[^']*|[^'\\])'
    | \w+ | :: | \.\. | \S""",
    re.VERBOSE | re.DOTALL,
)
COMMENT_MARK = re.compile(r"/\*|\*/")
TEST_ONLY = re.compile(r"#!?\[cfg\((test\)|all\((\w+,)*test[,)])")
DEFINING_WORDS = {"const", "enum", "fn", "static", "struct", "trait", "type", "union"}
ITEM_WORDS = DEFINING_WORDS | {"impl", "let", "mod", "use"}
OPENING, CLOSING = {"(", "[", "{"}, {")", "]", "}"}


@dataclass(eq=False)
class Module:
    """A module: a file, or a `mod` block in one."""

    file: Path
    folder: Path  # Where the files of its children are.
    parent: "Module | None" = None
    children: dict[str, "Module"] = field(default_factory=dict)
    defined: set[str] = field(default_factory=set)
    imported: dict[str, RustPath] = field(default_factory=dict)
    globs: list[RustPath] = field(default_factory=list)
    used: list[RustPath] = field(default_factory=list)

    def with_descendants(self) -> Iterator["Module"]:
        yield self
        for child in self.children.values():
            yield from child.with_descendants()


def tokenise(source: str) -> deque[str]:
    """Splits Rust source into tokens, without its comments. A string is one token."""
    tokens: deque[str] = deque()
    position = 0
    while match := TOKEN.search(source, position):
        position = match.end()
        if match[0] == "/*":
            depth = 1
            while depth and (mark := COMMENT_MARK.search(source, position)):
                depth += 1 if mark[0] == "/*" else -1
                position = mark.end()
        elif not match[0].startswith("//"):
            tokens.append(match[0])
    return tokens


def take_group(tokens: deque[str]) -> deque[str]:
    """Takes the tokens up to the end of the next pair of brackets."""
    group: deque[str] = deque()
    depth = 0
    while True:
        group.append(tokens.popleft())
        depth += (group[-1] in OPENING) - (group[-1] in CLOSING)
        if depth == 0 and group[-1] in CLOSING:
            return group


def skip_item(tokens: deque[str]) -> None:
    """Drops the next item, statement, field or match arm."""
    ends = {";", ","}
    while tokens and tokens[0] not in CLOSING:
        token = take_group(tokens)[-1] if tokens[0] in OPENING else tokens.popleft()
        if token in ITEM_WORDS:
            ends = {";"}
        if token == "}" or token in ends:
            return


def take_use_tree(tokens: deque[str], path: RustPath) -> Iterator[tuple[str, RustPath]]:
    """Takes a `use` tree, and gives each name that it binds with its path. A glob is named `*`."""
    while tokens[0] not in {",", ";", "}", "as"}:
        token = tokens.popleft()
        if token == "*":
            yield "*", path
            return
        if token == "{":
            while tokens[0] != "}":
                yield from take_use_tree(tokens, path)
                if tokens[0] == ",":
                    tokens.popleft()
            tokens.popleft()
            return
        if token != "::" and not (token == "self" and path):
            path += (token,)
    if tokens[0] == "as":
        tokens.popleft()
        yield tokens.popleft(), path
    else:
        yield path[-1], path


def parse_use(module: Module, tokens: deque[str], is_reexport: bool) -> None:
    for name, path in take_use_tree(tokens, ()):
        if name == "*":
            module.globs.append(path)
        else:
            module.imported[name] = path
        if not is_reexport:
            module.used.append(path)


def parse_mod(parent: Module, tokens: deque[str]) -> None:
    name = tokens.popleft()
    child = parent.children[name] = Module(parent.file, parent.folder / name, parent)
    if tokens[0] == "{":
        parse(child, deque(list(take_group(tokens))[1:-1]))
    else:
        beside = parent.folder / f"{name}.rs"
        child.file = beside if beside.exists() else child.folder / "mod.rs"
        parse(child, tokenise(child.file.read_text(encoding="utf-8")))


def parse(module: Module, tokens: deque[str]) -> None:
    """Fills in what a module defines, imports and uses, and reads its children."""
    previous, depth = "", 0
    while tokens:
        token = tokens.popleft()
        following = tokens[0] if tokens else ""
        depth += (token in OPENING) - (token in CLOSING)
        if token == "#" and following in {"[", "!"}:
            if TEST_ONLY.match("#" + "".join(take_group(tokens))):
                if following == "!":
                    return
                skip_item(tokens)
        elif token == "pub" and following == "(":
            take_group(tokens)
        elif token == "use" and following != "<":
            parse_use(module, tokens, is_reexport=previous == "pub")
        elif token == "mod":
            parse_mod(module, tokens)
        elif previous in DEFINING_WORDS and depth == 0:
            module.defined.add(token)
        elif token.isidentifier() and previous not in {".", "::", "fn"} and following != ":":
            path: RustPath = (token,)
            while len(tokens) > 1 and tokens[0] == "::" and tokens[1].isidentifier():
                tokens.popleft()
                path += (tokens.popleft(),)
            module.used.append(path)
        previous = token


def resolve(
    module: Module, path: RustPath, visited: set[tuple[Module, RustPath]]
) -> Module | Path | None:
    """Gives the module that a path names, or the file that defines its item; else None."""
    if not path:
        return module
    # Globs may lead back to where they began, and an import may bind a foreign crate's own name.
    if (module, path) in visited or len(path) > 32:
        return None
    visited.add((module, path))
    name, rest = path[0], path[1:]
    if name == "crate" and module.parent:
        return resolve(module.parent, path, visited)
    if name in {"crate", "self"}:
        return resolve(module, rest, visited)
    if name == "super" and module.parent:
        return resolve(module.parent, rest, visited)
    # A function may have the name of a module. Only the module has a path that goes on.
    if name in module.children and rest:
        return resolve(module.children[name], rest, visited)
    if name in module.defined:
        return module.file
    if name in module.imported:
        return resolve(module, module.imported[name] + rest, visited)
    if name in module.children:
        return module.children[name]
    for glob in module.globs:
        source = resolve(module, glob, visited)
        if isinstance(source, Module) and (target := resolve(source, path, visited)):
            return target
    return None


def dependencies(crate: Path) -> Graph:
    """Reads a crate's library and its program, whichever it has."""
    roots = [file for file in (crate / "src/lib.rs", crate / "src/main.rs") if file.exists()]
    if not roots:
        sys.exit(f"error: {crate} has no src/lib.rs or src/main.rs; give the folder of a crate")
    graph: Graph = {}
    for file in roots:
        root = Module(file, file.parent)
        parse(root, tokenise(file.read_text(encoding="utf-8")))
        for module in root.with_descendants():
            edges = graph.setdefault(module.file, {})
            for path in dict.fromkeys(module.used):
                target = resolve(module, path, set())
                if isinstance(target, Path) and target != module.file:
                    edges.setdefault(target, path)
    return graph


def shortest_circle(graph: Graph, start: Path) -> list[Path]:
    """Searches breadth first for a way from a file back to itself. Empty if there is none."""
    ways, reached = deque([[start]]), {start}
    while ways:
        way = ways.popleft()
        for file in graph[way[-1]]:
            if file == start:
                return way
            if file not in reached:
                reached.add(file)
                ways.append(way + [file])
    return []


def circles(graph: Graph) -> list[list[Path]]:
    """Gives the shortest circle through each file that lies on one, without repeats."""
    found = (shortest_circle(graph, file) for file in sorted(graph))
    return list({frozenset(circle): circle for circle in found if circle}.values())


def check_self() -> None:
    """Adds one piece of code at a time to a crate in which b.rs depends on a/inner.rs."""
    crate = {
        "lib.rs": "mod a; mod b; pub use b::B as Renamed;",
        "a/mod.rs": "mod inner; pub(crate) use inner::A; pub struct Shared;",
        "a/inner.rs": "use super::Shared; pub struct A;",
        "b.rs": "use crate::a::A; pub struct B(A); pub fn make() {}",
    }
    cases = [
        (True, "a/inner.rs", "use crate::{b::{self, B}, a::Shared as S};"),
        (True, "a/inner.rs", "use crate::Renamed;"),
        (True, "a/inner.rs", "use crate::b; fn f() { b::make() }"),
        (True, "a/inner.rs", "use crate::b::*; fn f() { make() }"),
        (True, "a/inner.rs", "fn f<'a>(_: &'a u8) { ['\"']; super::super::b::make(); \"\"; }"),
        (True, "a/inner.rs", "mod nested { fn f() { crate::b::make() } }"),
        (True, "a/inner.rs", "#[cfg(test)] mod tests; #[cfg(not(test))] use crate::b::B;"),
        (True, "a/mod.rs", "fn f(_: A) {}"),
        (True, "a/mod.rs", "fn f(_: inner::A) {}"),
        (False, "a/mod.rs", "fn f(inner: u8) -> u8 { inner }"),
        (False, "a/inner.rs", "#[cfg(test)] mod tests { fn f() {} use crate::b::B; }"),
        (False, "a/inner.rs", "#[cfg(test)] fn f<T, U>() { crate::b::make() }"),
        (False, "a/inner.rs", "/// [`crate::b::B`]\n/* /* */ crate::b::B */"),
        (False, "a/inner.rs", 'const S: [&str; 2] = ["\\" crate::b::B", r#"" crate::b::B"#];'),
    ]
    for has_circle, changed, code in cases:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "src/a").mkdir(parents=True)
            for name, source in (crate | {changed: f"{crate[changed]}\n{code}"}).items():
                Path(folder, "src", name).write_text(source)
            if bool(circles(dependencies(Path(folder)))) != has_circle:
                sys.exit(f"error: check-imports.py misjudges its own test in {changed}: {code}")


def main() -> int:
    parser = argparse.ArgumentParser(description="Fails if files import each other in a circle.")
    parser.add_argument("crates", metavar="CRATE_FOLDER", type=Path, nargs="+")
    crates = parser.parse_args().crates
    check_self()
    graph = {file: edges for crate in crates for file, edges in dependencies(crate).items()}
    found = circles(graph)
    for circle in found:
        print("error: these files import each other in a circle:", file=sys.stderr)
        for file, target in zip(circle, circle[1:] + circle[:1]):
            print(f"  {file} uses {'::'.join(graph[file][target])} of {target}", file=sys.stderr)
    if found:
        print("  try: move what they share into a file that imports neither", file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
