"""The commands that settle what a run has pointed out: settle and rename."""

from typing import Annotated

import typer

from calscope.cli.options import ByOption, JsonOption, ReasonOption, WorkspaceOption, workspace_of
from calscope.cli.output import counted, print_json


def certificate(
    context: typer.Context,
    number: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="Its number.")],
    reason: ReasonOption,
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record that a marked certificate needs no amendment."""
    from calscope.services.certificates.register import settle_certificate
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.signature import reasoned

    with open_laboratory(workspace_of(context, workspace)) as lab:
        mark = settle_certificate(lab, number, reasoned(by, reason))
    _print_settled([number], f"Certificate {number} stays as it is, although {mark}.", as_json)


def calibrations(
    context: typer.Context,
    first: Annotated[int, typer.Argument(metavar="CALIBRATION", help="Its number.")],
    second: Annotated[int, typer.Argument(metavar="OTHER", help="That of its twin.")],
    reason: ReasonOption,
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record that two calibrations which seem to be one are both real."""
    from calscope.services.calibrations.twins import settle_twins
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.signature import reasoned

    with open_laboratory(workspace_of(context, workspace)) as lab:
        settle_twins(lab, first, second, reasoned(by, reason))
    sentence = f"The calibrations {first} and {second} both count."
    _print_settled([str(first), str(second)], sentence, as_json)


def instruments(
    context: typer.Context,
    first: Annotated[str, typer.Argument(metavar="INSTRUMENT")],
    second: Annotated[str, typer.Argument(metavar="OTHER")],
    reason: ReasonOption,
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record that two names which are alike are those of two instruments."""
    from calscope.services.calibrations.instrument_names import settle_names
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.signature import reasoned

    with open_laboratory(workspace_of(context, workspace)) as lab:
        settle_names(lab, first, second, reasoned(by, reason))
    _print_settled([first, second], f"{first} and {second} are two instruments.", as_json)


def _print_settled(subjects: list[str], sentence: str, as_json: bool) -> None:
    if as_json:
        from calscope.answers.calibrations.records import Settled

        print_json(Settled(settled=subjects))
    else:
        print(sentence)


def rename(
    context: typer.Context,
    instrument: Annotated[str, typer.Argument(metavar="INSTRUMENT")],
    new_name: Annotated[str, typer.Argument(metavar="NAME", help="The name that it is to go by.")],
    reason: ReasonOption,
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give an instrument another name, or join two spellings of its name."""
    from calscope.services.calibrations.instrument_names import rename_instrument
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.signature import reasoned

    with open_laboratory(workspace_of(context, workspace)) as lab:
        numbers = rename_instrument(lab, instrument, new_name, reasoned(by, reason))
    if as_json:
        from calscope.answers.calibrations.records import Renamed

        print_json(Renamed(instrument=new_name, calibrations=numbers))
        return
    print(f"{instrument} is now {new_name}, in {counted(len(numbers), 'calibration')}.")
    print("Its files may keep the old name. Run again to have its results under the new one.")
