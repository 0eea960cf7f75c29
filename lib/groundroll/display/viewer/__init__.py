"""sfgrview: a survey in the browser, with separators run on the shot that is on show."""
