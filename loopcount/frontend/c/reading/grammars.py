"""The grammars in grammars/, the LALR tables that Lark makes of them, and the parser that follows those."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from loopcount.kept import keep, recall

if TYPE_CHECKING:
    import lark

# Raise it when `Tables` changes.
_FORMAT = 1

# A child is None, or the symbol at a position, whose own children may be spliced in.
Child = tuple[int, bool] | None
# The nonterminal, the number of symbols, the children, the node's name, and whether a single child replaces the node.
# Without a name the children are to be spliced. Without children the rule only renames its one symbol.
Rule = tuple[str, int, list[Child] | None, str | None, bool]


class Tables(NamedTuple):
    """For each state and symbol, an action is the next state or ~rule. `terminals` are by keyword and punctuator."""

    actions: list[dict[str, int]]
    rules: list[Rule]
    start: int
    end: int
    terminals: dict[str, str]


class StuckError(Exception):
    """No rule takes the token at this `position`. `expected` has the symbols that might have stood there."""

    def __init__(self, position: int, expected: Collection[str]) -> None:
        self.position, self.expected = position, expected


class _Ready:
    """A lexer that hands on tokens that are made already."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[lark.Token]:
        yield from tokens


def _grammar(language: str) -> str:
    package = os.path.normpath(os.path.join(__file__, *[os.pardir] * 4))
    # A wheel has the grammars inside the package, a checkout beside it.
    paths = [os.path.join(root, "grammars", f"{language}.lark") for root in (package, os.path.dirname(package))]
    with open(next(filter(os.path.exists, paths)), encoding="utf-8") as file:
        return file.read()


def _lark_parser(language: str) -> lark.Lark:
    import lark.lexer  # noqa: PLC0415 (slow to load)

    lark.lexer.Lexer.register(_Ready)
    return lark.Lark(_grammar(language), parser="lalr", lexer=_Ready)


@cache
def tables_of(language: str) -> Tables:
    """As plain data, which loads in a small part of the time that importing Lark takes."""
    key = _FORMAT, _grammar(language)
    if stored := recall(language, key):
        return Tables(*stored)
    tables = _extracted(_lark_parser(language))
    keep(language, key, tuple(tables))
    return tables


def _extracted(parser: Any) -> Tables:
    table, numbers = parser.parser.parser.parser.parse_table, {rule: k for k, rule in enumerate(parser.rules)}
    actions = [
        {sys.intern(str(symbol)): to if isinstance(to, int) else ~numbers[to] for symbol, (_, to) in row.items()}
        for _, row in sorted(table.states.items())
    ]
    terminals = {str(terminal.pattern.value): str(terminal.name) for terminal in parser.terminals}
    return Tables(actions, [*map(_rule, numbers)], table.start_states["start"], table.end_states["start"], terminals)


def _rule(rule: Any) -> Rule:
    """With the children that Lark would give the node: see "Tree construction" in its manual."""
    origin, options, symbols = sys.intern(str(rule.origin.name)), rule.options, iter(enumerate(rule.expansion))
    children: list[Child] = []
    for is_absent in options.empty_indices or [False] * len(rule.expansion):
        if is_absent:
            children.append(None)
            continue
        position, symbol = next(symbols)
        if options.keep_all_tokens or not (symbol.is_term and symbol.filter_out):
            children.append((position, not symbol.is_term and symbol.name.startswith("_")))
    name = None if origin.startswith("_") else str(rule.alias or origin)
    is_optional = bool(options.expand1 and not rule.alias)
    only_renames = is_optional and len(rule.expansion) == 1 and children == [(0, False)]
    return origin, len(rule.expansion), None if only_renames else children, name, is_optional


def derived(
    tables: Tables, tokens: Iterable[tuple[str, Any]], make: Callable[[str, list[Any], int, int, int], Any]
) -> Any:
    """The value of the start symbol, from each token's terminal and value. The last terminal is $END.

    `make` is given a node's name and children, the positions of its first token and of the one after it, and its depth.
    """
    actions, rules, state, end, _ = tables
    # For each symbol that is read: the state before it, its value, its first token and its depth.
    stack: list[tuple[int, Any, int, int]] = []
    for i, (kind, value) in enumerate(tokens):
        while (action := actions[state].get(kind)) is not None and action < 0:
            origin, length, children, name, is_optional = rules[~action]
            if children is not None:
                parts = stack[len(stack) - length :]
                del stack[len(stack) - length :]
                before, _, first, _ = parts[0] if parts else (state, None, i, 0)
                node, depth = _values(children, parts), max([part[3] for part in parts], default=0)
                if is_optional and len(node) == 1:
                    node = node[0]
                elif name:
                    node = make(name, node, first, i, depth := depth + 1)
                stack.append((before, node, first, depth))
            state = actions[stack[-1][0]][origin]
            if state == end and kind == "$END":
                return stack[-1][1]
        if action is None:
            break
        stack.append((state, value, i, 0))
        state = action
    raise StuckError(i, actions[state])


def _values(children: Sequence[Child], parts: Sequence[tuple[int, Any, int, int]]) -> list[Any]:
    values: list[Any] = []
    for child in children:
        if child is None or not child[1]:
            values.append(child and parts[child[0]][1])
        elif values:
            values += parts[child[0]][1]
        else:  # a repetition grows at its end, and is not copied each time
            values = parts[child[0]][1]
    return values
