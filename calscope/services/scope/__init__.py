"""The scope of accreditation: its CMCs, drafts and approval, and the questions put to it."""
