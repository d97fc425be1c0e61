"""A simulation's report, in Chromium."""

from browsers import opened_page
from cascade_planning import api
from paper import COMPANY, DATED, case_of


def test_the_report_draws_every_chart_and_keeps_text_as_text(tmp_path):
    case = case_of(COMPANY, settings=DATED | {"currency": "</script><b>"})
    api.simulate(case, days=10, every=5, out=tmp_path, effort=0.05, workers=1)
    with opened_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_function("document.querySelectorAll('[data-drawn]').length === 5")
        headings = page.locator("th").all_text_contents()
        assert (page.errors, headings) == ([], ["</script><b>", "cascade", "mrp", "foresight"])
