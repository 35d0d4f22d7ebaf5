"""The flag with which a command draws what it has found."""

import argparse
from pathlib import Path


def add_draw(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--draw", type=_page, metavar="PAGE.html", help=f"draw {what} on a page that needs no network")


def _page(text: str) -> Path:
    """Parses the name of a page. Its ending keeps a slip from overwriting a map, a scenario or a rule file."""
    if Path(text).suffix.lower() not in (".html", ".htm"):
        raise argparse.ArgumentTypeError("has to end in .html")
    return Path(text).expanduser()
