"""Markdown tables that also line up in a terminal."""

from collections.abc import Iterable, Iterator, Sequence


def table(title: str, head: Sequence[object], body: Iterable[Sequence[object]]) -> Iterator[str]:
    rows = [[cell_text(value) for value in row] for row in (head, *body)]
    if len(rows) > 1:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        yield from ("", title, "")
        yield from (f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def cell_text(value: object) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.1f}"
        case tuple():
            return ", ".join(map(str, value))
    return str(value).replace("|", "\\|")
