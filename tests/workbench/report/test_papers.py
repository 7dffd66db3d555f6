"""Journal tables, Word, Excel and the order of a web page."""

import io
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import docx
import openpyxl
import pytest

from tests.lab_support import command, refusal
from tests.support import changed, fit
from workbench.report import formats
from workbench.report.blocks import Lines, PairedBars, Paragraph, Table, number

HOSTILE = ["=1+1", "{=A1}", "<w:b/>&amp;", "http://a.example/b", "@SUM(1)", r"\input{x} 5%", "[red]'/:*?"]


@pytest.fixture
def heckman():
    return fit(changed("mroz-heckman", estimator="ml", fixed={"outcome.exper": 0.04}))


def latex_cells(text):
    lines = (line.removesuffix(r" \\").removeprefix(r"\quad ") for line in text.splitlines())
    return [line.split(" & ") for line in lines if " & " in line]


@pytest.mark.parametrize("levels", [(0.05, 0.01, 0.001), (0.1, 0.05)])
def test_errors_stand_beneath_and_stars_follow_the_p_values(heckman, levels):
    heckman.export("t.tex", stars=levels, only="estimates", equations="participation,outcome")
    text = Path("t.tex").read_text()
    rows = latex_cells(text)[1:-3]
    expected = heckman.parameters.filter(regex="^(participation|outcome)", axis=0)
    assert len(rows) == 2 * len(expected)
    for (_, above), (blank, below), value in zip(rows[::2], rows[1::2], expected.itertuples(), strict=True):
        assert above.count("*") == sum(value.p_value < level for level in levels)
        assert float(above.partition("\\")[0].replace("$", "")) == pytest.approx(value.estimate, abs=5e-5)
        error = "fixed" if value.Index == "outcome.exper" else f"{value.std_error:.4f}"
        assert (blank, below) == ("", rf"({error}\rlap{{)}}")
    assert r"\caption{Wages with Heckman's correction}\label{tab:t-estimates}" in text
    assert f"p $<$ {levels[-1]}. Not shown: Errors." in text
    assert r"\subsection" not in text


def test_the_command_takes_the_same_choices(heckman, capsys):
    run = heckman.save("run")
    words = ["report", run, run, "--format", "latex", "--caption", "R&D"]
    text = command(capsys, *words, "--equations", "errors,outc*", "--only", "estimates", as_json=False)
    assert text.index("Errors") < text.index("Constant") and "Children" not in text.partition("derived")[0]
    assert r"\caption{R\&D}" in text and "^{*" not in text
    whole = command(capsys, *words, "--stars", as_json=False)
    labels = re.findall(r"\\label\{(.*?)\}", whole)
    assert len(set(labels)) == len(labels) == whole.count(r"\caption{") > 3 and "^{***}" in whole
    assert "std. error" in command(
        capsys, "report", run, "--format", "latex", "--layout", "wide", as_json=False
    )
    for wrong, advice in [
        (["--equations", "outcom"], "outcome"),
        (["--layout", "jurnal"], "journal"),
        (["--star-levels", "10,5"], "between 0 and 1"),
        (["--stars", "--layout", "wide"], "p-values"),
        (["--only", "reform"], "no reform"),
    ]:
        assert advice in refusal(capsys, "report", run, *wrong)


def test_a_fit_that_did_not_converge_gets_no_stars_and_says_so():
    stopped = fit(changed("mroz-probit", options={"max_iterations": 1}))
    stopped.export("t.tex", stars=True, only="estimates")
    text = Path("t.tex").read_text()
    assert "^{*" not in text and ["Converged", "NO"] in latex_cells(text)
    assert text.index("Unsound:") < text.index(r"\begin{table}")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_paper_can_refer_to_the_table(heckman):
    labels = dict(zip(("educ", "age", "exper"), ("long words " * 12, *HOSTILE[-2:]), strict=True))
    fit(changed("mroz-heckman", labels=labels)).export(
        "wages.tex", beside=[heckman], stars=True, only="estimates"
    )
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\usepackage[margin=2cm]{geometry}"
        r"\begin{document}See \ref{tab:wages-derived}.\input{wages}\end{document}"
    )
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    log = subprocess.run(
        words, capture_output=True, text=True, errors="replace", timeout=120, check=True
    ).stdout
    assert "Overfull" not in log and "too large" not in log
    assert r"\newlabel{tab:wages-derived}{{2}" in Path("paper.aux").read_text()


