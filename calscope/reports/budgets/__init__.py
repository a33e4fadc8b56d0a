"""An uncertainty budget as text, a plot and a PDF."""
