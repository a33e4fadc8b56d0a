"""Looking back over the records of all subjects: lists, histories and verification."""
