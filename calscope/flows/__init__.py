"""What Prefect adds to the night: the flow, its tasks, other processes, and the schedule."""
