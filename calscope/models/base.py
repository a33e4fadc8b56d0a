"""What all tables share: column types and names of constraints."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from sqlalchemy import CheckConstraint, DateTime, Identity, MetaData, func
from sqlalchemy.dialects.postgresql import ARRAY, DOUBLE_PRECISION, JSONB
from sqlalchemy.orm import DeclarativeBase, mapped_column, registry
from sqlalchemy.types import Integer, Numeric, Text

Id = Annotated[int, mapped_column(Identity(), primary_key=True)]
Now = Annotated[datetime, mapped_column(server_default=func.now())]
StoredNotices = Annotated[list[dict[str, Any]] | None, mapped_column(JSONB(none_as_null=True))]
"""A row's `warnings` again, with their codes. Null if it has none, or is from release 0.1.0."""


class Base(DeclarativeBase):
    registry = registry(
        metadata=MetaData(
            naming_convention={
                "pk": "%(table_name)s_pkey",
                "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
                "uq": "%(table_name)s_%(column_0_N_name)s_key",
                "ix": "%(table_name)s_%(column_0_N_name)s_index",
                "ck": "%(table_name)s_%(constraint_name)s",
            }
        ),
        type_annotation_map={
            str: Text,
            float: DOUBLE_PRECISION,
            Decimal: Numeric,
            datetime: DateTime(timezone=True),
            list[str]: ARRAY(Text),
            list[int]: ARRAY(Integer),
            list[float]: ARRAY(DOUBLE_PRECISION),
            list[Decimal]: ARRAY(Numeric),
            dict[str, str]: JSONB,
            dict[str, list[str]]: JSONB,
            dict[str, dict[str, str]]: JSONB,
            dict[str, list[list[float]]]: JSONB,
            dict[str, Any]: JSONB(none_as_null=True),
            list[dict[str, Any]]: JSONB,
        },
    )


def one_of(column: str, *values: str) -> CheckConstraint:
    listed = ", ".join(f"'{value}'" for value in values)
    return CheckConstraint(f"{column} IN ({listed})", name=f"{column}_known")


def same_length(*columns: str) -> CheckConstraint:
    tests = (f"cardinality({column}) = cardinality({columns[0]})" for column in columns[1:])
    return CheckConstraint(" AND ".join(tests), name=f"{columns[0]}_lengths_agree")
