"""The commands and code in the docs run, and what is made from the code is current.

A page's `sh`, `python` and `yaml` blocks run in order in an empty folder. One whose first line is a comment with a
file's name is saved as that file. What needs a device, a cluster or a download is fenced as `console`.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import edrflow

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCKS = {page: re.findall(r"^```(sh|python|yaml)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M) for page in PAGES}


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCKS[page]], ids=name_of)
def test_what_a_page_shows_runs(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    scope = {"__name__": "__page__"}
    for language, text in BLOCKS[page]:
        if named := re.match(r"# (\S+\.(py|yaml))\n", text):
            Path(named[1]).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, name_of(page), "exec"), scope)
        elif language == "yaml":
            Path("unnamed.yaml").write_text(text, "utf-8")
            assert edrflow.load("unnamed.yaml").outputs
        else:
            for line in text.replace("\\\n", "").splitlines():
                words = shlex.split(line, comments=True)
                if words[:1] == ["edrflow"] and words[1] != "stream" and not {"|", "<", ">"} & set(words):
                    done = cli(*words[1:])
                    assert done.status == 0, f"{line}\n{done.out}{done.err}"
                elif words:
                    ran = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True)
                    assert ran.returncode == 0, f"{line}\n{ran.stdout}{ran.stderr}"


def test_the_block_reference_and_the_diagrams_are_current():
    current = runpy.run_path(str(ROOT / "docs" / "refresh.py"))["current"]()
    assert [name_of(page) for page, text in current.items() if page.read_text("utf-8") != text] == [], "run `make docs`"


def test_links_lead_somewhere_and_the_readme_leads_to_every_page():
    links = {page: re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")) for page in PAGES}
    assert [(name_of(page), link) for page in PAGES for link in links[page] if not (page.parent / link).exists()] == []
    assert {*PAGES[1:]} <= {ROOT / link for link in links[ROOT / "README.md"]}
