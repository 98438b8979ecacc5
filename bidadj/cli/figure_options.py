"""The options of the commands that draw."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from bidadj.cli.common import key_and_value
from bidadj.errors import InputError


def with_wanted_figures(command: Callable[..., None]) -> Callable[..., None]:
    """Add them, and pass them as `wanted`."""

    @click.option(
        "--format",
        "formats",
        type=click.Choice(["png", "svg", "pdf"]),
        multiple=True,
        default=["png"],
        help="The figures' format; by default png. Repeatable.",
    )
    @click.option(
        "--figure", "names", multiple=True, metavar="NAME", help="Only this one. Repeatable."
    )
    @click.option("--title", metavar="TEXT", help="The figures' title; '' for none.")
    @click.option("--size", metavar="WxH", help="Their size in inches, as 3.5x2.5.")
    @click.option(
        "--unit",
        "units",
        multiple=True,
        metavar="KIND=TEXT",
        help="The unit of power, price or money, as price=€/MWh. Repeatable.",
    )
    @wraps(command)
    def wrapper(
        formats: tuple[str, ...],
        names: tuple[str, ...],
        title: str | None,
        size: str | None,
        units: tuple[str, ...],
        **options: Any,
    ) -> None:
        from bidadj.report.figures.canvas import Look
        from bidadj.report.pages.page import Wanted

        labels = dict(key_and_value("--unit", each, "power=MW") for each in units)
        command(wanted=Wanted(formats, names, Look(title, _inches(size), labels)), **options)

    return wrapper


def _inches(size: str | None) -> tuple[float, float] | None:
    if size is None:
        return None
    try:
        width, height = map(float, size.lower().replace("×", "x").split("x"))
    except ValueError:
        raise InputError(
            f"--size {size}: write the width and the height in inches, as 3.5x2.5."
        ) from None
    return width, height
