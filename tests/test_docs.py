"""The manual's examples run, its links lead somewhere, and its site builds."""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import typer.main

from crrlens_app.cli import manual
from crrlens_app.cli.main import build_app
from tests.test_docstrings import public_things

ROOT = Path(__file__).resolve().parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
FENCE = re.compile(r"^ *```(\w+)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = FENCE.findall(page.read_text())
    return [(kind, textwrap.dedent(text)) for kind, text in blocks if kind in ("console", "python")]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run_and_print_what_they_show(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in examples(page):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
            continue
        for example in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
            command, *shown = example.splitlines()
            program, *arguments = shlex.split(command, comments=True)
            assert program == "crrlens", command
            run = cli(*arguments)
            assert run.code == 0, f"{command}\n{run.err}"
            printed = [line.split() for line in (run.out + run.err).splitlines()]
            for line in shown:
                assert line.strip() in ("", "...") or line.split() in printed, f"{command}\n{run.out}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_commands_on_the_readers_own_files_have_real_flags():
    """These cannot run as they stand: they need the reader's files, a server or OASIS."""
    commands = typer.main.get_command(build_app()).commands
    texts = [text for page in PAGES for kind, text in FENCE.findall(page.read_text()) if kind == "sh"]
    lines = [line for text in texts for line in text.replace("\\\n", " ").splitlines()]
    calls = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("crrlens ")]
    assert calls
    for name, *words in filter(None, calls):
        flags = {flag for one in commands[name].params for flag in one.opts + one.secondary_opts}
        assert {word for word in words if word.startswith("--")} <= flags, name


@pytest.mark.parametrize(("index", "form"), [("README.md", "(docs/{})"), ("mkdocs.yml", ": {}")])
def test_every_page_is_listed(index, form):
    listed = (ROOT / index).read_text()
    assert [page.name for page in MANUAL if form.format(page.name) not in listed] == []


def test_the_page_of_commands_is_current():
    assert (ROOT / manual.PAGE).read_text(encoding="utf-8") == manual.page(), "run make docs"


def test_the_site_builds_without_a_warning_or_a_broken_link(tmp_path):
    for name in ("docs", "engine", "dashboard"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    command = [sys.executable, "-m", "zensical", "build", "--strict"]
    built = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stdout + built.stderr
    assert "warning" not in (built.stdout + built.stderr).lower()

    pages = {page.name: page.read_text(encoding="utf-8") for page in (tmp_path / "build/site").glob("*.html")}
    ids = {name: set(re.findall(r' id="([^"]*)"', text)) for name, text in pages.items()}
    for name in (f"{page.stem}.html" for page in MANUAL):
        for target, anchor in re.findall(r'<a [^>]*href="(?!https?:)(?:\./)?([^"#]*)#?([^"]*)"', pages[name]):
            assert (target or name) in pages or (tmp_path / "build/site" / target).exists(), (name, target)
            assert not anchor or anchor in ids[target or name], (name, target, anchor)
    described = {name.rpartition(".")[2] for name in ids["api.html"]}
    assert {thing.__name__ for thing in public_things()} - described == set()
    assert "11.2.4.4.1" in pages["plain-rules.html"]
