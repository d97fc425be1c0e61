"""HiGHS reads an exported model back, and finds the optimum that was worked out on paper."""

import re

import highspy
import pytest
from pytest import approx

from paper import BAKERY, COMPANY, FACTORY, write_case

# Depreciation is a constant in the objective.
DEPRECIATING = COMPANY | {
    "sites": "site,kind,country,depreciation; mine,supplier,AA,; plant,primary,AA,5; shop,market,AA,"
}
# Names that the formats cannot hold, that are the same once made safe, that are too long, or are keywords.
AWKWARD = {
    "mine": "Zürich + Co: [1]",
    "plant": "1e5 <= 工場\\",
    "shop": "end",
    "ore": "a b",
    "pill": "a-b",
    "press": "p" * 300,
    "red": "x y",
    "blue": "x/y",
    "mixer": "unit *1",
    "oven": "unit ^1",
}


def renamed(base):
    tables = {}
    for table, text in base.items():
        if table != "settings":
            for name, awkward in AWKWARD.items():
                text = re.sub(rf"\b{name}\b", awkward.replace("\\", "\\\\"), text)
        tables[table] = text
    return tables


def solved(file):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    assert highs.readModel(str(file)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


@pytest.mark.parametrize("file", ["model.lp", "model.MPS"])
@pytest.mark.parametrize("names", [dict, renamed])
@pytest.mark.parametrize(
    ("base", "flags", "optimum"),
    [
        (DEPRECIATING, (), 70 - 5),
        (FACTORY, (), 100),
        (BAKERY, ("--level", "schedule", "--slots", 4), 20),
        (
            BAKERY | {"settings": {"schedule_objective": "makespan"}, "demand": "material,quantity; cake,10"},
            (),
            -3,
        ),
    ],
    ids=["enterprise", "campaigns", "schedule", "makespan"],
)
def test_the_file_has_the_known_optimum(cascade, tmp_path, base, flags, optimum, names, file):
    done = cascade("export", write_case(tmp_path / "case", names(base)), file, *flags)
    assert done.exit_code == 0, done.stderr
    written = (tmp_path / file).rename(tmp_path / file.lower())
    assert solved(written).getInfo().objective_function_value == approx(optimum)


def test_variables_and_rows_have_the_names_of_the_case(cascade, tmp_path):
    cascade("export", write_case(tmp_path / "case", COMPANY), "model.lp")
    model = solved(tmp_path / "model.lp").getLp()
    assert "batches(plant,L,press,1)" in model.col_names_
    assert any(name.endswith("(plant,L,1)") for name in model.row_names_)


def test_a_site_is_exported_with_its_targets(cascade, tmp_path):
    case = write_case(tmp_path / "case", COMPANY, stock="site,material,quantity; plant,ore,10")
    cascade("plan", case, "--out", "plan")
    done = cascade("export", case, "site.lp", "--level", "campaigns", "--targets", "plan/sites/plant")
    assert done.exit_code == 0, done.stderr
    # The one batch costs 20, and a site earns nothing from its targets.
    assert solved(tmp_path / "site.lp").getInfo().objective_function_value == approx(-20)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("model.txt",), "must end in .lp or .mps"),
        (("model.lp", "--site", "plant"), "site: does not apply to the enterprise model"),
        (("model.lp", "--level", "campaigns", "--slots", 3), "slots: does not apply"),
        (("model.lp", "--level", "schedule", "--site", "plnt"), "did you mean 'plant'?"),
        (("case/sites.csv/model.lp",), "cannot be written"),
    ],
)
def test_a_wrong_argument_is_named_and_nothing_is_written(cascade, tmp_path, arguments, message):
    done = cascade("export", write_case(tmp_path / "case", COMPANY), *arguments)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["case"]
