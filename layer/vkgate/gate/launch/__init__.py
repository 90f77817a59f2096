"""Starts a program under the layer, and notices the processes that do not get it."""
