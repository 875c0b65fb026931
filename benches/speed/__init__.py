"""Time and memory, beside other packages. docs/performance.md gives the method."""
