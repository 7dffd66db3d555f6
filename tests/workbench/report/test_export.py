import csv
import io
import math
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from tests.lab_support import command, refusal
from tests.support import changed, fit, sample_frame
from workbench.report.blocks import Distributions, Intervals, Lines, PairedBars, Paragraph, Table, number
from workbench.report.drawing import Box, Dot, draw
from workbench.report.formats import render
from workbench.report.latex_text import escaped

LABELS = ["<b>R&D 5%", "[red]", "=1+1", "$x^2$ #_{~}", r"\input{x}|*a*", "`-- é ł σ̂ χ² 中", '"</svg>']
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def blocks_about(label):
    band = {"estimate": 0.5, "lower": 0.25, "upper": 1.0}
    one_ended = [("c", band | {"upper": None}), ("d", band | {"lower": None})]
    return [
        *(Paragraph(label, style) for style in ("heading", "plain", "note", "warning")),
        Table(label, ("", label), [(label,), (f"  {label}", number(-1.5)), (label, label)]),
        PairedBars(label, [label, "b"], {label: [0.25, 0.75], "predicted": [0.5, None]}),
        Intervals(label, [(label, None), (label, band), ("b", dict.fromkeys(band)), *one_ended], 0.9),
        Lines(label, label, label, {label: ([0, 1, 2], [1, None, 3]), "b": ([0, 2], [2, 2])}, [label]),
        Distributions(label, [0, 1, 2], {label: [0.25, 0.75]}, 1.2),
    ]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, [name for name, _ in attributes]))

    def handle_data(self, data):
        self.texts.append(data.strip())


def from_markdown(blocks):
    return Page(MarkdownIt().enable(["table", "strikethrough"]).render(render(blocks, "markdown").decode()))


def compiled(source):
    Path("main.tex").write_bytes(source)
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main.tex"]
    ended = subprocess.run(words, capture_output=True, text=True, errors="replace", timeout=120)
    assert ended.returncode == 0, ended.stdout[-2000:]
    return ended.stdout


def numbers_in(text):
    frame = pd.DataFrame(csv.DictReader(io.StringIO(text)))
    return frame.assign(value=[float(cell or "nan") for cell in frame["value"]])


@pytest.fixture
def runs():
    smaller = changed("mroz-heckman", estimator="ml", fixed={"errors.rho": 0.0, "outcome.educ": 0.1})
    studies = changed("mroz-heckman", estimator="ml"), smaller, "mroz-heckman"
    return [fit(study).save(f"run{number}") for number, study in enumerate(studies, 1)]


@pytest.mark.parametrize("label", [*LABELS, "1. a", "# a", "- a", "_a_ ~~b~~", "a &amp; b"])
def test_a_label_changes_no_markup(label):
    letters = "x" * len(label)
    blocks, harmless = blocks_about(label), blocks_about(letters)
    for read in (lambda given: Page(render(given, "html").decode()), from_markdown):
        page, expected = read(blocks), read(harmless)
        assert page.tags == expected.tags
        assert page.texts.count(label) == expected.texts.count(letters) > 8
    assert label in render(blocks, "text").decode()


@given(st.text(max_size=12))
def test_no_text_becomes_a_formula_or_a_further_line(label):
    lines, expected = (
        list(csv.reader(io.StringIO(render(blocks_about(text)[:5], "csv").decode())))
        for text in (f"{label}a", "a")
    )
    assert [len(line) for line in lines] == [len(line) for line in expected]
    texts = [cell for line in lines for cell in (*line[:5], line[6])]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in texts)


def test_a_spreadsheet_gets_text_and_negative_numbers():
    lines = render([Table("", ("", "x"), [("=1+1", number(-1 / 3))])], "csv").decode().splitlines()
    assert lines[1] == ",,,'=1+1,x,-0.3333333333333333,"


