"""Which rows the titles of a file make short."""

from dataclasses import dataclass, field

from paperlib.data.holdings.lines import Line, Role
from paperlib.data.holdings.marks import side_of_section
from paperlib.data.reader.remarks import quote
from paperlib.data.reader.vocabulary import key


@dataclass
class Sides:
    """Follows a file from top to bottom. A side lasts until its total or the other's title."""

    side: str = ""
    opener: str = ""
    filled: bool = False
    unclear: list[tuple[Line, str]] = field(default_factory=list)
    signed: set[str] = field(default_factory=set)
    """The titles under which rows have their own mark of a short."""

    def open(self, title: str) -> None:
        if side := side_of_section(title):
            self.side, self.opener, self.filled = side, title, False
        elif title and self.side == "short" and self.filled:  # it may divide the shorts or end them
            self.side = "unclear"

    def mark(self, line: Line) -> None:
        if line.role == Role.TOTAL and key(self.opener) in key(line.name):
            self.side = ""
        elif line.role == Role.POSITION and line.bare and side_of_section(line.name):
            self.open(line.name)  # a title with its sum beside it
        elif line.role == Role.POSITION:
            self.filled = True
            if line.short:
                self.signed.add(self.opener)
            elif self.side == "unclear":
                self.unclear.append((line, self.opener))
            line.short |= self.side == "short"

    def refuse_unclear(self) -> None:
        for line, opener in self.unclear:
            if opener not in self.signed and not line.fault:
                line.fault = (
                    f"comes after {quote(opener)}, and may be long or short. Title its section "
                    "'Long positions' or 'Short positions'"
                )
