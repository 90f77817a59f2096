"""Turns logged stacks into functions and source lines, and picks the frame to blame."""