def test_latex_prints_a_label_as_typed():
    assert escaped("<b>R&D 5% [a]_--") == r"$<$b$>$R\&D 5\% {[}a{]}\_-{}-"
    assert escaped("é ï σ 中") == r"\'{e} \"{\i{}} $\sigma$ {[}U+4E2D{]}"


@needs_latex
def test_latex_compiles_with_any_character_alone_or_inside_a_document(runs, capsys):
    characters = [chr(code) for code in (*range(0x500), *range(0x1E00, 0x2300))]
    blocks = [block for label in LABELS for block in blocks_about(label)]
    blocks += [Paragraph(" ".join(characters[k : k + 50])) for k in range(0, len(characters), 50)]
    compiled(render(blocks, "latex"))

    command(capsys, "report", *runs * 3, "--elasticities", "--draws", 10, "--out", "tables.tex")
    log = compiled(Path("tables.tex").read_bytes())
    assert "Overfull" not in log
    inside = rb"\documentclass{article}\usepackage{booktabs}\begin{document}\input{tables}\typeout{AFTER}\end{document}"
    assert "AFTER" in compiled(inside)


def test_csv_has_every_digit_under_the_parameters_own_names(runs, capsys):
    fits = command(capsys, "report", *runs)["runs"]
    one = numbers_in(command(capsys, "report", runs[0], "--format", "csv", as_json=False))
    several = numbers_in(command(capsys, "report", *runs, "--format", "csv", as_json=False))
    one, several = (frame.set_index(["row", "column"])["value"].to_dict() for frame in (one, several))
    for name, value in (fits[0]["parameters"] | fits[0]["derived"]).items():
        assert one[name, "estimate"] == several[name, "(1) ml"] == value["estimate"]
        assert one[name, "std. error"] == several[f"{name} std. error", "(1) ml"] == value["std_error"]
    assert several["errors.lambda", "(3) two-step"] == fits[2]["parameters"]["errors.lambda"]["estimate"]
    assert ("errors.lambda", "(1) ml") not in several
    assert one["1", "predicted"] == fits[0]["histograms"]["works"]["predicted"][1]
    assert several["AIC", "(2) ml"] == 2 * 12 - 2 * fits[1]["log_likelihood"]
    assert several["BIC", "(1) ml"] == 14 * math.log(753) - 2 * fits[0]["log_likelihood"]
    assert np.isnan(several["AIC", "(3) two-step"])


def test_likelihood_ratios_appear_only_where_valid(runs, capsys):
    fewer = fit(changed("mroz-heckman", estimator="ml", data={"subset": "age < 55"}, fixed={"errors.rho": 0}))
    record = command(capsys, "report", *runs[:2], fewer.save("fewer"))
    (test,), (large, small, _) = record["likelihood_ratios"]["tests"], record["runs"]
    statistic = 2 * (large["log_likelihood"] - small["log_likelihood"])
    assert test["name"].startswith("(2) against (1)")
    assert (test["statistic"], test["degrees_of_freedom"]) == (statistic, 2)
    assert test["p_value"] == pytest.approx(math.exp(-statistic / 2))
    assert (
        "No likelihood-ratio test of (1) and (3): their rows differ." in record["likelihood_ratios"]["notes"]
    )


def test_elasticities_and_reforms_export_alone_and_in_a_report(capsys):
    run, bands = fit("mroz-wives").save("wives"), ["--draws", 10]
    elasticity = command(capsys, "elasticities", run, *bands, "--out", "e.csv")["elasticities"][0]
    reform = command(capsys, "reform", run, "--tax", "us-1975-flat", *bands, "--out", "r.csv")
    other = fit("mroz-probit").save("probit")
    command(
        capsys, "report", other, run, "--elasticities", "--tax", "us-1975-flat", *bands, "--out", "all.csv"
    )
    alone, reformed, together = (numbers_in(Path(f"{name}.csv").read_text()) for name in ("e", "r", "all"))
    revenue, move = reform["totals"]["revenue"], reform["moves"]["hours1"]["shares"][1][0]
    for frame in (alone, together):
        assert {elasticity[part] for part in ("estimate", "lower", "upper")} <= set(frame["value"])
    for frame in (reformed, together):
        assert {revenue["estimate"], revenue["upper"], 100 * move["lower"]} <= set(frame["value"])
    assert together["text"].str.startswith("(1): No reform.").any()
    assert "budget" in refusal(capsys, "report", other, "--tax", "us-1975-flat")


