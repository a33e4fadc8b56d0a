"""The submission to an accreditation body, with a dossier for each entry."""
