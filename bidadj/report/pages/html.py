"""The templates, which keep users' text as text."""

from functools import cache
from typing import Any

import jinja2

from bidadj.report.text.parts import Part


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("bidadj.report.pages")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def fragment(parts: list[Part]) -> str:
    """For a notebook."""
    return render("parts.html", parts=parts)