def test_html_is_one_file_with_charts_and_needs_no_matplotlib(capsys, monkeypatch):
    frame = sample_frame("mroz").assign(kind=lambda f: np.array(LABELS[:3])[f.index % 3])
    frame.to_csv("data.csv", index=False)
    study = changed("mroz-probit", equations={"participation": "educ + kind"}) | {
        "data": {"file": "data.csv"}
    }
    run = fit(study).save("run")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    command(capsys, "report", run, "--elasticities", "--draws", 10, "--out", "report.html")
    text = Path("report.html").read_text()
    page = Page(text)
    assert "kind: =1+1" in page.texts
    assert not re.search(r"<script|<link|<img|src=|href=|url\(|//", text)
    assert len([ElementTree.fromstring(svg) for svg in re.findall(r"(?s)<svg.*?</svg>", text)]) == 2
    assert "[figures]" in refusal(capsys, "report", run, "--out", "chart.png")

    Path("data.csv").write_text("changed")
    assert "data has changed" in command(capsys, "report", run, "--format", "markdown", as_json=False)


def test_shapes_are_in_proportion_to_their_numbers():
    bars = draw(PairedBars("", ["a", "b"], {"observed": [0.2, 0.8]})).shapes
    short, long = [box.opposite[0] - box.corner[0] for box in bars if isinstance(box, Box)][1:]
    assert long == pytest.approx(4 * short)
    line = draw(Lines("", "x", "y", {"": ([0, 1, 4], [0, 3, 4])}, [""])).shapes
    (x0, y0), (x1, y1), (x2, y2) = (dot.at for dot in line if isinstance(dot, Dot))
    assert ((x1 - x0) / (x2 - x0), (y1 - y0) / (y2 - y0)) == pytest.approx((0.25, 0.75))
    assert x2 > x0 and y2 < y0


def test_pictures_hold_labels_as_text():
    pytest.importorskip("matplotlib")
    label = r"<b>R&D 5% $\frac$"
    blocks = blocks_about(label)
    assert render(blocks, "png").startswith(b"\x89PNG")
    assert len(re.findall(rb"/Type /Page\b", render(blocks, "pdf"))) == 4
    texts = [node.text for node in ElementTree.fromstring(render(blocks, "svg")).findall(".//{*}text")]
    assert texts.count(label) > 8
    assert f"Warning: {label}" in texts


def test_an_experiment_and_a_failed_fit_are_reported(capsys):
    command(capsys, "montecarlo", "mroz-tobit", "--replications", 3, "--out", "lab")
    assert r"\toprule" in command(capsys, "report", "lab", "--format", "latex", as_json=False)
    stopped = fit(changed("mroz-tobit", options={"max_iterations": 0})).save("stopped")
    text = command(capsys, "report", fit("mroz-tobit").save("whole"), stopped, status=3, as_json=False)
    assert "(2): Not converged" in text
    assert "(unreliable)" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--format", "latx"], "Did you mean 'latex'"),
        (["--out", "report.rtf"], "names no format"),
        (["--format", "png"], "--out"),
        (["--format", "csv", "--json"], "standard output"),
        (["--out", "nowhere/report.md"], "folder that exists"),
        (["--out", "survey.csv"], "no earlier report"),
        (["--format", "text", "--out", "run/result.json"], "no earlier report"),
    ],
)
def test_bad_destinations_are_refused(capsys, arguments, message):
    Path("survey.csv").write_text("a,b\n1,2\n")
    assert message in refusal(capsys, "report", fit("mroz-probit").save("run"), *arguments)
    assert Path("survey.csv").read_text() == "a,b\n1,2\n"
