"""Runs the examples in docs/. Each named block is saved as that file, and each command prints the lines below it."""

import re
import shlex

import pytest
from stories import ROOT

from traffic_gdl.cli.main import main


@pytest.mark.parametrize("page", ["rules.md", "scenarios.md", "maps.md", "sumo.md"])
def test_the_examples_do_what_the_page_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    for name, content in re.findall(r"^`([\w.]+)`:\n\n```\w+\n(.*?)```", text, re.MULTILINE | re.DOTALL):
        (tmp_path / name).write_text(content, encoding="utf-8")
    examples = re.findall(r"^\$ traffic-gdl (.*)\n((?:[^$`].*\n)+)", text, re.MULTILINE)
    assert len(examples) == text.count("$ traffic-gdl") > 0
    for command, expected in examples:
        assert main(shlex.split(command)) != 2
        printed = "".join(capsys.readouterr())
        for line in expected.splitlines():
            assert line in printed, printed
