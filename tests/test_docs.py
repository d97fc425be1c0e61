import re
import runpy

import pytest

from cascade_planning import api
from paper import COMPANY, ROOT, write_case

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("examples/*/README.md")]


@pytest.mark.parametrize("script", ["columns.py", "formulation.py"])
def test_a_generated_page_matches_the_code(script):
    generator = runpy.run_path(ROOT / "docs" / script)
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"](), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_python_example_runs_and_every_public_name_is_documented(tmp_path, monkeypatch, capsys):
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in api.__all__ if f"`{name}" not in text] == []
    write_case(tmp_path / "examples" / "pharma", COMPANY, stock="site,material,quantity; plant,ore,10")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], {})
    assert capsys.readouterr().out.split() == ["80.0", "True"]
