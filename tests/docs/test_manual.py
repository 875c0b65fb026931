"""The manual's samples run and show what they really print, and its links lead somewhere."""

import re

import pytest

from tests.docs.pages import PAGES, ROOT, SAMPLE, run

NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")
HINT = "If the change is right, run `python -m tests.docs.pages`."


def name(page):
    return page.relative_to(ROOT).as_posix()


def words_and_numbers(text):
    """Leaves out spacing, rules and iteration counts, which move with a number's last digit."""
    pieces = NUMBER.split(re.sub(r"[─═]+|(?<=Iterations: )\d+", "", text))
    return "".join(pieces[::2]).split(), [float(number) for number in pieces[1::2]]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=name
)
def test_samples_run_and_show_their_real_output(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = run(page)
    assert len(results) == page.read_text("utf-8").count("```python\n")
    for sample, printed, figure in results:
        if sample["output"] is not None:
            words, numbers = words_and_numbers(printed)
            shown_words, shown_numbers = words_and_numbers(sample["output"])
            assert words == shown_words, HINT
            assert numbers == pytest.approx(shown_numbers, rel=1e-3), HINT
        if sample["picture"]:
            assert figure is not None


def test_the_readme_shows_the_output_of_its_example():
    assert SAMPLE.search((ROOT / "README.md").read_text("utf-8"))["output"]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"\S+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.MULTILINE)
    assert {f"docs/{page}" for page in listed} == {name(page) for page in PAGES[1:]}
