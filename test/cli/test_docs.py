"""The manual does what it says: its examples run, its links lead somewhere, and each --help shows a command."""

import argparse
import doctest
import re
import shlex
import subprocess
import sys

import pytest
from stories import ROOT

from traffic_gdl.cli.main import main, make_parser

PAGES = {str(path.relative_to(ROOT)): path for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}
NOT_RUN = {"docs/bags.md"}  # Its example is of a bag that the reader has recorded.


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def pages_with(pattern):
    return [page for page in PAGES if re.search(pattern, text_of(page), re.MULTILINE)]


@pytest.mark.parametrize("page", [page for page in pages_with(r"^\$ ") if page not in NOT_RUN])
def test_the_examples_do_what_the_page_says(page, tmp_path, monkeypatch, capsys):
    """Each named block is saved as that file, and each command after a $ prints the lines below it."""
    monkeypatch.chdir(tmp_path)
    text = text_of(page)
    for name, content in re.findall(r"^`([\w.]+)`:\n\n```\w+\n(.*?)```", text, re.MULTILINE | re.DOTALL):
        (tmp_path / name).write_text(content, encoding="utf-8")
    examples = re.findall(r"^\$ (traffic-gdl|python) (.*)\n((?:[^$`].*\n)+)", text, re.MULTILINE)
    assert len(examples) == text.count("\n$ ")
    for program, arguments, expected in examples:
        if program == "python":
            printed = subprocess.check_output([sys.executable, *shlex.split(arguments)], text=True, timeout=300)
        else:
            assert main(shlex.split(arguments)) != 2
            printed = "".join(capsys.readouterr())
        for line in expected.splitlines():
            assert line in printed, printed


@pytest.mark.parametrize("page", pages_with("^>>> "))
def test_the_python_sessions_go_as_the_page_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testfile(str(PAGES[page]), module_relative=False, encoding="utf-8").failed == 0


@pytest.mark.parametrize("page", pages_with(r"^(traffic-gdl|\./run) "))
def test_the_commands_that_are_shown_without_their_output_have_real_flags(page):
    own = "test|lint|python|install"  # What ./run does by itself.
    for command in re.findall(rf"^(?:traffic-gdl|\./run) +(?!{own}|[ #])(.*)", text_of(page), re.MULTILINE):
        make_parser().parse_args(shlex.split(re.split(" [|>&]", command)[0], comments=True))


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], file


def commands(parser):
    yield parser.prog
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                yield from commands(inner)


@pytest.mark.parametrize("command", list(commands(make_parser())))
def test_help_ends_with_an_example_of_that_command(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split()[1:], "--help"])
    example = capsys.readouterr().out.splitlines()[-1].removeprefix("Example: ")
    assert example.startswith(command)
    assert make_parser().parse_args(shlex.split(example.partition(" | ")[0])[1:]).action
