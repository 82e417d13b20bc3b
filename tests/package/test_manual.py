"""The manual names what the package has. scripts/build-docs checks the rest of it."""

import re

import pytest
from support import ROOT

import firedrake_swell

PACKAGE = ROOT / "firedrake_swell"


def test_the_reference_has_every_public_name():
    listed = re.findall(
        r":: firedrake_swell\.(\w+)(?:\(\))?$", (ROOT / "docs/reference.md").read_text(), re.M
    )
    assert sorted(listed) == sorted(firedrake_swell.__all__)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_every_link_leads_to_a_file(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_tests_have_the_folders_of_the_package():
    folders = {path.parent.name for path in PACKAGE.glob("[a-z]*/__init__.py")}
    assert folders <= {path.parent.name for path in ROOT.glob("tests/*/test_*.py")}
