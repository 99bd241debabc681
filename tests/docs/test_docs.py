import re

import pytest

import ground
from tests.docs.generated import DOCS, PARTS, brought_up_to_date

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]


def python_blocks(name):
    return re.findall(r"```python\n(.*?)```", (DOCS / name).read_text("utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PARTS)
def test_generated_parts_are_current(name):
    assert (DOCS / name).read_text("utf-8") == brought_up_to_date(name), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in DOCS.glob("*.md") if f"(docs/{page.name})" not in readme] == []


def test_the_example_algorithm_is_the_one_that_is_flown():
    assert python_blocks("own-algorithms.md") == [(DOCS / "examples" / "sliding.py").read_text()]


@pytest.mark.parametrize("name", ["simulator.md", "python-api.md"])
def test_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(python_blocks(name)), {})


def test_every_public_name_is_documented():
    page = (DOCS / "python-api.md").read_text("utf-8")
    assert [name for name in dir(ground) if f"`{name}" not in page] == []
