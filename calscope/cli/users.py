"""The commands for the site's accounts."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.cli.options import JsonOption, WorkspaceOption, workspace_of
from calscope.cli.output import print_json, print_table
from calscope.reports.toolkit.text_table import TextTable

if TYPE_CHECKING:
    from calscope.models.accounts import Account


class Role(StrEnum):
    VIEWER = "viewer"
    METROLOGIST = "metrologist"
    APPROVER = "approver"


NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="As approvals will print it.")]


def _password() -> str:
    """Ask for a password. As an option, others could see it in the list of processes."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def _report(account: "Account", done: str, as_json: bool) -> None:
    if as_json:
        from calscope.answers.workspace import User

        print_json(User.of(account))
    else:
        print(f"The account {account.name} ({account.role}) is {done}.")


def add(
    context: typer.Context,
    name: NameArgument,
    role: Annotated[Role, typer.Option(help="Each includes those before it.")] = Role.VIEWER,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add an account. Its password is asked for, or read from standard input."""
    from calscope.services.workspace.accounts import add_account
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        account = add_account(lab, name, role.value, _password())
    _report(account, "added", as_json)


def change(
    context: typer.Context,
    name: NameArgument,
    role: Annotated[Role | None, typer.Option(help="Without it, the password changes.")] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give an account another role, or a new password."""
    from calscope.services.workspace.accounts import change_account
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        if role:
            account = change_account(lab, name, role.value, None)
        else:
            account = change_account(lab, name, None, _password())
    _report(account, "changed", as_json)


def remove(
    context: typer.Context,
    name: NameArgument,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Remove an account. The records keep its name."""
    from calscope.services.workspace.accounts import remove_account
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        account = remove_account(lab, name)
    _report(account, "removed", as_json)


def list_(
    context: typer.Context, workspace: WorkspaceOption = None, as_json: JsonOption = False
) -> None:
    """List the accounts."""
    from calscope.services.workspace.accounts import all_accounts
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        accounts = all_accounts(lab)
    if as_json:
        from calscope.answers.workspace import Users

        print_json(Users.of(accounts))
    else:
        rows = [[account.name, account.role] for account in accounts]
        print_table(TextTable(["Name", "Role"], rows, text_columns=2))


def token(
    context: typer.Context,
    name: NameArgument,
    revoke: Annotated[bool, typer.Option("--revoke", help="Only end the old one.")] = False,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print a new API token for an account, in place of its old one."""
    from calscope.services.workspace.accounts import replace_token
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        secret = replace_token(lab, name, revoke=revoke)
    if as_json:
        from calscope.answers.workspace import Token

        print_json(Token(token=secret))
    else:
        print(secret or "The token is revoked.")
