"""Build time only: turns vk.xml and the tables beside this file into the layer's generated half."""


class GeneratorError(Exception):
    """A table names something that vk.xml lacks, or vk.xml has something that cannot be generated."""
