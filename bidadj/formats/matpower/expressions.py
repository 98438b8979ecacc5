"""The arithmetic that case files use. Every value is a two-dimensional array."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bidadj.formats.matpower.passing_over import Unknown
from bidadj.formats.matpower.scanner import Scanner
from bidadj.model.arrays import Indices, Matrix

MOST_DEPTH = 30
MOST_CELLS = 20_000_000  # computed in a whole file; no public case computes 10,000
CONSTANTS = {
    "pi": np.pi,
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "true": 1,
    "false": 0,
}
FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    name: getattr(np, name)
    for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
}
MEASURES = ("size", "length", "numel")
BUILDERS = ("zeros", "ones", "repmat")
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
PLAIN_TABLE = re.compile(r"(?:[-+.\deE \t\n;,]++|Inf)*+\]", re.ASCII)


class Evaluator:
    """Reads expressions from a scanner. In a table, a space may end one."""

    def __init__(self, scanner: Scanner, variables: dict[str, Any]) -> None:
        self._scanner, self._variables = scanner, variables
        self._depth = self._cells = 0
        self._ends: list[int] = []
        self.row_lines: list[int] = []  # of the table read last

    def expression(self, in_table: bool = False) -> Matrix:
        parts = [self._sum(in_table)]
        while len(parts) < 3 and self._scanner.accept(":"):
            parts.append(self._sum(in_table))
        if len(parts) == 1:
            return parts[0]
        if any(part.size != 1 or not abs(part.item()) < 1e15 or part.item() % 1 for part in parts):
            raise self._scanner.error(
                "a range must be made of whole numbers. Write its values out."
            )
        first, last = int(parts[0].item()), int(parts[-1].item())
        step = int(parts[1].item()) if len(parts) == 3 else 1
        steps = range(first, last + int(np.sign(step)), step) if step else range(0)
        self.spend(len(steps))
        return np.arange(steps.start, steps.stop, steps.step, dtype=float)[None, :]

    def subscripts(
        self, name: str, shape: tuple[int, ...], may_grow: bool = False
    ) -> tuple[Indices, Indices]:
        """Read `(rows, columns)` as positions from 0."""
        scanner, found = self._scanner, []
        scanner.expect("(")
        for size in shape:
            self._ends.append(size)
            found.append(
                np.arange(1.0, size + 1) if scanner.accept(":") else self.expression().ravel("F")
            )
            self._ends.pop()
            if len(found) == 1 and not scanner.accept(","):
                raise scanner.error(f"{name} needs a row and a column, as in {name}(1, 2).")
        for wanted, size, what in zip(found, shape, ("row", "column"), strict=True):
            most = MOST_CELLS if may_grow else size
            fits = (wanted >= 1) & (wanted <= most) & (wanted == np.floor(wanted))
            if not fits.all():
                raise scanner.error(f"{name} has no {what} {wanted[~fits][0]:g}: it has {size}.")
        scanner.expect(")")
        self.spend(len(found[0]) * len(found[1]) + sum(shape))
        return found[0].astype(np.int64) - 1, found[1].astype(np.int64) - 1

    def forget_statement(self) -> None:
        """After one that could not be read."""
        self._depth, self._ends = 0, []

    def spend(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MOST_CELLS:
            raise self._scanner.final_error(
                f"the file computes more than {MOST_CELLS:,} values, the limit. "
                "Write its tables out, or save the case from MATLAB with savecase."
            )

    def _sum(self, in_table: bool) -> Matrix:
        scanner, value = self._scanner, self._product(in_table)
        while scanner.token.text in ("+", "-"):
            if in_table and scanner.token.after_space and scanner.text[scanner.end] not in " \t\f":
                break  # [1 -2] has two values, and [1 - 2] has one
            value = self._combine(scanner.take().text, value, self._product(in_table))
        return value

    def _product(self, in_table: bool) -> Matrix:
        value = self._signed(self._power, in_table)
        while operator := self._scanner.accept("*", "/", ".*", "./"):
            value = self._combine(operator, value, self._signed(self._power, in_table))
        return value

    def _signed(self, read: Callable[[bool], Matrix], in_table: bool) -> Matrix:
        sign = 1
        while operator := self._scanner.accept("+", "-"):
            sign = -sign if operator == "-" else sign
        return sign * read(in_table)

    def _power(self, in_table: bool) -> Matrix:
        value = self._operand(in_table)
        while operator := self._scanner.accept("^", ".^", "'", ".'"):
            if operator.endswith("'"):
                value, self.row_lines = value.T, []
            else:
                value = self._combine(operator, value, self._signed(self._operand, in_table))
        return value

    def _combine(self, operator: str, left: Matrix, right: Matrix) -> Matrix:
        scalars = left.size == 1, right.size == 1
        if operator == "*" and not any(scalars) and left.shape[1] == len(right):
            self.spend(left.size * right.shape[1] + len(left) * right.shape[1])
            return self._real(np.matmul, left, right)
        by_element = {"*": any(scalars), "/": scalars[1], "^": all(scalars)}
        if not by_element.get(operator, any(scalars) or left.shape == right.shape):
            raise self._scanner.error(
                f"{operator} between tables of these shapes is not read. "
                "Use .* or ./ on equal shapes."
            )
        self.spend(max(left.size, right.size))
        return self._real(OPERATORS[operator[-1]], left, right)

    def _real(self, function: Callable[..., Matrix], *arguments: Matrix) -> Matrix:
        with np.errstate(all="ignore"):
            result = function(*arguments)
        if np.isnan(result).any() and not any(np.isnan(each).any() for each in arguments):
            raise self._scanner.error("this gives no real number. Check the expression.")
        return result

    def _operand(self, in_table: bool) -> Matrix:
        scanner = self._scanner
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise scanner.final_error(f"this is nested more than {MOST_DEPTH} deep, the limit.")
        if scanner.token.kind == "number":
            value = np.array([[float(scanner.take().text.lower().replace("d", "e"))]])
        elif scanner.token.kind == "name":
            value = self._named(in_table)
        elif scanner.token.text == "[":
            value = self._table() if (plain := self._plain_table()) is None else plain
        elif scanner.accept("("):
            value = self.expression()
            scanner.expect(")")
        else:
            raise scanner.unexpected("where a number should be")
        self._depth -= 1
        return value

    def _named(self, in_table: bool) -> Matrix:
        scanner = self._scanner
        token = scanner.take()
        name = token.text
        called = scanner.token.text == "(" and not (in_table and scanner.token.after_space)
        if isinstance(value := self._variables.get(name), np.ndarray):
            self.spend(0 if called else value.size)
            return value[np.ix_(*self.subscripts(name, value.shape))] if called else value
        if isinstance(value, Unknown):
            raise value.reason
        if name not in self._variables:
            if name in MEASURES and called:
                return self._measured(name, self._arguments())
            if name in BUILDERS and called:
                return self._built(name, self._arguments())
            if name in FUNCTIONS and called:
                return self._real(FUNCTIONS[name], self._operand(False))
            if name in CONSTANTS or (name == "end" and self._ends):
                return np.array([[float(CONSTANTS[name] if name in CONSTANTS else self._ends[-1])]])
        raise scanner.error(
            f"{name[:40]} is neither a number defined above nor a function that bidadj reads. "
            "Write its value, or save the case from MATLAB with savecase.",
            scanner.line(token.start),
        )

    def _arguments(self) -> list[Matrix]:
        self._scanner.expect("(")
        arguments = [self.expression()]
        while self._scanner.accept(","):
            arguments.append(self.expression())
        self._scanner.expect(")")
        return arguments

    def _measured(self, name: str, arguments: list[Matrix]) -> Matrix:
        table, *dimension = arguments
        if not dimension:
            longest = max(table.shape) if table.size else 0
            sizes = {"size": table.shape, "length": [longest], "numel": [table.size]}
            return np.array([sizes[name]], dtype=float)
        if name != "size" or [each.tolist() for each in dimension] not in ([[[1]]], [[[2]]]):
            raise self._scanner.error(f"this form of {name} is not read. Write its value.")
        return np.array([[table.shape[int(dimension[0].item()) - 1]]], dtype=float)

    def _built(self, name: str, arguments: list[Matrix]) -> Matrix:
        """A block repeated down and across. One count stands for both."""
        block = np.full((1, 1), 1.0 if name == "ones" else 0.0)
        if name == "repmat":
            block, *arguments = arguments
        counts = [count for each in arguments for count in each.ravel().tolist()]
        if len(counts) not in (1, 2) or not all(
            0 <= count < np.inf and count.is_integer() for count in counts
        ):
            raise self._scanner.error(
                f"{name} needs whole numbers of rows and columns, as in 2, 1."
            )
        down, across = int(counts[0]), int(counts[-1])
        self.spend(block.size * down * across + down + across)
        return np.tile(block, (down, across))

    def _plain_table(self) -> Matrix | None:
        """The quick way through a table of bare numbers; None if it is anything else."""
        scanner = self._scanner
        found = PLAIN_TABLE.match(scanner.text, scanner.end)
        if not found or re.search(r"(^|[,;\n])[ \t]*,", found[0]):
            return None
        rows, lines = [], []
        try:
            for line, text in enumerate(found[0][:-1].split("\n"), scanner.line()):
                for row in text.replace(",", " ").split(";"):
                    if cells := [float(cell) for cell in row.split()]:
                        rows.append(cells)
                        lines.append(line)
        except ValueError:
            return None
        self._check_widths([len(row) for row in rows], lines)
        scanner.jump(found.end())
        return np.array(rows) if rows else np.zeros((0, 0))

    def _table(self) -> Matrix:
        scanner, opened = self._scanner, self._scanner.line(self._scanner.take().start)
        rows: list[list[Matrix]] = [[]]
        lines: list[int] = []
        while not scanner.accept("]"):
            if not scanner.token.text or scanner.token.text == "=":
                raise scanner.error("this [ is never closed. Add ]; after its last row.", opened)
            if scanner.accept(";", "\n"):
                rows.append([])
                continue
            line = scanner.line()
            if (cell := self.expression(in_table=True)).size:
                if rows[-1] and len(cell) != len(rows[-1][0]):
                    raise scanner.error("these parts have different numbers of rows.")
                lines += [] if rows[-1] else [line] * len(cell)
                rows[-1].append(cell)
            ended = scanner.accept(",") or scanner.token.after_space
            if not ended and scanner.token.text not in ("]", ";", "\n", ""):
                raise scanner.unexpected("straight after a value")
        blocks = [np.hstack(row) for row in rows if row]
        self._check_widths([block.shape[1] for block in blocks for _ in block], lines)
        return np.vstack(blocks) if blocks else np.zeros((0, 0))

    def _check_widths(self, widths: list[int], lines: list[int]) -> None:
        self.row_lines = lines
        usual = int(np.bincount(widths).argmax()) if widths else 0
        for width, line in zip(widths, lines, strict=True):
            if width != usual:
                raise self._scanner.error(
                    f"this row has {width} values, but others have {usual}. Make them equal.", line
                )
