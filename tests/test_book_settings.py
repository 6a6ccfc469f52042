"""Jupyter Book's documented settings, as a teacher who adds a page uses them."""

import json

import nbformat
import pytest
import yaml
from browsing import parse
from tiny_book import RECORD_CLAIM, code, ecochapters, text, write_book, write_chapter

from ecochapters._book import BookError, execute, sources
from ecochapters._book.cli import main
from ecochapters._book.copying import copy_book
from ecochapters._book.policy import STRICT, Policy

WARN = "import warnings; warnings.warn('thin' + ' ice')"
MARKDOWN_NOTEBOOK = f"""\
---
jupytext:
  text_representation: {{format_name: myst}}
kernelspec: {{name: python3}}
---
# In Markdown

```{{code-cell}}
{RECORD_CLAIM}
```

```{{code-cell}}
:tags: [solution]
print(6 * 7)
```
"""


def outputs(root, policy=STRICT):
    paths = sources.notebooks(root)
    notebook = execute.with_fresh_outputs(root, paths, root / "runs", policy)
    return [cell.outputs for cell in notebook["book/tiny"].cells]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """A built book with a page for each setting."""
    root = write_book(
        tmp_path_factory.mktemp("course"),
        [
            text("# Tags"),
            code("1 / 0", "raises-exception"),
            code("[][0]", "skip-execution"),
            code(WARN, "remove-stderr"),
            code("print('carried' + ' on')"),
        ],
    )
    (root / "book/extra").mkdir()
    (root / "book/extra/text.md").write_text(MARKDOWN_NOTEBOOK, encoding="utf-8")
    stored = code("1 / 0")
    stored.outputs = [nbformat.v4.new_output("stream", text="from last year")]
    for name in ("slow", "draft"):
        write_chapter(root, [text(f"# {name}"), stored], f"extra/{name}")
    with (root / "_toc.yml").open("a", encoding="utf-8") as contents:
        contents.write("- glob: book/extra/*\n")
    config = yaml.safe_load((root / "_config.yml").read_bytes())
    config["execute"]["exclude_patterns"] = ["*slow*"]
    config["exclude_patterns"] = ["**/draft.ipynb"]
    (root / "_config.yml").write_text(yaml.dump(config), encoding="utf-8")
    ecochapters("build", root)
    return root


def test_tags_let_a_cell_raise_warn_or_be_skipped(course):
    shown = parse(course / "_build/html/book/tiny.html").article.text
    assert "ZeroDivisionError" in shown and "carried on" in shown
    assert "IndexError" not in shown and "thin ice" not in shown


DOUBTED = """import sympy as sp, warnings, ecochapters as eco
x = sp.Symbol("x")
run = eco.trajectory(eco.Map({x: x * sp.exp(8 * (1 - x))}), [0.3], 1000)
run = eco.trajectory(eco.Map({x: 3.7 * x * (1 - x)}), [1 - 1 / 3.7 + 1e-15], 200)
"""


def test_a_doubt_about_rounding_is_shown_and_stops_no_build(tmp_path, capsys):
    (shown,) = outputs(write_book(tmp_path, [code(DOUBTED)]))
    assert "".join(output.text for output in shown).count("rounding decides") == 2
    assert capsys.readouterr().out.count("warning: ") == 2


def test_it_hides_no_other_warning(tmp_path):
    with pytest.raises(BookError, match="thin ice"):
        outputs(write_book(tmp_path, [code(DOUBTED + WARN)]))


def test_exclude_patterns_keep_a_page_from_running_or_from_the_site(course):
    folder = course / "_build/html/book/extra"
    assert "from last year" in parse(folder / "slow.html").article.text
    assert not (folder / "draft.html").exists()


def test_a_markdown_notebook_is_run_folded_and_offered_like_any_other(course):
    path = course / "_build/html/book/extra/text.html"
    page = parse(path)
    assert page.select_one("details.solution .cell_output").text.strip() == "42"
    (claim,) = json.loads((course / "_build/html/claims.json").read_bytes())
    assert claim["id"] == "tiny.rate"
    link = page.select_one(".notebook-download a")["href"]
    assert execute.read(path.parent / link).cells[-1].source == "print(6 * 7)"


def test_refresh_does_not_overwrite_a_markdown_notebook(course, capsys):
    path = course / "book/extra/text.md"
    assert main(["refresh", str(path)]) == 1
    assert "cannot store outputs" in capsys.readouterr().err
    assert path.read_text(encoding="utf-8") == MARKDOWN_NOTEBOOK


def test_a_markdown_notebook_does_not_leak_solutions_to_students(course, tmp_path):
    with pytest.raises(BookError, match="text.md holds solutions"):
        copy_book(course, tmp_path, student=True)
    assert list(tmp_path.iterdir()) == []


def test_a_run_that_needed_leave_to_fail_is_not_reused_without_it(tmp_path):
    write_book(tmp_path, [code("1 / 0"), code("print(1)")])
    failed, after = outputs(tmp_path, Policy(execution_allow_errors=True))
    assert (failed[0].ename, after[0].text) == ("ZeroDivisionError", "1\n")
    with pytest.raises(BookError, match="ZeroDivisionError"):
        outputs(tmp_path)


def test_a_notebook_can_have_settings_of_its_own(tmp_path):
    write_book(tmp_path, [code("open('tiny.ipynb')")])
    notebook = execute.read(path := tmp_path / "book/tiny.ipynb")
    notebook.metadata["execution"] = {"allow_errors": True}
    notebook.metadata["mystnb"] = {"execution_in_temp": True}
    nbformat.write(notebook, path)
    assert outputs(tmp_path)[0][0].ename == "FileNotFoundError"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("_config.yml", "title: ["),
        ("book/intro.md", MARKDOWN_NOTEBOOK.replace("[solution]", "[solution")),
    ],
)
def test_a_malformed_file_is_named(tmp_path, name, content):
    (write_book(tmp_path) / name).write_text(content, encoding="utf-8")
    with pytest.raises(BookError, match=name.removeprefix("book/")):
        sources.setting(tmp_path, "title")
        outputs(tmp_path)