def test_a_web_page_opens_with_the_verdict_and_the_result_and_ends_with_the_coefficients():
    result = fit("mroz-wives")
    reform = result.reform("us-1975-flat", draws=0)
    reform.export("alone.html")
    assert "Verdict: " in Path("alone.html").read_text().partition("<table")[0]
    result.export("r.html", reform=reform, elasticities=True)
    text = Path("r.html").read_text().replace("&#x27;", "'")
    hours, own = reform.effects.loc["hours1", "estimate"], result.elasticities(draws=0)["estimate"][0]
    order = [
        "Verdict: ",
        f"changes Wife's hours by {hours:+.3g} a week",
        f"with respect to Wife's wage is {own:.3g}",
        "The rules that changed",
        "Elasticity: % change",
        "<h2>Observed and predicted",
        "<h2>Coefficients",
    ]
    assert sorted(order, key=text.index) == order
    assert text.rindex("<h2>") == text.index(order[-1])


def hostile_blocks(label):
    return [
        *(Paragraph(label, style) for style in ("heading", "plain", "heading", "warning")),
        Table(label, ("", label), [(label,), (label, number(-1 / 3)), (label, label)], note=label),
        PairedBars(label, [label], {label: [0.25], "b": [None]}, label),
        Lines(label, label, label, {label: ([0, 1], [1, None])}),
    ]


@pytest.mark.parametrize("label", HOSTILE)
def test_users_text_stays_text_in_word_and_excel(label, monkeypatch):
    book = formats.render(hostile_blocks(label), "xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(book)) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"} and not any(cell.hyperlink for cell in cells)
    assert sum(cell.value == label for cell in cells) > 12
    assert [cell.value for cell in cells].count(pytest.approx(-1 / 3, abs=1e-15)) == 2
    with zipfile.ZipFile(io.BytesIO(book)) as parts:
        charts = [parts.read(name).decode() for name in parts.namelist() if "charts/chart" in name]
    references = [text for chart in charts for text in re.findall("<c:f>(.*?)</c:f>", chart)]
    assert len(charts) == 2 and all(re.search(r"!\$[A-Z]\$\d+(:\$[A-Z]\$\d+)?$", text) for text in references)

    document = docx.Document(io.BytesIO(formats.render(hostile_blocks(label)[:5], "docx")))
    assert [paragraph.text for paragraph in document.paragraphs][:4] == [label] * 3 + [f"Warning: {label}"]
    assert [[cell.text for cell in row.cells] for row in document.tables[0].rows][2:] == [
        [label, "-0.33333"],
        [label, label],
    ]


def test_excel_holds_numbers_under_their_stars_and_replaces_only_its_own_files(heckman, capsys):
    run = heckman.save("run")
    for _ in range(2):
        command(capsys, "report", run, "--stars", "--out", "r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    place = next(row[1] for row in book["Coefficients"] if row[0].value == "Wife's schooling")
    below, value = place.offset(1), heckman.parameters.loc["participation.educ"]
    assert (place.value, below.value) == pytest.approx((value["estimate"], value["std_error"]), rel=1e-15)
    assert (place.number_format, below.number_format) == ('#,##0.0000"***"', '"("#,##0.0000")"')
    book.save("r.xlsx")
    assert "no earlier report" in refusal(capsys, "report", run, "--out", "r.xlsx")
    command(capsys, "report", run, "--out", "r.docx")
    assert len(docx.Document("r.docx").inline_shapes) == 2


def test_a_missing_library_is_named_before_any_work(monkeypatch, capsys):
    monkeypatch.setattr(formats, "find_spec", lambda name: None)
    for name in ("r.docx", "r.xlsx"):
        assert "pip install 'labour-workbench[office]'" in refusal(capsys, "report", "no-run", "--out", name)
