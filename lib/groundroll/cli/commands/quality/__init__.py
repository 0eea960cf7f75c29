"""Programs that show and judge a result: plots, scores, the report and the viewer."""
