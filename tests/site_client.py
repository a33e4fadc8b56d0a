"""The real site on a free port of loopback, and a client that fills in its forms."""

from contextlib import contextmanager
from urllib.parse import urljoin

import httpx
from lxml import html

from calscope.flows.service import Runs
from calscope.models.accounts import ROLES
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.accounts import add_account, all_accounts
from calscope.services.workspace.laboratory import open_laboratory
from calscope.web.app import create_app
from calscope.web.server import listen, serving
from calscope.web.site import Site

PASSWORD = "a long password"


def add_accounts(laboratory):
    """Give each role an account of its own name."""
    for role in ROLES:
        add_account(laboratory, role, role, PASSWORD)


@contextmanager
def served(lab):
    """Serve a laboratory's site, and give its address. One without accounts gets them."""
    with open_laboratory(Workspace(lab.root)) as opened, listen("127.0.0.1", 0) as socket:
        if not all_accounts(opened):
            add_accounts(opened)
        runs = Runs(opened)
        try:
            with serving(create_app(Site(opened, runs, False, "127.0.0.1")), socket) as address:
                yield address
        finally:
            runs.stop()


def text_of(answer):
    return " ".join(html.fromstring(answer.text).text_content().split())


def field_of(answer, name):
    return html.fromstring(answer.text).xpath(f"//input[@name='{name}']/@value")[-1]


class Client(httpx.Client):
    def __init__(self, address, account=None):
        super().__init__(base_url=address, trust_env=False, timeout=120, verify=False)
        if account:
            assert self.log_in(account).status_code == 303

    def log_in(self, name, password=PASSWORD, **more):
        form = {"csrf": field_of(self.get("/login"), "csrf"), "name": name, "password": password}
        return self.post("/login", data=form | more)

    @property
    def csrf(self):
        return field_of(self.get("/audit?limit=1"), "csrf")

    def send_form(self, path, files=None, **form):
        return self.post(path, data={"csrf": self.csrf, **form}, files=files)

    def upload(self, name, content, **form):
        preview = self.send_form("/upload", {"file": (name, content)}, **form)
        assert preview.status_code == 200, text_of(preview)
        return self.send_form("/upload/confirmation", key=field_of(preview, "key"))

    def text(self, path, **parameters):
        return text_of(self.get(path, params=parameters or None))

    def api(self, path, **parameters):
        return self.get(f"/api/v1/{path}", params=parameters).json()

    def crawl(self):
        """The answer for every link and picture that can be reached from the first page."""
        answers = {}
        waiting = ["/"]
        while waiting:
            path = waiting.pop()
            answer = self.get(path)
            answers[path] = answer
            if answer.headers["content-type"].startswith("text/html"):
                links = html.fromstring(answer.text).xpath("//@href | //@src")
                new = {urljoin(path, link).partition("#")[0] for link in links}
                assert all(link.startswith("/") and not link.startswith("//") for link in new)
                unseen = new - {*answers, *waiting}
                waiting += [link for link in unseen if not link.startswith("/login")]
        return answers
