"""The manual's page on convention files covers the whole format, and its examples are valid files."""

import dataclasses
import re
import tomllib
import typing

import pytest
from builders import ROOT

from xgravdepth.conventions import loading
from xgravdepth.conventions.schema import Convention, Entry

PAGE = (ROOT / "docs" / "conventions.md").read_text("utf-8")
EXAMPLES = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


def tables_of_the_schema():
    """Return the dataclass of each table, by its name in a file."""
    items = {field.name: typing.get_args(field.type) for field in dataclasses.fields(Convention)}
    return {name: item[0] for name, item in items.items() if item and dataclasses.is_dataclass(item[0])}


TABLES = tables_of_the_schema()


def section(heading):
    [text] = [text for text in PAGE.split("\n## ") if text.startswith(heading)]
    return text


def section_of(table):
    return section("The role tables" if TABLES[table] is Entry else f"`{table}`")


def undocumented(fields, text):
    """Return the keys, and the fixed values of keys, that a text does not name."""
    words = [f"`{field.name}`" for field in fields]
    for field in fields:
        if typing.get_origin(field.type) is typing.Literal:
            words += [f'`"{choice}"`' for choice in typing.get_args(field.type) if choice]
    return [word for word in words if word not in text]


def test_every_key_of_the_top_level_is_described():
    fields = [field for field in dataclasses.fields(Convention) if field.name not in TABLES]
    assert undocumented(fields, section("The top level")) == []


@pytest.mark.parametrize("table", TABLES)
def test_every_key_of_a_table_is_described_in_its_section(table):
    assert f"`{table}`" in section_of(table)
    assert undocumented(dataclasses.fields(TABLES[table]), section_of(table)) == []


@pytest.mark.parametrize("table", TABLES)
def test_every_table_has_an_example(table):
    assert any(table in tomllib.loads(example) for example in EXAMPLES)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.split()[1])
def test_every_example_loads(example):
    assert loading.parse(example.encode(), "the example").name == tomllib.loads(example)["name"]
