"""A file from the web, kept only if its checksum is right."""

import hashlib
from pathlib import Path

from groundroll.errors import DataError
from groundroll.formats.staging import StagedFile

_LARGEST = 2**26
_PATIENCE = 60


def download(url: str, sha256: str, target: Path) -> Path:
    """Fetch ``url`` to ``target``, unless a good copy lies there."""
    if target.is_file() and hashlib.sha256(target.read_bytes()).hexdigest() == sha256:
        return target
    import http.client
    import urllib.request

    fix = "give a folder of copies with data=FOLDER, or use stand-ins with data=synthetic"
    try:
        with urllib.request.urlopen(url, timeout=_PATIENCE) as response:
            content = response.read(_LARGEST)
    except (OSError, http.client.HTTPException) as error:
        raise DataError(f"cannot download {url} ({error}); {fix}") from None
    found = hashlib.sha256(content).hexdigest()
    if found != sha256:
        raise DataError(f"{url} has the SHA-256 checksum {found}, not {sha256}; {fix}")
    target.parent.mkdir(parents=True, exist_ok=True)
    staged = StagedFile(target)
    try:
        staged.path.write_bytes(content)
        staged.commit()
    finally:
        staged.abort()
    return target
