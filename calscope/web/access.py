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
from calscope.web.guard import host_name, is_listed_host
from calscope.web.site import Site

SESSION_COOKIE = "calscope_session"
_PROXY_HEADERS = ("x-forwarded-for", "forwarded", "x-real-ip")
_BEARER = HTTPBearer(auto_error=False, description="From 'calscope user token NAME'.")


@dataclass(frozen=True)
class Visitor:
    """The sender of one request, with their account if they have shown one."""

    request: Request
    account: Account | None = None
    key: str = ""
    """The key of their session. It is empty if they came with an API token, or with nothing."""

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
        """Any account may read. Without one, only this machine may, on a site that is not public.

        What comes through a proxy is not from this machine, though it seems so.
        """
        if self.account:
            return True
        is_relayed = any(header in self.request.headers for header in _PROXY_HEADERS)
        return not self.site.is_public and not is_relayed

    def may(self, role: str) -> bool:
        """Say whether they have an account that may do what this role may."""
        return self.account is not None and self.account.may(role)

    def require(self, role: str) -> None:
        if self.account is None:
            raise HTTPException(401, "This takes an account.")
        if not self.may(role):
            raise HTTPException(403, f"This takes the role {role}; yours is {self.account.role}.")


@dataclass(frozen=True)
class PostedForm:
    """A form that has passed the checks, and who sent it."""

    visitor: Visitor
    form: FormData

    def text(self, name: str) -> str:
        return form_text(self.form, name)


def form_text(form: FormData, name: str) -> str:
    """Give a field's text, without zero bytes. It is empty for a missing field or a file."""
    value = form.get(name)
    return value.replace("\0", "") if isinstance(value, str) else ""


def form_token(secret: str) -> str:
    """Derive from a cookie's secret the token that our own forms hold."""
    return hmac.new(secret.encode(errors="replace"), b"form", "sha256").hexdigest()


async def checked_form(request: Request, secret: str) -> FormData:
    """Read a request's form, or refuse it if another site may have made the browser send it."""
    if secret and _is_from_own_page(request):
        form = await request.form(max_files=1, max_fields=20)
        sent_token = form_text(form, "csrf").encode(errors="replace")
        if hmac.compare_digest(sent_token, form_token(secret).encode()):
            return form
    raise HTTPException(403, "The form is stale, or is not this site's. Load its page again.")


def _is_from_own_page(request: Request) -> bool:
    """Say whether the headers agree with a request from one of this site's own pages."""
    if request.headers.get("sec-fetch-site") not in (None, "same-origin"):
        return False
    origin = request.headers.get("origin")
    if not origin:
        return True
    _, _, sender = origin.partition("://")
    if sender == request.headers.get("host", ""):
        return True
    return is_listed_host(host_name(sender), Visitor(request).site)


def _anyone(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> Visitor:
    """Identify the visitor by an API token, or else by a session's cookie, or else not at all."""
    visitor = Visitor(request)
    key = request.cookies.get(SESSION_COOKIE, "")
    if bearer:
        account = holder_of(visitor.lab, bearer.credentials, TOKEN)
        if account is None:
            raise HTTPException(401, "The token is unknown or revoked.")
        visitor = Visitor(request, account)
    elif key:
        account = holder_of(visitor.lab, key, SESSION)
        if account:
            visitor = Visitor(request, account, key)
    request.state.visitor = visitor
    return visitor


Anyone = Annotated[Visitor, Depends(_anyone)]


def _reader(visitor: Anyone) -> Visitor:
    if not visitor.may_read:
        raise HTTPException(401, "Reading this site takes an account.")
    return visitor


def _form_of(role: str) -> Callable[[Visitor], Awaitable[PostedForm]]:
    """Make a dependency for a form that takes this role. It checks that before reading the body."""

    async def posted(visitor: Anyone) -> PostedForm:
        visitor.require(role)
        return PostedForm(visitor, await checked_form(visitor.request, visitor.key))

    return posted


def _token_of(role: str) -> Callable[[Visitor], Visitor]:
    """Make a dependency that takes an API token of this role, and never a session's cookie."""

    def holder(visitor: Anyone) -> Visitor:
        if visitor.key or visitor.account is None:
            raise HTTPException(401, "This takes an API token, as 'Authorization: Bearer …'.")
        visitor.require(role)
        return visitor

    return holder


# A route says who may use it by the type of one of its arguments.
reading = Depends(_reader)
Reader = Annotated[Visitor, reading]
AccountForm = Annotated[PostedForm, Depends(_form_of(VIEWER))]
MetrologistForm = Annotated[PostedForm, Depends(_form_of(METROLOGIST))]
ApproverForm = Annotated[PostedForm, Depends(_form_of(APPROVER))]
MetrologistToken = Annotated[Visitor, Depends(_token_of(METROLOGIST))]
ApproverToken = Annotated[Visitor, Depends(_token_of(APPROVER))]
