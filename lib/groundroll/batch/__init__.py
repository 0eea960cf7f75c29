"""Running a survey: the plan, control shots, checkpoints and outputs."""
