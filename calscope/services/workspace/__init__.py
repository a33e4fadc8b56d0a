"""A workspace as a whole: making and opening it, its accounts, its schedule and its backups."""
