"""What is recorded in a command buffer: barriers, transfers and render passes on followed resources."""
