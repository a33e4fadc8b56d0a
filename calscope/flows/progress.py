"""The command line imports these from here."""  # TRANSITION

from calscope.services.runs.progress import also_telling, announce

__all__ = ["also_telling", "announce"]
