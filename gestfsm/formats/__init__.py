"""Files in, plain data out, and back. Nothing here knows about models or search."""
