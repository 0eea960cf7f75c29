"""The executables: each file holds one program's self-doc and one library call."""
