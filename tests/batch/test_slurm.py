"""The manual's SLURM recipes, on a one-node SLURM that is started here, in a network of its own."""

import shutil
import socket

import pytest

from batch_runs import wait_for
from hosts import separate_hosts
from manual import ROOT, blocks
from running import shell

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
PAGE = (ROOT / "docs" / "surveys.md").read_text("utf-8")
# What a user would change too: the sizes, the network, and the flow.
OURS = {"128": "2", ": 16": ": 2", "32GB": "2GB", "jobs=8": "jobs=1", "ib0": "lo"}
OURS |= {"verb=y": "flow='sflowcut flo=20'", "wait=3600": "wait=3600, flow='sflowcut flo=20'"}
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=batch Nodes=ALL Default=YES
"""


@pytest.fixture
def on_slurm(batch):
    """Runs a command on the cluster's head, beside line.sgy."""
    if not all(map(shutil.which, ["slurmctld", "slurmd", "sbatch", "munged"])):
        pytest.skip("SLURM and MUNGE are not installed")
    (folder := batch.folder / "slurm").mkdir()
    host = socket.gethostname().partition(".")[0]
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1")  # Unused, but else it is sought.
    (folder / "spool").mkdir()
    batch.changes["SLURM_CONF"] = str(folder / "slurm.conf")
    with separate_hosts(1) as hosts:
        if hosts is None:
            pytest.skip("making network namespaces takes root, and iproute2")

        def run(command, check=True):
            return shell(hosts[0].prefix + command, batch.folder, check, **batch.changes)

        run(f"mungekey --keyfile {folder}/munge.key")
        files = " ".join(f"--{x}-file {folder}/munge.{x}" for x in ("key", "pid", "seed"))
        munged = f"munged -F --force --socket {folder}/munge.socket {files}"
        for daemon in (munged, "slurmctld -D", "slurmd -D"):
            batch.start(f"{hosts[0].prefix}{daemon} &>> {folder}/log")
            wait_for((folder / "munge.socket").exists)
        wait_for(lambda: "idle" in run("sinfo", check=False).stdout)
        try:
            yield run
        finally:
            run("scancel --partition batch")
            wait_for(lambda: not run("squeue --noheader").stdout)


@pytest.mark.parametrize(("language", "start"), [("bash", "sbatch --wait"), ("python", "python")])
def test_the_recipe_gives_a_local_runs_bytes(batch, on_slurm, language, start):
    if language == "python":
        pytest.importorskip("dask_jobqueue")
    (recipe,) = blocks(PAGE, language)
    for theirs, ours in OURS.items():
        recipe = recipe.replace(theirs, ours)
    (batch.folder / "recipe").write_text(recipe)
    on_slurm(f"timeout 400 {start} recipe")
    on_slurm("sfgrbatch input=line.sgy output=local.sgy flow='sflowcut flo=20' jobs=1")
    assert (batch.folder / "clean.sgy").read_bytes() == (batch.folder / "local.sgy").read_bytes()
