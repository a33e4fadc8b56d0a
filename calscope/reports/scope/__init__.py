"""The scope of accreditation as text, a PDF and spreadsheets."""
