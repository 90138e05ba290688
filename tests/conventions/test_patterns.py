"""A user's regular expressions mean what they do in `re`, and cannot hang a run."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from builders import profiles

import xgravdepth as xg
from xgravdepth.conventions import patterns


def convention(folder, pattern, table="attributes"):
    path = folder / "own.toml"
    path.write_text(f"name = 'own'\nsource = 'a test'\n[when]\n{table} = {{ title = '{pattern}' }}\n")
    return path


@pytest.mark.parametrize("table", ["attributes", "unless"])
def test_an_endless_search_is_stopped_in_a_thread(tmp_path, monkeypatch, table):
    monkeypatch.setattr(patterns, "_TIME_LIMIT", 0.05)
    ds = profiles().assign_attrs(title="a" * 80 + "!")
    with ThreadPoolExecutor() as pool:
        future = pool.submit(xg.add_depth, ds, conventions=convention(tmp_path, "^(a|aa)+$", table))
    with pytest.raises(xg.GravDepthError, match=rf"when.{table}.title.*own.toml takes too long"):
        future.result()


def test_a_pattern_too_large_to_compile_is_refused(tmp_path):
    with pytest.raises(xg.GravDepthError, match="repeats"):
        xg.add_depth(profiles(), conventions=convention(tmp_path, "((a{1000}){1000}){1000}"))


@pytest.mark.parametrize(
    "pattern", [r"^fjord (a|b)", r"\d{4}-\d{,2}", "run{d}", r"run\{d}", "[{x]", "(?s)a.b", "TROMSØ", r"\N{DEGREE SIGN}"]
)
def test_patterns_match_as_in_re(pattern):
    bounded = patterns.BoundedPattern(pattern, "key", "file")
    for text in ("Fjord A", "2020-01", "run{d}", "ru", "a\nb", "tromsø", "5°", "\\", ""):
        assert bool(bounded.search(text)) == bool(re.search(pattern, text, re.IGNORECASE))
