"""Runs the `pycon` and `console` blocks of the README and the manual, and compares what they print."""

import contextlib
import doctest
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import warnings

import pytest
from builders import ROOT

import xgravdepth
from xgravdepth import GravDepthWarning

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@contextlib.contextmanager
def warnings_as_output():
    """Print our warnings, as a user sees them, so that a page must show each one that its examples give."""

    def show(message, category, *_):
        if issubclass(category, GravDepthWarning):
            print(f"GravDepthWarning: {message}")

    with warnings.catch_warnings(action="always", category=GravDepthWarning):
        warnings.showwarning = show
        yield


@pytest.fixture(scope="module")
def manual_data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    subprocess.run([sys.executable, ROOT / "examples" / "make_manual_data.py", folder], check=True)
    return folder


def texts_with_examples():
    """Each page that has examples. A recipe must stand alone, so each of those runs by itself."""
    for page in PAGES:
        text = page.read_text("utf-8")
        parts = {page.name: text}
        if page.name == "recipes.md":
            recipes = re.split(r"^## ", text, flags=re.MULTILINE)
            parts = {f"{page.name}: {recipe.splitlines()[0]}": recipe for recipe in recipes}
        for title, part in parts.items():
            if re.search("```(pycon|console)", part):
                lacks_cdo = "\n$ cdo " in part and not shutil.which("cdo")
                yield pytest.param(title, part, id=title, marks=pytest.mark.skipif(lacks_cdo, reason="needs CDO"))


def run_cdo(*arguments):
    result = subprocess.run(["cdo", *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("title, text", list(texts_with_examples()))
def test_a_page_prints_what_it_shows(title, text, run, manual_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    shutil.copytree(manual_data, tmp_path, dirs_exist_ok=True)
    for block in re.findall(r"```toml\n# (\S+)\n(.*?)```", text, re.DOTALL):
        (tmp_path / block[0]).write_text(block[1], "utf-8")

    names = {}
    for language, block in re.findall(r"```(pycon|console)\n(.*?)```", text, re.DOTALL):
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, title, None, 0)
            with warnings_as_output():
                assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        for program, command, shown in re.findall(r"^\$ (xgravdepth|cdo) (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
            if program == "cdo":
                printed = run_cdo(*shlex.split(command))
            else:
                printed = run(*shlex.split(command), status=int(bool(re.search("error:|disagrees", shown)))).output
            assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_python_block_escapes_being_run(page):
    assert "```python" not in page.read_text("utf-8")


@pytest.mark.parametrize("folder, page", [("observations", "producers.md"), ("models", "models.md")])
def test_the_manual_names_every_known_producer(folder, page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    files = (ROOT / "xgravdepth" / "conventions" / folder).glob("*.toml")
    names = [tomllib.loads(path.read_text("utf-8"))["name"] for path in files]
    assert names
    assert [name for name in names if name not in text] == []


@pytest.mark.parametrize("name", ["add_depth", "regrid"])  # The other functions share the example of add_depth.
def test_the_examples_of_the_functions_on_files(name, manual_data, tmp_path, monkeypatch):
    """They need the manual's files, so they are skipped where the other docstrings run."""
    monkeypatch.chdir(shutil.copytree(manual_data, tmp_path / "manual"))
    text = getattr(xgravdepth.archive, name).__doc__.replace("# doctest: +SKIP", "")
    test = doctest.DocTestParser().get_doctest(text, {"xgravdepth": xgravdepth}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test) == (0, 2)
