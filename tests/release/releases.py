"""The releases that today's code is held to, and what has been withdrawn from them."""

from pathlib import Path

RELEASES = sorted(
    Path(__file__).parent.glob("[0-9]*"),
    key=lambda folder: [int(number) for number in folder.name.split(".")],
    reverse=True,
)
"""Their folders, the latest first."""

# The changelog gives the upgrade step for each. Stored files that have them must still open.
WITHDRAWN = {
    "sfgroundroll": {"trust", "vcone"},
    "groundroll:GroundrollOptions": {"trust", "vcone"},
    "quality figures": {"leakage", "similarity"},
}
