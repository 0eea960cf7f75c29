"""SCons flows over our programs, with or without Madagascar."""
