import json

import numpy as np
import pytest

from batch_runs import CHANNELS, journal_lines, wait_for, write_line
from segy_files import noise


@pytest.mark.slow
def test_a_resumed_run_reports_every_gather(batch):
    samples = noise(5 * CHANNELS, 64)
    samples[7, 3] = np.inf
    write_line(batch.folder / "line.sgy", code=5, samples=samples)
    words = "report=qc.html inject=2 control=0"
    driver, _ = batch.start_until(4, words, "share=0.5")
    journal = batch.folder / "clean.sgy.partial" / "journal"
    wait_for(lambda: journal.read_bytes().count(b"\n") == 3)
    driver.kill()
    driver.communicate()
    batch.release(4)
    done = batch.run(words, "share=0.5", check=False)

    assert done.returncode == 2 and "gather 102 is passed through" in done.stderr
    figures = json.loads((batch.folder / "qc.json").read_text())
    assert [gather["name"] for gather in figures["failed"]] == ["102"]
    assert "NaN or infinite" in (batch.folder / "qc.html").read_text()
    # Halving a gather removes 6 dB, and returns what was injected at 6 dB.
    for measure, count in (("removed", 4), ("kept", 3)):
        assert figures["summary"][measure]["count"] == count
        assert abs(figures["summary"][measure]["median"] - 6.02) < 0.01


@pytest.mark.slow
def test_a_resumed_run_ends_with_the_verdict_of_a_whole_one(batch):
    write_line(batch.folder / "line.sgy", shots=5)
    words = "checkevery=1 control=0"
    driver, _ = batch.start_until(4, words, "share=0.95")
    wait_for(lambda: journal_lines(batch) == 3)
    driver.kill()
    driver.communicate()
    batch.release(4)
    resumed, whole = (batch.run(words, "share=0.95").stderr.splitlines() for _ in range(2))
    assert "resuming after 3" in resumed[0] and resumed[1:] == whole
    assert "Do not use this result" in whole[0] and "of 5 shots" in whole[0]
