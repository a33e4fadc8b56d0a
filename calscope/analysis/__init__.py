"""Pure numerics: nothing here knows a database, a file, a clock or Prefect."""

# Part of every stored result's fingerprint. Raise it with any change that can move a number or
# reword a point's warning, and the next run recomputes everything.
ENGINE_VERSION = 6
