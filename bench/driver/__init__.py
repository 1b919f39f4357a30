"""The program behind scripts/bench. docs/performance.md gives its method."""
