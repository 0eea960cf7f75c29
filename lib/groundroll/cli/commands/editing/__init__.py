"""The small programs that flows need: window, concatenate, add, gain and mute."""
