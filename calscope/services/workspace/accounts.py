"""Accounts, their passwords, their sessions and their API tokens."""

import secrets
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import delete, func, or_, select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, quote, suggest
from calscope.models import audit
from calscope.models.accounts import SESSION, TOKEN, Account, Credential
from calscope.models.fingerprints import sha256_of
from calscope.readers.text import tidy
from calscope.services.workspace.laboratory import Laboratory, system_user

SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 1000
SESSION_HOURS = 12
_HASHER = PasswordHasher()


def _find(session: Session, name: str) -> Account | None:
    """Find an account by its name, in any case of letters."""
    has_name = func.lower(Account.name) == func.lower(tidy(name))
    return session.scalar(select(Account).where(has_name))


def _require(session: Session, name: str) -> Account:
    if account := _find(session, name):
        return account
    known = suggest(name, session.scalars(select(Account.name)))
    raise CalscopeError(f"there is no account {quote(name)}", known)


def _checked_hash(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        remedy = f"Choose one of at least {SHORTEST_PASSWORD} characters."
        raise CalscopeError("the password is too short or too long", remedy)
    return _HASHER.hash(_bytes(password))


def _bytes(secret: str) -> bytes:
    return secret.encode(errors="replace")


def _digest(secret: str) -> str:
    """Give what is stored of a session's key or a token. The secret itself never is."""
    return sha256_of(_bytes(secret))


def _record(session: Session, action: str, account: Account) -> None:
    audit.record(session, system_user(), [audit.Event(action, account.name, account.role)])


def all_accounts(lab: Laboratory) -> list[Account]:
    with lab.transaction() as session:
        return list(session.scalars(select(Account).order_by(Account.name)))


def add_account(lab: Laboratory, name: str, role: str, password: str) -> Account:
    if not 0 < len(tidy(name)) <= 100:
        raise CalscopeError("the name is empty or too long", "Approvals will print it.")
    with lab.transaction() as session:
        if _find(session, name):
            raise CalscopeError(f"{quote(name)} exists already", "Use 'calscope user change'.")
        account = Account(name=tidy(name), role=role, password_hash=_checked_hash(password))
        session.add(account)
        _record(session, "account added", account)
    return account


def change_account(lab: Laboratory, name: str, role: str | None, password: str | None) -> Account:
    """Change an account's role or password. A new password ends its sessions and its tokens."""
    with lab.transaction() as session:
        account = _require(session, name)
        account.role = role or account.role
        if password is not None:
            account.password_hash = _checked_hash(password)
            session.execute(delete(Credential).filter_by(account=account.name))
        _record(session, "account changed", account)
    return account


def remove_account(lab: Laboratory, name: str) -> Account:
    with lab.transaction() as session:
        account = _require(session, name)
        session.delete(account)
        _record(session, "account removed", account)
    return account


def _issue(session: Session, account: Account, kind: str) -> str:
    """Make a new session's key, which expires, or a new API token, which does not."""
    secret = secrets.token_urlsafe(32)
    expires_at = None
    if kind == SESSION:
        expires_at = func.now() + timedelta(hours=SESSION_HOURS)
    session.add(
        Credential(digest=_digest(secret), account=account.name, kind=kind, expires_at=expires_at)
    )
    return secret


def replace_token(lab: Laboratory, name: str, *, revoke: bool = False) -> str | None:
    """End an account's API token and give a new one, or with `revoke` none."""
    with lab.transaction() as session:
        account = _require(session, name)
        session.execute(delete(Credential).filter_by(account=account.name, kind=TOKEN))
        if revoke:
            _record(session, "token revoked", account)
            return None
        _record(session, "token issued", account)
        return _issue(session, account, TOKEN)


@cache
def _decoy_hash() -> str:
    """Give a hash to check for an unknown name, so that the time does not tell which exist."""
    return _HASHER.hash(secrets.token_hex())


def log_in(lab: Laboratory, name: str, password: str) -> str | None:
    """Start a session and give its key. It is None if the name or the password is wrong."""
    with lab.transaction() as session:
        account = _find(session, name)
        password_hash = account.password_hash if account else _decoy_hash()
        try:
            _HASHER.verify(password_hash, _bytes(password))
        except VerificationError:
            return None
        assert account is not None
        session.execute(delete(Credential).where(Credential.expires_at < func.now()))
        audit.record(session, account.name, [audit.Event("logged in", account.name)])
        return _issue(session, account, SESSION)


def log_out(lab: Laboratory, key: str) -> None:
    with lab.transaction() as session:
        session.execute(delete(Credential).filter_by(digest=_digest(key), kind=SESSION))


def holder_of(lab: Laboratory, secret: str, kind: str) -> Account | None:
    """Find the account that a session's key or an API token belongs to, while that is valid."""
    is_valid = or_(Credential.expires_at.is_(None), Credential.expires_at > func.now())
    query = select(Account).join(Credential).filter_by(digest=_digest(secret), kind=kind)
    with lab.transaction() as session:
        return session.scalar(query.where(is_valid))
