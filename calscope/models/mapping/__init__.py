"""The only code that turns rows into values, and values into rows."""
