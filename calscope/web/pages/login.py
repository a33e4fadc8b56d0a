"""Logging in and out."""

import re
import secrets

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Response

from calscope.services.workspace import accounts
from calscope.web.access import (
    SESSION_COOKIE,
    AccountForm,
    Anyone,
    Visitor,
    form_text,
    form_token,
    own_form,
)
from calscope.web.attempts import MINUTES
from calscope.web.parameters import Words
from calscope.web.responses import page, see

router = APIRouter()

_LOGIN_COOKIE = "calscope_login"
_HASHES_AT_ONCE = CapacityLimiter(2)  # Each takes 64 MB.


def _form(
    visitor: Visitor, then: str, name: str = "", problem: str = "", status: int = 200
) -> Response:
    secret = visitor.request.cookies.get(_LOGIN_COOKIE, "")
    secret = secret if re.fullmatch("[0-9a-f]{32}", secret) else secrets.token_hex(16)
    answer = page(
        visitor, "login", status, token=form_token(secret), then=then, name=name, problem=problem
    )
    answer.set_cookie(_LOGIN_COOKIE, secret, httponly=True, samesite="lax")
    return answer


@router.get("/login")
def login(visitor: Anyone, next: Words = "/") -> Response:
    return _form(visitor, next)


@router.post("/login")
async def log_in(visitor: Anyone) -> Response:
    request, attempts = visitor.request, visitor.site.attempts
    form = await own_form(request, request.cookies.get(_LOGIN_COOKIE, ""))
    name, password, then = (form_text(form, key) for key in ("name", "password", "next"))
    if not attempts.admit(name, request.client.host if request.client else ""):
        return _form(visitor, then, name, f"Too many attempts. Wait {MINUTES} minutes.", 429)
    key = await to_thread.run_sync(
        accounts.log_in, visitor.lab, name, password, limiter=_HASHES_AT_ONCE
    )
    if key is None:
        return _form(visitor, then, name, "The name or the password is wrong.", 401)
    attempts.forgive(name)
    answer = see(then if re.fullmatch(r"/(?![/\\])[!-~]*", then) else "/")
    is_secure = request.headers.get("origin", request.url.scheme).startswith("https")
    answer.set_cookie(SESSION_COOKIE, key, httponly=True, samesite="lax", secure=is_secure)
    return answer


@router.post("/logout")
def log_out(posted: AccountForm) -> Response:
    accounts.log_out(posted.visitor.lab, posted.visitor.key)
    answer = see("/")
    answer.delete_cookie(SESSION_COOKIE)
    return answer
