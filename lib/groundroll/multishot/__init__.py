"""What shots have in common: the survey pass, its tables, and the stack.

``survey_pass`` runs the steps of docs/survey-pass.md. After each shot is separated alone,
``solving`` finds statics, gains and velocities, ``model`` predicts each trace from other shots,
and ``receivers`` adds what receiver gathers show. ``store`` keeps each step's results on disk.
"""
