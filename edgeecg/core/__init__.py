"""The C core, bound through cffi."""
