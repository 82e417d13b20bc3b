"""The manual as a Sphinx site. scripts/build-docs builds it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge

from firedrake_swell import __version__

project, release = "firedrake-swell", __version__
copyright = "the firedrake-swell developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", project
html_static_path, html_css_files = ["static"], ["manual.css"]
highlight_language, default_role = "none", "code"
smartquotes = False  # it would turn a flag's two hyphens into a dash

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "force", 900, True
nb_output_stderr = "remove"  # the compilers' notices; a solution shows its own warnings

autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints, autodoc_inherit_docstrings, autodoc_preserve_defaults = "none", False, True
add_module_names, napoleon_use_ivar, toc_object_entries_show_parents = False, True, "hide"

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


def setup(app: Sphinx) -> None:
    app.connect("source-read", link_to_listings)
    app.connect("html-collect-pages", listings)
