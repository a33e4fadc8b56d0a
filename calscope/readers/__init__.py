"""The files that people bring, turned into typed values or refused with a reason."""
