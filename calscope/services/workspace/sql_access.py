"""A database account that can read the reporting views, and nothing else."""

import secrets

from sqlalchemy import URL, func, select, text

from calscope.runtime.whole_files import write_whole
from calscope.services.workspace.laboratory import Laboratory, own_database_url

READER = "calscope_reader"
GRANTS = (
    "GRANT USAGE ON SCHEMA reporting TO {0}",
    "GRANT SELECT ON ALL TABLES IN SCHEMA reporting TO {0}",
)


def reader_access(lab: Laboratory) -> URL | None:
    """Make or renew the reading account of the embedded database, and give its URL.

    It is None on the laboratory's own server, whose accounts are its administrator's to make.
    """
    if own_database_url():
        return None
    path = lab.workspace.state("postgres") / "reader-password"
    if not path.exists():
        write_whole(path, secrets.token_hex(12).encode(), 0o600)
    password = path.read_text()
    with lab.transaction() as session:
        exists = session.scalar(select(func.to_regrole(READER)))
        verb = "ALTER" if exists else "CREATE"
        # This statement takes no parameters, so the server is asked to quote the password.
        template = f"{verb} ROLE {READER} LOGIN PASSWORD %L"
        statement = session.scalars(select(func.format(template, password))).one()
        session.execute(text(statement))
        for grant in GRANTS:
            session.execute(text(grant.format(READER)))
    return lab.engine.url.set(username=READER, password=password)
