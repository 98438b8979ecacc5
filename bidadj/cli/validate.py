"""`bidadj validate`."""

import click

from bidadj.cli.common import Request, tell_error, with_request
from bidadj.errors import BidadjError, InputError
from bidadj.words import counted, printable


@click.command("validate", short_help="Check scenarios without playing them.")
@click.argument("sources", metavar="SCENARIO...", nargs=-1, required=True)
@with_request
def command(request: Request, sources: tuple[str, ...]) -> None:
    """Check scenarios, feasibility included, without playing them.

    It shows what each column of each file was taken for, and the periods that were found.

    \b
    Example:
      bidadj validate configs/*.yaml
    """
    from bidadj.report.text.files import describe_file, files_of
    from bidadj.report.text.terminal import progress_display
    from bidadj.studies.periods import require_every_window
    from bidadj.studies.run.notes import notes_before_play
    from bidadj.studies.run.preparation import prepare
    from bidadj.sweeps.plan import plan_sweep

    outcomes, status = list[dict[str, object]](), 0
    for source in sources:
        try:
            scenario = request.load_in_silence(source)
            if scenario.spec.sweep.model_fields_set:
                plan_sweep(scenario, [], None, keeps_tables=False, study=None)
            with progress_display("optima", request.quiet) as progress:
                if scenario.timeline.linking:
                    require_every_window(scenario.timeline, progress)
                    notes = list(scenario.notes)
                else:
                    notes = notes_before_play(scenario, prepare(scenario, progress))
        except BidadjError as error:
            if not isinstance(error, InputError) or source not in str(error):
                error.args = ("\n".join(f"{source}: {line}" for line in str(error).split("\n")),)
            tell_error(error)
            status = max(status, error.exit_status)
            errors = str(error).split("\n")
            outcomes.append(
                {"source": source, "valid": False, "errors": errors, "notes": [], "files": []}
            )
            continue
        files = files_of(scenario)
        outcomes.append(
            {"source": source, "valid": True, "errors": [], "notes": notes, "files": files}
        )
        for file in files:
            request.show(describe_file(file))
        request.note(f"{source}: {note}" for note in notes)
        if not request.quiet and not request.as_json:
            sizes = (
                counted(len(scenario.timeline.opening.system.loads), "bus"),
                counted(len(scenario.generators) - len(scenario.spec.stores), "generator"),
                *([counted(len(scenario.spec.stores), "store")] if scenario.spec.stores else []),
            )
            print(printable(f"{source} is valid and feasible: {', '.join(sizes)}"))
    request.print_json({"valid": not status, "scenarios": outcomes})
    click.get_current_context().exit(status)
