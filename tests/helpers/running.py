"""Running the installed programs as a user does, through the shell."""

import os
import subprocess
import sys
from pathlib import Path


def environment(**changes):
    """Our programs first on PATH, and no datapath unless one is asked for."""
    inherited = {key: value for key, value in os.environ.items() if key != "DATAPATH"}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return {**inherited, "PATH": path, **changes}


def shell(command, folder, check=True, **changes):
    """Run a pipeline in ``folder``. Its stdout and stderr come back as text."""
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        cwd=folder,
        env=environment(**changes),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert not check or done.returncode == 0, f"{command}\n{done.stderr}"
    return done


def refusal(command, folder, **changes):
    """The one line with which a command fails."""
    done = shell(command, folder, check=False, **changes)
    assert done.returncode != 0, f"{command} did not fail"
    lines = [line for line in done.stderr.splitlines() if ": warning: " not in line]
    assert len(lines) == 1, done.stderr
    assert lines[0].startswith("sf") and "internal error" not in lines[0], lines[0]
    return lines[0]


def file_limit(kilobytes):
    """Shell words that limit the size of files. Python would keep bytecode that they cut short."""
    return f"export PYTHONDONTWRITEBYTECODE=1; ulimit -f {kilobytes}; "
