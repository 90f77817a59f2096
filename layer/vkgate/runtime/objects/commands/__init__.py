"""Command buffers, and the views, render passes, descriptor sets and pipelines that their commands name."""
