"""Who is asking, and whether they may.

A page is changed by a session's cookie together with a token that only our own forms hold. The
API is changed by a bearer token alone, which no browser sends by itself.
"""

import hmac
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import FormData

from calscope.models.accounts import APPROVER, METROLOGIST, SESSION, TOKEN, VIEWER, Account
from calscope.services.workspace.accounts import holder_of
from calscope.services.workspace.laboratory import Laboratory
from calscope.web.guard import host_name
from calscope.web.site import Site

SESSION_COOKIE = "calscope_session"
_BEARER = HTTPBearer(auto_error=False, description="From 'calscope user token NAME'.")


@dataclass(frozen=True)
class Visitor:
    request: Request
    account: Account | None = None
    key: str = ""
    """Of the session; empty for a token."""

    @property
    def site(self) -> Site:
        site: Site = self.request.app.state.site
        return site

    @property
    def lab(self) -> Laboratory:
        return self.site.lab

    @property
    def name(self) -> str:
        return self.account.name if self.account else ""

    @property
    def form_token(self) -> str:
        return form_token(self.key)

    @property
    def may_read(self) -> bool:
        """What comes through a proxy is not from this machine, though it seems so."""
        is_relayed = bool({"x-forwarded-for", "forwarded", "x-real-ip"} & {*self.request.headers})
        return bool(self.account) or not (self.site.is_public or is_relayed)

    def may(self, role: str) -> bool:
        return bool(self.account and self.account.may(role))

    def require(self, role: str) -> None:
        if self.account is None:
            raise HTTPException(401, "This takes an account.")
        if not self.may(role):
            raise HTTPException(403, f"This takes the role {role}; yours is {self.account.role}.")


@dataclass(frozen=True)
class Posted:
    visitor: Visitor
    form: FormData

    def text(self, name: str) -> str:
        return form_text(self.form, name)


def form_text(form: FormData, name: str) -> str:
    value = form.get(name)
    return value.replace("\0", "") if isinstance(value, str) else ""


def form_token(secret: str) -> str:
    return hmac.new(secret.encode(errors="replace"), b"form", "sha256").hexdigest()


async def own_form(request: Request, secret: str) -> FormData:
    """Unless another site made the browser send it."""
    headers, site = request.headers, Visitor(request).site
    origin, host = headers.get("origin"), headers.get("host", "")
    sender = origin.partition("://")[2] if origin else host
    is_own = sender == host or host_name(sender) in map(host_name, site.settings.site.hosts)
    if secret and is_own and headers.get("sec-fetch-site") in (None, "same-origin"):
        form = await request.form(max_files=1, max_fields=20)
        sent = form_text(form, "csrf").encode(errors="replace")
        if hmac.compare_digest(sent, form_token(secret).encode()):
            return form
    raise HTTPException(403, "The form is stale, or is not this site's. Load its page again.")


def _anyone(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> Visitor:
    lab, key = Visitor(request).lab, request.cookies.get(SESSION_COOKIE, "")
    if bearer:
        found = Visitor(request, holder_of(lab, bearer.credentials, TOKEN))
        if found.account is None:
            raise HTTPException(401, "The token is unknown or revoked.")
    else:
        account = holder_of(lab, key, SESSION) if key else None
        found = Visitor(request, account, key if account else "")
    request.state.visitor = found
    return found


Anyone = Annotated[Visitor, Depends(_anyone)]


def _reader(visitor: Anyone) -> Visitor:
    if not visitor.may_read:
        raise HTTPException(401, "Reading this site takes an account.")
    return visitor


def _form_of(role: str) -> Callable[[Visitor], Awaitable[Posted]]:
    """The account is checked before the body is read."""

    async def posted(visitor: Anyone) -> Posted:
        visitor.require(role)
        return Posted(visitor, await own_form(visitor.request, visitor.key))

    return posted


def _token_of(role: str) -> Callable[[Visitor], Visitor]:
    def holder(visitor: Anyone) -> Visitor:
        if visitor.key or visitor.account is None:
            raise HTTPException(401, "This takes an API token, as 'Authorization: Bearer …'.")
        visitor.require(role)
        return visitor

    return holder


reading = Depends(_reader)
Reader = Annotated[Visitor, reading]
AccountForm = Annotated[Posted, Depends(_form_of(VIEWER))]
MetrologistForm = Annotated[Posted, Depends(_form_of(METROLOGIST))]
ApproverForm = Annotated[Posted, Depends(_form_of(APPROVER))]
MetrologistToken = Annotated[Visitor, Depends(_token_of(METROLOGIST))]
ApproverToken = Annotated[Visitor, Depends(_token_of(APPROVER))]
