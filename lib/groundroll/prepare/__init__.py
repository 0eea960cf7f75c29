"""Making a survey ready: import, the geometry check, and trace edits."""
