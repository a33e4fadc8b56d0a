import pytest


@pytest.fixture
def lab(lab, prefect):
    """What a user has who restores a backup: a database without tables, and the real flow."""
    lab.empty_the_database()
    return lab
