"""The workspace folder and the servers that run inside it."""
