"""The manual as a Sphinx site. scripts/build-docs builds it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jupyter_client import KernelManager
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge

from firedrake_swell import __version__

project, release = "firedrake-swell", __version__
copyright = "the firedrake-swell developers"
extensions = ["myst_nb", "sphinx.ext.autodoc"]
html_theme, html_title = "furo", project
html_static_path, html_css_files = ["static"], ["manual.css"]
highlight_language, default_role = "none", "code"
smartquotes = False  # it would turn a flag's two hyphens into a dash

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
mathjax4_config = {"output": {"linebreaks": {"inline": False}}}
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "force", 900, True
nb_output_stderr = "remove"  # the compilers' notices; a solution shows its own warnings
KernelManager.transport_encryption.default_value = "auto"  # or the kernel warns that it has none

autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints, autodoc_inherit_docstrings, autodoc_preserve_defaults = "none", False, True
add_module_names, toc_object_entries_show_parents = False, "hide"

# In the repository such a link opens the file. In the site it opens a page that lists the file.
HERE = Path(__file__).parent
SOURCE_LINK = re.compile(r"\[`([^`]+)`\]\(\.\./firedrake_swell/([\w/]+)\.py\)")


def link_to_listings(_: Sphinx, __: str, source: list[str]) -> None:
    source[0] = SOURCE_LINK.sub(r'<a href="source/\2.html">`\1`</a>', source[0])


def listings(_: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    text = "".join(page.read_text("utf-8") for page in HERE.glob("*.md"))
    for name in sorted({name for _, name in SOURCE_LINK.findall(text)}):
        code = (HERE.parent / "firedrake_swell" / f"{name}.py").read_text("utf-8")
        body = f"<h1>{name}.py</h1>{PygmentsBridge().highlight_block(code, 'python')}"
        yield f"source/{name}", {"title": f"{name}.py", "body": body}, "page.html"


def as_definition_lists(*event: Any) -> None:
    """NumPy's sections are definition lists already. Napoleon misreads a list of names."""
    lines = event[-1]
    text = re.sub(r"(?m)^(\w+)\n-{4,}$", r".. rubric:: \1\n", "\n".join(lines))
    lines[:] = re.sub(r"(?m)^\*\*", r"\\*\\*", text).split("\n")


def skip_aliases(*event: Any) -> bool | None:
    """A named tuple documents each field as an alias, which says nothing."""
    return (event[3].__doc__ or "").startswith("Alias for field") or None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", as_definition_lists)
    app.connect("autodoc-skip-member", skip_aliases)
    app.connect("source-read", link_to_listings)
    app.connect("html-collect-pages", listings)
