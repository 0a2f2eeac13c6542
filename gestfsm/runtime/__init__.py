"""The error class, checks of arguments, progress, processes and the cache."""
