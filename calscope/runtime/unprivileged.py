"""Runs PostgreSQL's programs for root, whom PostgreSQL itself refuses.

Containers run as root, often with Python and the workspace under a 0700 folder that no other
user may enter. Both ways here reach those files without loosening anybody's permissions.
"""

import os
import shutil
import subprocess
from pathlib import Path

from calscope.errors import CalscopeError

_NOBODY = 65534


def _works(prefix: list[str]) -> bool:
    if not shutil.which(prefix[0]):
        return False
    return subprocess.run([*prefix, "true"], capture_output=True, check=False).returncode == 0


def command_prefix(data: Path) -> list[str]:
    """Give what to put before a command, so that it runs as the data's owner but not as root."""
    if not hasattr(os, "geteuid") or os.geteuid() != 0:
        return []
    owner = data.stat().st_uid
    # The first way: a user namespace, in which root seems to be nobody.
    namespace = ["unshare", "--user", f"--map-user={_NOBODY}", f"--map-group={_NOBODY}"]
    if owner == 0 and _works(namespace):
        return namespace
    # The second: become that user, and keep root's right to read and write any file.
    user = str(owner or _NOBODY)
    switch = ["setpriv", "--reuid", user, "--regid", user, "--clear-groups"]
    switch += ["--securebits", "+no_setuid_fixup"]
    switch += ["--inh-caps", "+dac_override", "--ambient-caps", "+dac_override"]
    if not _works(switch):
        raise CalscopeError(
            "PostgreSQL does not run as root, and neither unshare nor setpriv works here",
            "Run calscope as an ordinary user, or set CALSCOPE_DATABASE_URL.",
        )
    if owner == 0:
        for path in (data, *data.rglob("*")):
            os.chown(path, _NOBODY, _NOBODY, follow_symlinks=False)
    return switch
