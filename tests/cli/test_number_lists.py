"""Lists of numbers whose commas may or may not separate them."""

import pytest

from xgravdepth.cli import parsing


@pytest.mark.parametrize(
    "text",
    [
        *("500,1,000", "10,000", "0,05", "1,000.5", "750,1,250", "1,500,2,500", "500, 1,500", "0,5 1,5"),
        *("0:100:2,5", "0:100:1,25", "0:1,000:100", "0:5000:1,500", "0:-100:-2,5", "0 : 100 : 2,5"),
    ],
)
def test_ambiguous_levels_are_refused(text):
    with pytest.raises(ValueError, match="may be one number or two"):
        parsing.levels(text)


@pytest.mark.parametrize(
    "text",
    ["0,10,50", "0,100,200", "10,100", "10,5", "5,10,100,500", "500,100,10", "1, 000", "005,010", "0.5,1.05", "9,1,5"],
)
def test_plain_lists_of_levels_are_read(text):
    assert parsing.levels(text) == [float(word) for word in text.split(",")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0:100:50,700", [0, 50, 100, 700]),
        ("0:4:2, 5", [0, 2, 4, 5]),
        ("5,10:30:10", [5, 10, 20, 30]),
        ("0:20:10,100:200:100", [0, 10, 20, 100, 200]),
        ("0:5:5,10,100", [0, 5, 10, 100]),
        ("0:50:25,75,100", [0, 25, 50, 75, 100]),
        ("0:100:100,25.5", [0, 100, 25.5]),
    ],
)
def test_ranges_mix_with_numbers(text, expected):
    assert parsing.levels(text) == expected


@pytest.mark.parametrize("text", ["-9,999", "99,999", "-999,9", "-99,99", "1,000"])
def test_ambiguous_missing_values_are_refused(text):
    with pytest.raises(ValueError, match="may be one number or two"):
        parsing.missing_values(text)


@pytest.mark.parametrize("text", ["5,6", "-999,-9999", "99,999,9999", "99, 999", "0,999", "-99.9,999", "1e35,999"])
def test_plain_missing_values_are_read(text):
    assert parsing.missing_values(text) == [float(word) for word in text.split(",")]


@pytest.mark.parametrize(
    "flags", [["--levels", "500,1,000"], ["--levels", "50", "--missing-values", "9,999"], ["--term", "eta=0,5"]]
)
def test_the_command_explains_and_writes_nothing(run, sample, flags):
    output = sample.with_name("out.nc")
    assert "without a comma" in run("regrid", sample, "-o", output, *flags, status=2).output
    assert not output.exists()
