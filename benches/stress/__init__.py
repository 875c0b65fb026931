"""Who finds the maximum on small, hard data. docs/reliability.md gives the method."""
