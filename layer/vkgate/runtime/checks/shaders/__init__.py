"""What shaders and draws do with followed resources: descriptors, pipelines, and vertex, index and indirect buffers."""
