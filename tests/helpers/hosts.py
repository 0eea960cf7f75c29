"""Machines for a cluster: network namespaces made here, which reach nothing but each other."""

import os
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Host:
    prefix: str = ""
    """Put before a command, it runs that command there, under the same process id."""
    address: str = "127.0.0.1"


def ip(words, check=True):
    subprocess.run(["ip", *words.split()], check=check, capture_output=True)


@contextmanager
def separate_hosts(count):
    """The first has a bridge, and each of the others a link to it. None if that is not allowed."""
    names = [f"groundroll-{os.getpid()}-{number}" for number in range(count)]
    hosts = [Host(f"ip netns exec {name} ", f"192.0.2.{n + 1}") for n, name in enumerate(names)]
    with ExitStack() as stack:
        try:
            for number, (name, host) in enumerate(zip(names, hosts)):
                ip(f"netns add {name}")
                stack.callback(ip, f"netns delete {name}", check=False)
                if number == 0:
                    ip(f"-n {name} link add net type bridge")
                else:
                    ip(f"-n {names[0]} link add to{number} type veth peer name net netns {name}")
                    ip(f"-n {names[0]} link set to{number} master net up")
                ip(f"-n {name} address add {host.address}/24 dev net")
                ip(f"-n {name} link set net up")
                ip(f"-n {name} link set lo up")
        except (OSError, subprocess.CalledProcessError):
            hosts = None
        yield hosts
