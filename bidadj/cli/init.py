"""`bidadj init`."""

import shlex
from pathlib import Path

import click

from bidadj.cli.common import PATH
from bidadj.errors import InputError
from bidadj.words import counted, listed, printable

PACKAGE = Path(__file__).parent.parent


@click.command("init")
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
@click.option("--force", is_flag=True, help="Replace examples that you have changed.")
def command(folder: Path, force: bool) -> None:
    """Write the example scenarios into DIR/configs.

    \b
    Example:
      bidadj init my-study
    """
    # A wheel carries the examples inside the package; a checkout has them beside it.
    examples = next(
        each for each in (PACKAGE / "configs", PACKAGE.parent / "configs") if each.is_dir()
    )
    target, written, kept = folder / "configs", 0, []
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{target} cannot be made a folder ({error.strerror}). Choose another DIR."
        ) from None
    for example in sorted(each for each in examples.iterdir() if each.is_file()):
        path, content = target / example.name, example.read_bytes()
        if path.exists() and not force and path.read_bytes() != content:
            kept.append(path.name)
        else:
            path.write_bytes(content)
            written += 1
    if kept:
        print(f"Kept your own {listed(kept)}; --force replaces them.")
    next_step = f"bidadj run {shlex.quote(str(target / 'ieee9.yaml'))}"
    print(printable(f"Wrote {counted(written, 'file')} in {target}. Next: {next_step}"))
