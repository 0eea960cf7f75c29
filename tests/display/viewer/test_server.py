"""Whom the server answers, and how it runs, stops and survives a separation."""

import http.client
import json
import os
from urllib.parse import urlsplit

import pytest

from batch_runs import Batch, wait_for, write_line


class Client:
    def __init__(self, address, folder):
        self.address, self.folder = urlsplit(address), folder

    def send(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection(self.address.netloc)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def ask(self, name, **request):
        status, body = self.send("POST", self.address.path + name, json.dumps(request))
        assert status == 200
        return json.loads(body[4 : 4 + int.from_bytes(body[:4], "little")])

    @property
    def stages(self):
        return [{"method": "probe", "values": {"folder": str(self.folder), "share": "0.5"}}]

    def want(self, *shots, **more):
        wanted = [{"shot": shot, "stages": self.stages} for shot in shots]
        return [
            state["isDone"] for state in self.ask("runs", page="p", wanted=wanted, **more)["states"]
        ]

    def result(self, shot, **more):
        wait_for(lambda: self.want(shot, **more) == [True])
        return self.ask("result", shot=shot, line=1, component=1, stages=self.stages)

    def calls(self):
        return Batch(self.folder, "").calls()


@pytest.fixture(scope="module")
def client(tmp_path_factory, start_viewer):
    folder = tmp_path_factory.mktemp("served")
    write_line(folder / "line.sgy")
    with start_viewer(folder, "input=line.sgy", "save=c.par") as address:
        yield Client(address, folder)


def test_only_the_printed_address_and_its_own_page_are_answered(client):
    path, save = client.address.path, json.dumps({"stages": client.stages})
    assert client.address.hostname == "127.0.0.1" and len(path) > 32
    assert client.send("GET", path)[0] == 200
    for wrong in ("/", "/viewer.js", path[:-2] + "/", path.upper()):
        assert client.send("GET", wrong)[0] == client.send("POST", wrong + "save", save)[0] == 403
    for headers in (
        {"Host": "example.invalid"},
        {"Host": "localhost.example.invalid"},
        {"Origin": "http://example.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        assert client.send("POST", path + "save", save, **headers)[0] == 403
    assert not (client.folder / "c.par").exists()
    assert client.send("GET", path + "line.sgy")[0] == client.send("GET", path + "../x")[0] == 404


def test_a_tunnel_from_another_port_is_answered(client):
    headers = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert client.send("POST", client.address.path + "survey", "{}", **headers)[0] == 200


def test_malformed_requests_are_refused(client):
    for body in ("", "[]", '{"stages": 3}', '{"stages": [{}]}'):
        assert client.send("POST", client.address.path + "command", body)[0] == 400
    assert "has 12 shots" in client.ask("line", shot=-1, line=None, component=None)["error"]


def test_a_result_is_made_once(client):
    assert client.result(0)["estimates"][0]["share"] == "0.5"
    client.result(1), client.result(0)
    assert [shot for shot, _ in client.calls()].count(1) == 1


def test_a_cancelled_run_is_ended_and_the_next_one_works(client):
    (client.folder / "hold-4").touch()
    wait_for(lambda: client.want(3) == [False] and 4 in dict(client.calls()))
    assert client.want() == []
    assert "error" not in client.result(4)
    with pytest.raises(ProcessLookupError):
        os.kill(dict(client.calls())[4], 0)


def test_a_crash_is_reported_and_can_be_tried_again(client):
    (client.folder / "crash-7").touch()
    assert "died" in client.result(6)["error"]
    (client.folder / "crash-7").unlink()
    client.want(6, retry=True)
    assert "error" not in client.result(6)
