"""The one CSV and TSV reader: tables as spreadsheets save them and as people type them.

table = read_table(path, headings=["time", "rate"])
rate = table.require("rate", "bandwidth")
rates_bps = [table.rate(row, rate) for row in table.rows]
"""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice, product, zip_longest
from pathlib import Path
from typing import NamedTuple

from topologies import units
from topologies.errors import InputError, count, quote
from topologies.text import read_text

BLANKS = frozenset({"", "-", "–", "—", "n/a", "#n/a", "na", "nan", "null", "none"})
"""What stands in a cell that has no number."""

_TITLE_ROWS = 20
_NUMERIC = re.compile(r"([+-]?[.,]?[0-9](?:[0-9.,'’ ]*[0-9.])?)((?:[eE][+-]?[0-9]+)?) ?([^\d.,]*)")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’ ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: a thousand, or about one?
_BRACKETED = re.compile(r"([^(\[]*)[(\[](?:in )?([^)\]]*)[)\]]", re.IGNORECASE)
_GAP = re.compile(r"[ _]in[ _]|[ _,/-]+|(?=%)|(?<=[a-z])(?=[A-Z])")  # before a unit


class Row(NamedTuple):
    line: int
    cells: list[str]


class Column(NamedTuple):
    position: int
    title: str  # as written
    name: str = ""  # in lower case, without its unit, spaces or punctuation
    unit: str | None = None


def heading(title: str, position: int = 0) -> Column:
    """Split `Link Delay (ms)`, `link_delay_ms` or `linkDelayMs` into a name and a unit."""
    name, unit = unicodedata.normalize("NFKC", title), None
    if len(name) <= 80:
        if match := _BRACKETED.fullmatch(name):
            name, unit = match[1], match[2].strip() or None
        else:
            splits = ((name[: gap.start()], name[gap.end() :]) for gap in _GAP.finditer(name))
            name, unit = next(((a, b) for a, b in splits if a and _is_unit(b)), (name, None))
    return Column(position, title, _fold(name), unit)


def _is_unit(word: str) -> bool:
    kinds = (units.RATE, units.TIME, units.SIZE, units.RATIO)
    known = any(kind.factor(form) for kind in kinds for form in (word, word.lower(), word.upper()))
    # A lone letter is more often a name, as in "Node B".
    return word in ("s", "S", "%") or (len(word) > 1 and (known or word.lower() == "km"))


