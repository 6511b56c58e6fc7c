"""Parameter groups: each module declares one, and reads it into an engine value."""
