"""MATLAB source as tokens, without its comments."""

import re
from bisect import bisect
from typing import NamedTuple

from bidadj.errors import InputError

SOFT_BREAK = "\f"  # stands for `...` and its line end, so that line numbers hold
STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
COMMENT = re.compile(rf"({STRING})|[%#].*|(\.\.\.).*")
END_OF_VALUE = re.compile(r"[ \t]*(\([ \t]*\))?[ \t]*[;,)\n]")
TOKEN = re.compile(
    rf"""(?P<space>[ \t\f]*)(?:
        (?P<number>(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)(?![\w]|\.[\d.])
      | (?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)
      | (?P<string>{STRING})
      | (?P<sign>\.[*/^']|[=~<>]=|[\w.]+|.|\n|\Z))""",
    re.VERBOSE | re.ASCII,
)


class FinalError(InputError):
    """The file is refused, even if no field that is used depends on the statement."""


class Token(NamedTuple):
    kind: str
    text: str
    after_space: bool
    start: int


class Scanner:
    def __init__(self, name: str, source: str) -> None:
        self.name = name
        self.text = self._without_comments(source)
        self._breaks = [found.start() for found in re.finditer("[\n\f]", self.text)]
        self.jump(0)

    def _without_comments(self, source: str) -> str:
        lines, opened = [], []
        for number, line in enumerate(re.sub(f"[{SOFT_BREAK}\xa0]", " ", source).split("\n"), 1):
            if line.strip() in ("%{", "#{"):
                opened.append(number)
            end = "\n"
            if opened:
                if line.strip() in ("%}", "#}"):
                    opened.pop()
                line = ""
            elif "%" in line or "#" in line or "..." in line:
                for found in COMMENT.finditer(line):
                    if not found[1]:  # not inside a string
                        line, end = line[: found.start()], SOFT_BREAK if found[2] else end
            lines.append(line + end)
        if opened:
            raise InputError(f"{self.name}, line {opened[0]}: this %{{ is never closed. Add %}}.")
        return "".join(lines)

    def jump(self, position: int) -> None:
        found = TOKEN.match(self.text, position)
        assert found and found.lastgroup, "the last alternative matches anything"
        kind = found.lastgroup
        self.token = Token(kind, found[kind], bool(found["space"]), found.start(kind))
        self.end = found.end()

    def take(self) -> Token:
        token = self.token
        self.jump(self.end)
        return token

    def accept(self, *texts: str) -> str | None:
        return self.take().text if self.token.text in texts else None

    def is_alone(self) -> bool:
        """Whether the token is followed by no operator, and by no argument."""
        return bool(END_OF_VALUE.match(self.text, self.end))

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"where {text} should be")

    def line(self, position: int | None = None) -> int:
        return 1 + bisect(self._breaks, (self.token.start if position is None else position) - 1)

    def error(self, what: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}, line {line or self.line()}: {what}")

    def final_error(self, what: str) -> FinalError:
        return FinalError(str(self.error(what)))

    def unexpected(self, where: str) -> InputError:
        text = self.token.text
        found = {"": "the file ends", "\n": "the line ends"}.get(text, f"there is {text[:30]!r}")
        return self.error(f"{found} {where}. Write plain numbers, or save the case from MATLAB.")
