"""Programs on files and whole surveys: SEG-Y in and out, import, edits, batch runs and stacks."""
