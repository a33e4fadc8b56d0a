import ast
import pickle
import re
from collections import Counter
from datetime import date

from calscope.errors import CalscopeError
from calscope.notices import Figure, NoticeKind, Severity, refusal
from support import ROOT, declared_notices

FAR = NoticeKind("far", "{name} was {size} off on {day}.")


def far(name="A"):
    return FAR(name=name, size=Figure("1.5", "°"), day=date(2026, 3, 4))


def test_the_english_has_the_place_and_not_the_file():
    assert far().at("row 3").about("a.csv").text == "row 3: A was 1.5° off on 2026-03-04."


def test_a_users_braces_are_only_text():
    assert far("{day} {0}").text.startswith("{day} {0} was")


def test_equal_notices_count_once_unless_their_files_differ():
    assert len({far(), far(), far("B"), far().about("a.csv")}) == 3


def test_a_notice_can_be_sent_from_a_worker():
    assert pickle.loads(pickle.dumps(far().about("a.csv"))) == far().about("a.csv")


def test_a_refusal_says_what_its_error_says():
    error = CalscopeError("it is empty", "Export it again.", place="row 2")
    notice = refusal(error, "a.csv")
    assert (notice.file, notice.text) == ("a.csv", "row 2: it is empty. Export it again.")
    assert notice.severity == Severity.REFUSAL


def test_no_two_kinds_share_a_code():
    codes = Counter(kind.code for kind in declared_notices())
    assert len(codes) > 100
    assert [code for code, count in codes.items() if count > 1] == []


def test_every_notice_is_made_with_the_parameters_of_its_template():
    """Otherwise a rare warning would fail only on the night when it is first printed."""
    checked = 0
    for path in (ROOT / "calscope").rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        fields = {}
        for statement in tree.body:
            call = statement.value if isinstance(statement, ast.Assign) else None
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "NoticeKind":
                template = ast.literal_eval(call.args[1])
                fields[statement.targets[0].id] = set(re.findall(r"{(\w+)}", template))
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Name):
                given = {keyword.arg for keyword in call.keywords}
                if call.func.id in fields and None not in given:
                    assert given == fields[call.func.id], f"{path}, line {call.lineno}"
                    checked += 1
    assert checked > 100
