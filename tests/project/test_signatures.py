"""The public functions agree with the tables of options and operations, and show their keywords."""

import inspect
import pickle
import re
import typing

import jedi
import pytest
import xarray as xr
from builders import ROOT, profiles

import xgravdepth as xg
from xgravdepth import archive
from xgravdepth.cli import main
from xgravdepth.cli.wording import flag_name, subcommand_name
from xgravdepth.datasets.functions import FUNCTIONS
from xgravdepth.datasets.operations import ADD_OPERATIONS, OPERATIONS
from xgravdepth.options import OPTION_SPECS

CONVERSIONS = [xg.depth_from_pressure, xg.height_from_pressure, xg.pressure_from_depth]
PUBLIC = {
    **{name: getattr(xg, name) for name in xg.__all__ if inspect.isfunction(getattr(xg, name))},
    **{f"accessor.{name}": getattr(xr.Dataset().gravdepth, name) for name in OPERATIONS},
    **{f"archive.{name}": getattr(archive, name) for name in [*ADD_OPERATIONS, "regrid"]},
}


def options_in(function):
    parameters = inspect.signature(function, eval_str=True).parameters
    return {key: parameter for key, parameter in parameters.items() if key != "data"}


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_operation_is_exported_and_has_a_subcommand_with_its_flags(name):
    assert name in xg.__all__
    assert getattr(xg, name) is FUNCTIONS[name]
    flags = {flag for parameter in main.commands[subcommand_name(name)].params for flag in parameter.opts}
    assert {flag_name(key) for key in options_in(FUNCTIONS[name])} <= flags


@pytest.mark.parametrize("name", OPERATIONS)
def test_a_signature_has_the_types_and_defaults_of_the_table(name):
    specs = OPERATIONS[name].option_specs
    for key, parameter in options_in(FUNCTIONS[name]).items():
        assert key in specs, f"`{key}` needs a field in Options"
        if parameter.default is not parameter.empty:
            assert (key, parameter.annotation, parameter.default) == (key, specs[key].type, specs[key].default)


@pytest.mark.parametrize("function", CONVERSIONS)
def test_the_conversions_of_arrays_have_the_defaults_of_the_table(function):
    for key, parameter in options_in(function).items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            assert (key, parameter.default) == (key, OPTION_SPECS[key].default)


@pytest.mark.parametrize("function", [xg.inspect, xg.check])
def test_the_overload_for_a_dataset_has_every_keyword(function):
    assert options_in(typing.get_overloads(function)[0]) == options_in(function)


@pytest.mark.parametrize(
    ("name", "model"),
    [("add_height", "add_depth"), ("inspect", "add_depth"), ("to_pressure_levels", "to_depth_levels")],
)
def test_functions_that_are_alike_take_the_same_keywords(name, model):
    assert options_in(FUNCTIONS[name]) == options_in(FUNCTIONS[model])


def test_every_regridding_takes_the_keywords_of_depth_levels():
    assert options_in(xg.to_depth_levels).items() <= options_in(xg.to_density_levels).items()


@pytest.mark.parametrize("name", PUBLIC)
def test_help_has_the_sections_of_numpydoc_and_describes_exactly_the_parameters(name):
    text = inspect.getdoc(PUBLIC[name])
    assert re.findall(r"^(\w+)\n---", text, re.MULTILINE) == ["Parameters", "Returns", "Raises", "Examples"]
    described = re.findall(r"^(\w+) : .+\n    \S", text, re.MULTILINE)
    assert sorted(described) == sorted(inspect.signature(PUBLIC[name]).parameters)


@pytest.mark.parametrize("name", xg.kernel.__all__)
def test_help_of_the_kernel_has_parameters_returns_and_examples(name):
    sections = re.findall(r"^(\w+)\n---", inspect.getdoc(getattr(xg.kernel, name)), re.MULTILINE)
    assert {"Parameters", "Returns", "Examples"} <= set(sections)


def test_the_table_of_the_reference_links_to_every_function():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in PUBLIC if "." not in name and f"`~xgravdepth.{name}`" not in page] == []


def test_the_list_of_commands_cuts_no_summary_off(run):
    assert "..." not in run("--help").output.partition("Commands:")[2]


def test_the_usual_keywords_come_first():
    assert list(inspect.signature(xg.add_depth).parameters)[:4] == ["data", "pressure", "latitude", "method"]


def test_method_has_its_own_meaning_in_regridding():
    assert "'pchip'" in xg.to_depth_levels.__doc__ and "'unesco1983'" not in xg.to_depth_levels.__doc__
    assert "'unesco1983'" in xg.add_depth.__doc__ and "'pchip'" not in xg.add_depth.__doc__


@pytest.mark.parametrize("name", PUBLIC)
def test_a_misspelt_keyword_names_the_function(name):
    parameters = inspect.signature(PUBLIC[name]).parameters.values()
    required = [profiles() for p in parameters if p.default is p.empty and p.kind is not p.KEYWORD_ONLY]
    with pytest.raises(TypeError, match=rf"^{name.rpartition('.')[2]}\(\) .*'lattitude'"):
        PUBLIC[name](*required, lattitude=30)


def test_files_refuse_the_keyword_of_another_operation():
    with pytest.raises(TypeError, match=r"add_depth\(\) .*'eos'"):
        archive.add_depth("a.nc", "b.nc", eos="teos10")


@pytest.mark.parametrize("name", ADD_OPERATIONS)
def test_a_function_on_files_can_be_sent_to_another_process(name):
    assert pickle.loads(pickle.dumps(getattr(archive, name))) is getattr(archive, name)


def test_an_editor_completes_the_keywords():
    script = jedi.Script("import xgravdepth\nxgravdepth.add_depth(ds, fill_l", project=jedi.Project(ROOT))
    assert [completion.name for completion in script.complete()] == ["fill_latitude="]


def test_a_notebook_completes_the_keywords_of_a_method():
    cell = jedi.Interpreter("ds.gravdepth.add_depth(fill_l", [{"ds": profiles()}])
    assert [completion.name for completion in cell.complete()] == ["fill_latitude="]
