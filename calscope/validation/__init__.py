"""Published examples, recomputed by this installation: a laboratory's evidence of validation."""

from calscope.validation import capabilities, decisions, fits, guides, papers, procedures, samples
from calscope.validation.figures import Section


def run_validation() -> list[Section]:
    """Compute every figure of every example."""
    return [
        Section("The source papers", list(papers.examples())),
        Section("The GUM, its Monte Carlo supplement, and EA-4/02", list(guides.examples())),
        Section("The library's procedures", list(procedures.examples())),
        Section("Type A statistics", list(samples.examples())),
        Section("Fits and their bands", list(fits.examples())),
        Section("CMC statements", list(capabilities.examples())),
        Section("Conformity decisions", list(decisions.examples())),
    ]
