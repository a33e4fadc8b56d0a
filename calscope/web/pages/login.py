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
    checked_form,
    form_text,
    form_token,
)
from calscope.web.attempts import LOCKOUT_MINUTES
from calscope.web.parameters import Words
from calscope.web.responses import page, see

router = APIRouter()

_LOGIN_COOKIE = "calscope_login"
_HASHES_AT_ONCE = CapacityLimiter(2)  # Each takes 64 MB.
_PATH_ON_THIS_SITE = re.compile(r"/(?![/\\])[!-~]*")


def _login_form(
    visitor: Visitor, next_page: str, name: str = "", problem: str = "", status: int = 200
) -> Response:
    """There is no session yet, so the form's token comes from a cookie of its own."""
    secret = visitor.request.cookies.get(_LOGIN_COOKIE, "")
    if not re.fullmatch("[0-9a-f]{32}", secret):
        secret = secrets.token_hex(16)
    answer = page(
        visitor,
        "login",
        status,
        token=form_token(secret),
        next_page=next_page,
        name=name,
        problem=problem,
    )
    answer.set_cookie(_LOGIN_COOKIE, secret, httponly=True, samesite="lax")
    return answer


@router.get("/login")
def login(visitor: Anyone, next: Words = "/") -> Response:
    return _login_form(visitor, next)


@router.post("/login")
async def log_in(visitor: Anyone) -> Response:
    request = visitor.request
    attempts = visitor.site.attempts
    form = await checked_form(request, request.cookies.get(_LOGIN_COOKIE, ""))
    name = form_text(form, "name")
    password = form_text(form, "password")
    next_page = form_text(form, "next")
    if not attempts.admit(name, request.client.host if request.client else ""):
        problem = f"Too many attempts. Wait {LOCKOUT_MINUTES} minutes."
        return _login_form(visitor, next_page, name, problem, status=429)
    key = await to_thread.run_sync(
        accounts.log_in, visitor.lab, name, password, limiter=_HASHES_AT_ONCE
    )
    if key is None:
        problem = "The name or the password is wrong."
        return _login_form(visitor, next_page, name, problem, status=401)
    attempts.forgive(name)
    answer = see(next_page if _PATH_ON_THIS_SITE.fullmatch(next_page) else "/")
    is_secure = request.headers.get("origin", request.url.scheme).startswith("https")
    answer.set_cookie(SESSION_COOKIE, key, httponly=True, samesite="lax", secure=is_secure)
    return answer


@router.post("/logout")
def log_out(posted: AccountForm) -> Response:
    accounts.log_out(posted.visitor.lab, posted.visitor.key)
    answer = see("/")
    answer.delete_cookie(SESSION_COOKIE)
    return answer
