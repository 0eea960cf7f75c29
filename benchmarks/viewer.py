"""sfgrview on a generated SEG-Y file, in Chromium: the first shot, the next, flips and zooms.

    python benchmarks/viewer.py [--gigabytes 2] [--folder DIR]

Times are on the clock, as a user waits them, so it needs idle cores. It deletes the file.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import measure
import numpy as np

from batch import generate
from browsing import chromium, opened, until, until_drawn

# Resolves with the seconds from a key to the frame in which its effect is on the screen.
TIMED_KEY = """async ([key, waitsForResult]) => {
  const frame = () => new Promise(requestAnimationFrame);
  const began = performance.now();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  const isBusy = () => viewer.shownTurn !== viewer.turn || viewer.display.painting;
  while (isBusy() || (waitsForResult && viewer.isRunning)) await frame();
  await frame();
  await frame();
  return (performance.now() - began) / 1000;
}"""
PRESSES = 12


def timed(page, keys, pause, waits_for_result=False):
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def cpu():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(item["value"] for item in metrics if item["name"] == "ThreadTime")

    times, costs = [], []
    for key in keys:
        page.wait_for_timeout(1000 * pause)
        before = cpu()
        times.append(page.evaluate(TIMED_KEY, [key, waits_for_result]))
        costs.append(cpu() - before)
    waited = f"median {np.median(times):.3f} s, slowest {max(times):.3f} s"
    return f"{waited}; {np.median(costs):.3f} s of the page's CPU"


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--gigabytes", type=float, default=2.0)
    parser.add_argument("--folder")
    arguments = parser.parse_args()
    print(f"Load average {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder, chromium() as browser:
        print(f"{generate(Path(folder) / 'line.sgy', arguments.gigabytes)} shots")
        indexing = measure.run("sfgrbatch input=line.sgy output=o.sgy dryrun=y", folder, 3).wall
        print(f"Indexing, as sfgrbatch dryrun=y: {indexing:.2f} s")
        began = time.perf_counter()
        command = [Path(sys.executable).with_name("sfgrview"), "input=line.sgy"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = server.stdout.readline().strip()
                print(f"The address is printed after {time.perf_counter() - began:.2f} s")
                with opened(browser, address) as page:
                    until_drawn(page, "viewer?.display")
                    print(f"The first shot shows after {time.perf_counter() - began:.2f} s")
                    use(page)
            finally:
                server.send_signal(signal.SIGINT)


def use(page):
    until(page, "!viewer.isRunning")
    print(f"The next shot, before its result: {timed(page, ['PageDown'] * PRESSES, 0.3)}")
    until(page, "!viewer.isRunning")
    times = timed(page, ["ArrowRight"] * PRESSES, 3, True)
    print(f"The next shot with its result, after a look of 3 s: {times}")
    until(page, "viewer.map?.x.length === viewer.survey.names.length")
    requests = []
    page.on("request", lambda request: requests.append(request))
    print(f"A flip: {timed(page, ' ' * PRESSES, 0.2)}")
    print(f"A zoom: {timed(page, '+-' * (PRESSES // 2), 0.2)}")
    print(f"Requests to the server during flips and zooms: {len(requests)}")


if __name__ == "__main__":
    main()
