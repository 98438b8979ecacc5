"""Statements that are not evaluated, but of which it is sure what they can change.

MATLAB code can reach any variable through `eval`, a script, or a function of the user's. So a
statement is passed over only if it calls none but the harmless functions below. It can then change
only the names that it assigns, and those are unknown from there on.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from bidadj.errors import InputError
from bidadj.formats.matpower.scanner import Scanner, Token

LOOPS = ("for", "parfor")
OPENING = ("if", "while", "switch", *LOOPS)
CLOSING = ("end", "endif", "endfor", "endwhile", "endswitch")
WITH_A_CONDITION = ("if", "elseif", "while", "switch", "case")
INSIDE_A_BLOCK = ("elseif", "else", "case", "otherwise", "break", "continue")
KEYWORDS = {*OPENING, *CLOSING, *INSIDE_A_BLOCK}
SEPARATORS = (";", ",", "\n")
PRINTING = ("disp", "display", "fprintf", "warning")
PURE = """
pi Inf inf NaN nan true false eps realmax abs sqrt exp log log10 sin cos tan asin acos atan sign
round floor ceil fix mod rem min max sum cumsum prod mean any all find sort unique ismember setdiff
union intersect size length numel isempty isnan isinf isfinite isfield isequal ischar zeros ones
eye repmat reshape linspace sparse full horzcat vertcat cell struct fieldnames double logical char
cellstr num2str int2str sprintf strcat strcmp strcmpi strncmp strfind strrep strtrim upper lower
real imag rand randn
"""
HARMLESS = {*PRINTING, *PURE.split()}


@dataclass(frozen=True)
class Unknown:
    """In place of a value, with the reason why it could not be read."""

    reason: InputError


def pass_over(scanner: Scanner, defined: Collection[str]) -> list[str] | None:
    """Skip a statement or a whole block, and return the names that it may assign.

    None if it might do anything else. `defined` has the variables so far.
    """
    known, assigned, depth = {_root(name) for name in defined}, [], 0
    while True:
        tokens = _simple_statement(scanner)
        if tokens is None:
            return None
        keyword = tokens.pop(0).text if tokens and tokens[0].text in KEYWORDS else None
        if keyword and keyword not in OPENING and not depth:
            return None
        depth += (keyword in OPENING) - (keyword in CLOSING)
        if depth and tokens and tokens[0].text == "error":  # a check, which can only end the file
            tokens[0] = tokens[0]._replace(text="disp")
        targets = _targets(tokens, keyword)
        if targets is None or not _is_harmless(tokens, known, targets):
            return None
        assigned += targets
        known.update(_root(name) for name in targets)
        if not depth:
            return assigned
        if not scanner.accept(*SEPARATORS):
            return None  # the file ends inside the block


def _root(name: str) -> str:
    return name.partition(".")[0]


def _simple_statement(scanner: Scanner) -> list[Token] | None:
    """The tokens up to the next separator outside brackets. None if the brackets do not close."""
    tokens: list[Token] = []
    brackets: list[str] = []
    while scanner.token.text and (brackets or scanner.token.text not in SEPARATORS):
        token = scanner.take()
        is_in_table = bool(brackets) and brackets[-1] != "("
        if token.text in ("(", "[", "{"):
            brackets.append(token.text)
        elif token.text in (")", "]", "}"):
            if not brackets or brackets.pop() + token.text not in ("()", "[]", "{}"):
                return None
        elif token.text == "=" and brackets:
            return None
        elif token.kind == "string" and not is_in_table and tokens and _ends_a_value(tokens[-1]):
            return None  # MATLAB takes this quote for a transpose, and what follows for code
        tokens.append(token)
    return None if brackets else tokens


def _ends_a_value(token: Token) -> bool:
    is_a_value = token.kind != "sign" and token.text not in KEYWORDS
    return is_a_value or token.text in (")", "]", "}", "'", ".'")


def _targets(tokens: list[Token], keyword: str | None) -> list[str] | None:
    """The names that a simple statement assigns; None if that is not plain."""
    signs = [at for at, token in enumerate(tokens) if token.text == "="]
    if not signs:
        only_reads = not tokens or keyword in WITH_A_CONDITION or tokens[0].text in PRINTING
        return [] if only_reads else None
    if len(signs) > 1 or keyword in WITH_A_CONDITION:
        return None
    if tokens[0].text == "[":
        return [token.text for token in tokens[: signs[0]] if token.kind == "name"]
    return [tokens[0].text] if tokens[0].kind == "name" else None


def _is_harmless(tokens: list[Token], known: set[str], targets: list[str]) -> bool:
    texts = [token.text for token in tokens]
    if "@" in texts or "!" in texts:  # a function's handle, or a shell command
        return False
    if any(pair in (("+", "+"), ("-", "-")) for pair in pairwise(texts)):  # Octave's x++
        return False
    first_read = 1 if targets else 0
    if targets and texts[0] == "[":
        first_read = texts.index("=")
        if {"(", "{"} & {*texts[:first_read]}:
            return False
    return all(
        _root(token.text) in known or token.text in HARMLESS or token.text == "end"
        for token in tokens[first_read:]
        if token.kind == "name"
    )
