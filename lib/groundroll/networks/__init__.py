"""What the self-supervised separators share: their networks, misfit, stopping rules and files."""
