"""Runs the migrations on calscope's own connection, or on CALSCOPE_DATABASE_URL for a developer."""

import os

from alembic import context
from sqlalchemy import Connection

from calscope.models import Base
from calscope.models.database import VERSION_TABLE, connect, parse_url


def run(connection: Connection) -> None:
    context.configure(connection, target_metadata=Base.metadata, version_table=VERSION_TABLE)
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with connect(parse_url(os.environ["CALSCOPE_DATABASE_URL"])).begin() as connection:
        run(connection)
