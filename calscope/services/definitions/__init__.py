"""Methods and standards: the versions of their files, and which are in use on a day."""
