"""What each program does, apart from the separators. Options are apart, so --help is quick."""
