"""The command line imports this from here."""  # TRANSITION

from calscope.services.runs.summary import RunSummary

__all__ = ["RunSummary"]
