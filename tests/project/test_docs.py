"""The docs and the examples say what the code does.

`python -m tests.project.test_docs` writes docs/options.md anew.
"""

import re
import shutil
import subprocess
import sys

import pytest

from qsat.cluster.protocol.options import JobOptions
from qsat.engines.options import SolverOptions, flag_of
from qsat.kernel.options import Options
from tests.support import formulas
from tests.support.lab import ROOT

INTRODUCTION = """\
# Options

This page is made from the option models by `python -m tests.project.test_docs`. In Python an option
is a keyword with underscores: `--share-size 8` is `share_size=8`. A switch has a `--no-` form.
"""
SECTIONS = {
    "Job options, for `submit`": JobOptions,
    "Engine options, for `solve` and `submit`": SolverOptions,
    "Kernel options, for the engine `cdcl`": Options,
}
BOUNDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "to",
    "exclusiveMaximum": "below",
}


def options_page():
    lines = [INTRODUCTION]
    for title, model in SECTIONS.items():
        lines += [
            f"## {title}\n",
            "| flag | default | values | meaning |",
            "| --- | --- | --- | --- |",
        ]
        for name, field in model.model_json_schema()["properties"].items():
            if name == "kernel" or (model is SolverOptions and name in Options.model_fields):
                continue
            kind = field.get("anyOf", [field])[0]
            bounds = " ".join(f"{word} {kind[key]}" for key, word in BOUNDS.items() if key in kind)
            values = ", ".join(kind.get("enum", [])) or bounds or "switch"
            default = {"True": "on", "None": "none"}.get(str(field["default"]), field["default"])
            lines.append(f"| `{flag_of(name)}` | {default} | {values} | {field['description']} |")
        lines.append("")
    return "\n".join(lines)


def test_the_options_page_is_current():
    assert (ROOT / "docs/options.md").read_text() == options_page()


def test_every_link_leads_to_a_file():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.slow
def test_a_heuristic_is_added_as_the_docs_show(lab):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/engines.md").read_text(), re.S)[1]
    function, entry = re.fullmatch(r"(.*SCORES = \{)\s+\.\.\.(.*)\n\}\n", example, re.S).groups()
    copy = shutil.copytree(ROOT / "qsat", lab.folder / "qsat") / "engines/dpll/heuristics.py"
    copy.write_text(copy.read_text().replace("SCORES = {", function + entry))
    path = lab.write(formulas.pigeonhole(4))
    assert lab.run("solve", path, "--engine", "dpll", "--decide", "product").returncode == 20


def test_the_sudoku_example():
    def output(*flags):
        return subprocess.check_output(
            [sys.executable, ROOT / "examples/sudoku.py", *flags], text=True
        )

    rows = [line.split() for line in output().splitlines()]
    assert [sorted(line) for line in (*rows, *zip(*rows, strict=True))] == [list("123456789")] * 18
    assert output("--dimacs") == (ROOT / "examples/sudoku.cnf").read_text()


if __name__ == "__main__":
    (ROOT / "docs/options.md").write_text(options_page())
