"""The statements of a `.m` case. Anything outside this small subset is refused, never skipped."""

from typing import Any

import numpy as np

from bidadj.formats.files import File
from bidadj.formats.matpower.columns import CONSTANTS, NAME_LISTS
from bidadj.formats.matpower.expressions import Evaluator
from bidadj.formats.matpower.scanner import Scanner

BLOCK_WORDS = ("if", "for", "parfor", "while", "switch", "try")
ENDS = ("end", "endif", "endfunction")
SEPARATORS = (";", ",", "\n")


class Script:
    """Reads a file into `fields`, and notes the line of each table row in `row_lines`."""

    def __init__(self, file: File) -> None:
        self._scanner = Scanner(file.name, file.text(fallback="latin-1"))
        self._variables: dict[str, Any] = {}
        self._lines: dict[str, list[int]] = {}
        self._evaluator = Evaluator(self._scanner, self._variables)
        self._open_ifs = 0
        outputs = self._header()
        while self._skip_separators() and self._statement():
            if self._scanner.token.text not in (*SEPARATORS, ""):
                raise self._scanner.unexpected("where the statement should end")
        if self._open_ifs and not self._scanner.token.text:
            raise self._scanner.error("an if is never closed. Add end.")

        structs = outputs or [name[:-4] for name in self._variables if name.endswith(".bus")]
        prefix = f"{structs[0]}." if len(structs) == 1 else ""
        self.fields = _under(prefix, self._variables) | ({} if prefix else {"version": "1"})
        self.row_lines: dict[str, list[int]] = _under(prefix, self._lines)

    def _skip_separators(self) -> bool:
        while self._scanner.accept(*SEPARATORS):
            pass
        return bool(self._scanner.token.text)

    def _header(self) -> list[str]:
        scanner = self._scanner
        if not (self._skip_separators() and scanner.accept("function")):
            return []
        outputs = self._names() if scanner.token.text == "[" else [scanner.take().text]
        scanner.expect("=")
        while scanner.token.text not in (";", "\n", ""):
            scanner.take()
        return outputs

    def _names(self) -> list[str]:
        scanner, names = self._scanner, []
        scanner.expect("[")
        while not scanner.accept("]"):
            if scanner.token.kind != "name" and scanner.token.text != "~":
                raise scanner.unexpected("in a list of names")
            names.append(scanner.take().text)
            scanner.accept(",")
        return names

    def _statement(self) -> bool:
        """Carry out one statement; False once the case is complete."""
        scanner = self._scanner
        if scanner.token.text == "return":
            return False
        if scanner.accept(*ENDS):
            if not self._open_ifs and self._skip_separators():
                raise scanner.unexpected("after the function's end")
            self._open_ifs = max(0, self._open_ifs - 1)
        elif scanner.accept("if"):
            self._condition()
        elif scanner.accept("define_constants"):
            self._define(CONSTANTS)
        elif scanner.token.text == "[":
            names = self._names()
            scanner.expect("=")
            values = NAME_LISTS.get(scanner.token.text, {}).values()
            if len(names) > len(values):
                raise scanner.unexpected(
                    f"where one of {', '.join(NAME_LISTS)} should give {len(names)} names"
                )
            scanner.take()
            self._define(dict(zip(names, values, strict=False)))
        else:
            self._assignment()
        return True

    def _define(self, constants: dict[str, int]) -> None:
        self._variables |= {name: np.array([[float(value)]]) for name, value in constants.items()}

    def _condition(self) -> None:
        """An `if` on a number. A block that is switched off may hold anything but `else`."""
        scanner, line = self._scanner, self._scanner.line()
        value = self._evaluator.expression()
        if value.size != 1 or np.isnan(value.item()) or scanner.token.text not in SEPARATORS:
            raise scanner.error("only an if on a single number is read. Remove the block.", line)
        if value.item():
            self._open_ifs += 1
            return
        depth, brackets = 1, 0
        while depth:
            word = scanner.take().text
            if not word or (depth == 1 and word in ("else", "elseif")):
                raise scanner.error(
                    "this if has an else, or no end. Keep only the live part.", line
                )
            brackets += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
            depth += (
                0 if brackets else (word in BLOCK_WORDS) - (word in (*ENDS, "endfor", "endwhile"))
            )

    def _assignment(self) -> None:
        scanner, line = self._scanner, self._scanner.line()
        if scanner.token.kind != "name":
            raise scanner.unexpected("where a statement should start")
        name = scanner.take().text
        if scanner.token.text == "(" and isinstance(self._variables.get(name), np.ndarray):
            self._assign_part(name, line)
            return
        if not scanner.accept("="):
            raise scanner.error(
                f"the statement that starts with {name[:40]} is not one that bidadj reads. "
                "Remove it, or save the case from MATLAB with savecase.",
                line,
            )
        for stale in [other for other in self._variables if other.startswith(f"{name}.")]:
            del self._variables[stale]
        self._lines.pop(name, None)
        if scanner.token.kind == "string":
            self._variables[name] = scanner.take().text[1:-1]
        elif scanner.accept("{"):  # names and fuels: nothing that the DC-OPF reads
            while not scanner.accept("}"):
                if scanner.take().text in ("", "=", "{"):
                    raise scanner.error("this { is never closed. Add }; after its last row.", line)
            self._variables[name] = None
        else:
            is_table = scanner.token.text == "["
            value = self._variables[name] = self._evaluator.expression().copy()
            if is_table and len(self._evaluator.row_lines) == len(value):
                self._lines[name] = self._evaluator.row_lines

    def _assign_part(self, name: str, line: int) -> None:
        scanner, table = self._scanner, self._variables[name]
        rows, columns = self._evaluator.subscripts(name, table.shape)
        scanner.expect("=")
        is_table = scanner.token.text == "["
        value, shape = self._evaluator.expression(), (len(rows), len(columns))
        if is_table and value.shape == (0, 0) and len(set(columns)) == table.shape[1]:
            self._evaluator.spend(table.size)
            self._variables[name] = np.delete(table, rows, axis=0)
            if name in self._lines:
                self._lines[name] = np.delete(self._lines[name], rows).tolist()
        elif value.size == 1 or value.squeeze().shape == np.empty(shape).squeeze().shape:
            table[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
        else:
            raise scanner.error(
                f"{value.shape[0]}×{value.shape[1]} values do not fit {shape[0]}×{shape[1]} "
                f"places in {name}. Give one for each.",
                line,
            )


def _under(prefix: str, values: dict[str, Any]) -> dict[str, Any]:
    return {name[len(prefix) :]: value for name, value in values.items() if name.startswith(prefix)}
