"""The command line: parameters, self-doc, errors and the gather loop."""