def _fold(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, perhaps with a unit."""
    match = _NUMERIC.fullmatch(cell)
    return match is not None and (not match[3] or _is_unit(match[3]))


@dataclass
class Table:
    file: str | None
    header: Row | None
    rows: list[Row]
    delimiter: str = ","
    notes: list[str] = field(default_factory=list)  # grows as cells are read
    title: str = ""  # the start of whatever stands above the table
    _decimal_marks: dict[int | None, set[str]] = field(default_factory=dict)

    @property
    def columns(self) -> list[Column]:
        if self.header is None:
            width = max((len(row.cells) for row in self.rows), default=0)
            return [Column(position, f"column {position + 1}") for position in range(width)]
        return [heading(title, position) for position, title in enumerate(self.header.cells)]

    def column(self, *names: str) -> Column | None:
        """The column with the first of these names that the header has."""
        named: dict[str, list[Column]] = {}
        for column in self.columns if self.header else ():
            for name in {column.name, _fold(column.title)}:
                named.setdefault(name, []).append(column)
        for name in map(_fold, names):
            found = named.get(name, [])
            if len(found) > 1:
                cause = f"two columns give {name}: {found[0].title} and {found[1].title}"
                raise self.error(self.header, cause, "Remove or rename one of them.")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> Column:
        if column := self.column(*names):
            return column
        fix = f"Head a column with one of: {', '.join(names)}."
        raise self.error(self.header, f"the table has no '{names[0]}' column", fix)

    def error(self, row: Row | None, cause: str, fix: str | None = None) -> InputError:
        return InputError(cause, fix, self.file, row.line if row else None)

    def note(self, note: str) -> None:
        note = f"{Path(self.file).name}: {note}" if self.file else note
        if note not in self.notes:
            self.notes.append(note)

    def title_unit(self, kind: units.Kind) -> str | None:
        """The unit in a title such as `Traffic in Gbit/s`."""
        found = {word for word in re.findall(r"[\w/]{2,}", self.title) if kind.factor(word)}
        return found.pop() if len(found) == 1 else None

    def text(self, row: Row, column: Column | None) -> str:
        return row.cells[column.position] if column and column.position < len(row.cells) else ""

    def number(self, row: Row, column: Column | None) -> float | None:
        """A plain number. Like the quantities below, None for a blank cell or no column."""
        cell = self.plain(row, column)
        if cell is None or column is None:
            return None
        if not re.fullmatch(units.NUMBER, cell) or abs(float(cell)) == float("inf"):
            raise self.error(row, f"{column.title}: {quote(cell)} is not a number")
        return float(cell)

    def rate(self, row: Row, column: Column | None, usual_unit: str = "Mbit/s") -> int | None:
        value = self.quantity(row, column, units.RATE, usual_unit)
        return None if value is None else int(value)

    def time(self, row: Row, column: Column | None, usual_unit: str = "ms") -> float | None:
        value = self.quantity(row, column, units.TIME, usual_unit)
        return None if value is None else float(value)

    def size(self, row: Row, column: Column | None, usual_unit: str = "bytes") -> int | None:
        value = self.quantity(row, column, units.SIZE, usual_unit)
        return None if value is None else int(value)

    def ratio(self, row: Row, column: Column | None, usual_unit: str = "%") -> float | None:
        value = self.quantity(row, column, units.RATIO, usual_unit)
        return None if value is None else float(value)

    def quantity(
        self, row: Row, column: Column | None, kind: units.Kind, usual_unit: str
    ) -> Decimal | None:
        """A cell in its own unit, else in its header's, else in the usual one, with a note."""
        cell = self.plain(row, column)
        if cell is None or column is None:
            return None
        unit = column.unit or (self.title_unit(kind) if self.title else None)
        try:
            value = units.parse(cell, kind, unit or usual_unit)
        except InputError as error:
            raise self.error(row, f"{column.title}: {error.cause}", error.fix) from None
        if value and not unit and cell[-1] in "0123456789.":
            self.note(f"{column.title} has no unit: read as {usual_unit}.")
        return value

    def plain(self, row: Row, column: Column | None) -> str | None:
        """A cell with a decimal point and no thousands separators; None if it is blank."""
        cell = self.text(row, column)
        if column is None or cell.casefold() in BLANKS:
            return None
        match = None if cell.isdigit() else _NUMERIC.fullmatch(cell)
        if match is None:
            return cell
        digits, exponent, unit = match.groups()
        if _EITHER_WAY.fullmatch(digits) and not exponent:
            if self._groups_thousands(row, column, digits):
                digits = digits[:-4] + digits[-3:]
        elif (grouped := _GROUPED.fullmatch(digits)) and not exponent:
            digits = digits.replace(grouped[1], "")
        return digits.replace(",", ".") + exponent + unit

    def _groups_thousands(self, row: Row, column: Column, digits: str) -> bool:
        mark = digits[-4]
        marks = self._marks_in(column.position)
        if not marks and mark == "." and self.delimiter == ",":
            return False
        marks = marks or self._marks_in(None)
        if len(marks) == 1:
            return mark not in marks
        if mark == "." and self.delimiter != ";" and not marks:
            return False
        whole, decimal = digits.replace(mark, ""), digits.replace(",", ".") + "0"
        raise self.error(
            row,
            f"{column.title}: {quote(digits)} is ambiguous: '{mark}' marks thousands or decimals",
            f"Write {whole} or {decimal}.",
        )

    def _marks_in(self, position: int | None) -> set[str]:
        """The decimal marks that the clear numbers of a column, or of the whole table, use."""
        if not self._decimal_marks:
            self._decimal_marks[None] = set()
            for row in self.rows:
                for at, cell in enumerate(row.cells):
                    if mark := _decimal_mark(cell):
                        self._decimal_marks[None].add(mark)
                        self._decimal_marks.setdefault(at, set()).add(mark)
        return self._decimal_marks.get(position, set())


def _decimal_mark(cell: str) -> str | None:
    match = _NUMERIC.fullmatch(cell)
    if match is None or _EITHER_WAY.fullmatch(match[1]):
        return None
    digits = match[1]
    if grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
        if digits.isdigit():
            return "." if grouped[1] == "," else None  # points may be an IP address's
    marks = [char for char in digits if char in ".,"]
    return marks[0] if len(marks) == 1 else None


def read_table(path: Path | str, headings: Collection[str] = ()) -> Table:
    """Read a file. `headings` are the column names expected, which help to find the header."""
    text = read_text(path)
    table = parse_table(text.text, str(path), headings)
    table.notes[:0] = text.notes
    return table


def parse_table(text: str, file: str | None, headings: Collection[str] = ()) -> Table:
    expected = {_fold(name) for name in headings}
    delimiter = _delimiter(text, expected)
    rows = list(_rows(text, delimiter, file))
    # A spreadsheet's table need not start in column A.
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    if margin:
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    start, has_header = _find_header(rows, expected)
    header = rows[start] if has_header else None
    if header and delimiter == " " and header.cells[0] == "#":
        header = Row(header.line, header.cells[-len(rows[-1].cells) :])
    body = [row for row in rows[start + has_header :] if not _is_comment(row)]
    if header and body and (with_units := _with_units(header, body[0])):
        header, body = with_units, body[1:]
    table = Table(file, header, body, delimiter)
    table.title = " ".join(cell for row in rows[:start] for cell in row.cells)[:200]
    if titles := sum(not _is_comment(row) for row in rows[:start]):
        table.note(f"Skipped {count(titles, 'line')} above the table.")
    if header:
        # Joined files repeat their header.
        table.rows = [row for row in body if row.cells != header.cells]
        for row in table.rows:
            if any(row.cells[len(header.cells) :]):
                raise table.error(
                    row,
                    f"this row has {len(row.cells)} cells, and the header {len(header.cells)}",
                    f"Put quotes around a cell that holds {delimiter!r}, or head every column.",
                )
    return table


def _with_units(header: Row, below: Row) -> Row | None:
    """The header with the units from the row below it, if that row holds nothing else."""
    stated = [cell.strip("()[]-") for cell in below.cells]
    if not any(stated) or all(stated[:2]) or not all(map(_is_unit, filter(None, stated))):
        return None
    titles = [
        f"{title} ({unit})" if unit and heading(title).unit is None else title
        for title, unit in zip_longest(header.cells, stated, fillvalue="")
    ]
    return Row(header.line, titles)


def _delimiter(text: str, headings: set[str]) -> str:
    if stated := re.match(r'"?sep=([,;|\t])"?\n', text):
        return stated[1]
    lines = (line for line in io.StringIO(text[:200_000]) if line.strip() and line[0] != "#")
    sample = [re.sub(r'"[^"]*"', "", line) for line in islice(lines, 200)]
    for line, mark in product(sample[:_TITLE_ROWS], "\t;|,"):
        if _known(line.split(mark), headings) >= 2:
            return mark
    # Commas come last, since they also stand in numbers and names.
    lines_with = {mark: sum(mark in line for line in sample) for mark in "\t;|,"}
    best = max(lines_with, key=lambda mark: lines_with[mark] * (0.7 if mark == "," else 1))
    spaced = sum(" " in line.strip() for line in sample)
    return " " if spaced > 2 * lines_with[best] and spaced > len(sample) / 2 else best


def _rows(text: str, delimiter: str, file: str | None) -> Iterator[Row]:
    # Spaces after a closing quote are harmless, but strict reading would refuse them.
    if delimiter != " ":
        text = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for record in reader:
            cells = [" ".join(cell.replace("\u200b", "").split()) for cell in record]
            if delimiter == " ":
                cells = _rejoin_units(cells)
            if any(cells) and not (line == 1 and cells[0].startswith("sep=")):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        fix = "Check that each quote on this line is closed."
        raise InputError(f"this row can't be read: {error}", fix, file, line) from None


def _rejoin_units(words: list[str]) -> list[str]:
    """Where spaces part the columns, `10 Gbps` and `delay (ms)` are still one cell each."""
    cells: list[str] = []
    for word in words if words and words[-1] else words[:-1]:
        bare = word.strip("()[]")
        if len(cells) > 2 and _is_unit(bare) and (bare != word or is_number(cells[-1])):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _is_comment(row: Row) -> bool:
    return (
        row.cells[0] == "#"
        or row.cells[0].startswith(("# ", "##"))
        or (row.cells[0].startswith("#") and not any(row.cells[1:]))
    )


def _known(cells: list[str], headings: set[str]) -> int:
    """How many of the cells are expected headings."""
    spellings = ((heading(cell.strip()).name, _fold(cell)) for cell in cells[:200])
    return sum(not headings.isdisjoint(names) for names in spellings)


def _find_header(rows: list[Row], headings: set[str]) -> tuple[int, bool]:
    """Where the table starts, and whether its first row is a header."""
    top = rows[:_TITLE_ROWS]
    known = [_known(row.cells, headings) for row in top]
    for at, row in enumerate(top):
        if _is_comment(row) and len(row.cells) - len(rows[-1].cells) not in (0, 1):
            known[at] = 0  # prose, not a header behind a #
    for at, row in enumerate(top):
        if known[at] >= 2 and known[at] == max(known) and not any(map(is_number, row.cells)):
            return at, True
    filled = [0 if _is_comment(row) else sum(map(bool, row.cells)) for row in top]
    start = next((at for at, cells in enumerate(filled) if cells >= min(2, max(filled))), 0)
    if not top or any(map(is_number, top[start].cells)):
        return start, False
    # Words above numbers are a header; words above blanks or words may be data.
    over_numbers = any(
        title.casefold() not in BLANKS and is_number(cell) and not re.search(r"^\d|\d$", title)
        for row in top[start + 1 : start + 4]
        for title, cell in zip(top[start].cells, row.cells, strict=False)
    )
    return start, over_numbers or known[start] == filled[start]
