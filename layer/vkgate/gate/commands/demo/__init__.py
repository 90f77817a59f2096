"""A small program with real sharing bugs, and the command that shows them being caught."""
