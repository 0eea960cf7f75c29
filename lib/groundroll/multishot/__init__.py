"""What shots have in common: the survey pass, its tables, and the stack."""
