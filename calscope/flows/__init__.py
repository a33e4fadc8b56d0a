"""Prefect flows: the order of the services, and their batches."""
