"""Records this release: a backup of the example laboratory, and what commands answer from it.

Run it once, when a version is released. Never change what an earlier release left here.
"""

import json
import os
import sys
import tempfile
from datetime import date
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

from calscope.example import create_example, issue_example_certificate
from calscope.runtime.workspace import Workspace
from calscope.services.workspace import location
from calscope.services.workspace.accounts import add_account
from calscope.services.workspace.laboratory import open_laboratory

HERE = Path(__file__).parent
PASSWORD = "the password of a release"
SCOPE = "Quantity,Object,Range,Uncertainty\nMass,Weights,1 g to 500 g,0.2 mg\n"
QUESTIONS = [
    ["status"],
    ["certificates"],
    ["user", "list"],
    ["scope", "history"],
    ["scope", "show", "--revision", "1"],
    ["scope", "show", "--revision", "2"],
    ["scope", "lookup", "caliper", "75 mm", "--revision", "2"],
    ["scope", "lookup", "ac-voltage", "5 V", "--parameter", "1 kHz", "--revision", "2"],
]


def record(root: Path, stem: Path) -> None:
    from support import calscope, calscope_json

    workspace, today = Workspace(root), date.today()
    create_example(workspace, today)
    (root / "present.csv").write_text(SCOPE)
    (workspace.inbox / "unreadable.csv").write_text("This file is refused.")
    with open_laboratory(workspace) as lab:
        add_account(lab, "example", "approver", PASSWORD)
        calscope("scope", "import", root / "present.csv", "--by", "example")
        token = calscope_json("user", "token", "example")["token"]
        calscope("run", status=3)
        calscope("scope", "approve", "--by", "example", "--reason", "To record a release")
        issue_example_certificate(workspace, today)
        calscope("withdraw", 3, "--reason", "To record a release")
        calscope("run", status=3)
        answers = [{"command": words, "answer": calscope_json(*words)} for words in QUESTIONS]
        # Only to keep it small: the database has them too, and a run writes them out again.
        for path in workspace.published.rglob("scope*.pdf"):
            path.unlink()
        calscope("backup", f"{stem}.zip")
    recorded = {"day": str(today), "password": PASSWORD, "token": token, "answers": answers}
    text = json.dumps(recorded, ensure_ascii=False).replace(str(root), "WORKSPACE")
    Path(f"{stem}.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    sys.path.append(str(HERE.parent))
    # The records must name neither this machine's user nor its folders.
    nowhere = location.audit.Event("workspace placed", "/example", "its own database")
    with tempfile.TemporaryDirectory() as folder, patch.object(location, "place_of") as placed:
        placed.return_value = nowhere
        os.environ.update(CALSCOPE_WORKSPACE=f"{folder}/lab", LOGNAME="example")
        os.environ.pop("CALSCOPE_DATABASE_URL", None)
        record(Path(folder) / "lab", HERE / version("calscope"))
