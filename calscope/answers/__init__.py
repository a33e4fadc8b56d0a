"""One model for each JSON answer, shared by the command and the route that give it."""
