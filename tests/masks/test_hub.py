"""What is asked of the model hub, here a stand-in on the loopback address."""

import hashlib
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from groundroll.masks.pretrained import ModelError, load_model

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")
constants = pytest.importorskip("huggingface_hub.constants")

pytestmark = pytest.mark.slow
NAME, COMMIT = "crew/tiny", "1" * 40


class Hub(HTTPServer):
    """Serves the files of one folder as the model NAME, and notes every request."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.requests = folder, []


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        self.server.requests.append((self.command, self.path))
        file = self.server.folder / self.path.rpartition("/")[2]
        is_there = self.path.startswith(f"/{NAME}/resolve/") and file.is_file()
        content = file.read_bytes() if is_there else b""
        self.send_response(200 if is_there else 404)
        self.send_header("X-Repo-Commit", COMMIT)
        self.send_header("Content-Length", len(content))
        if is_there:
            self.send_header("ETag", hashlib.sha1(content).hexdigest())
        else:
            self.send_header("X-Error-Code", "EntryNotFound")
        self.end_headers()
        self.wfile.write(content if self.command == "GET" else b"")

    do_GET = do_HEAD = do_POST = answer

    def log_message(self, *details):
        pass


@pytest.fixture
def hub(tmp_path, monkeypatch):
    with Hub(tmp_path / "served") as server:
        address, look_up = f"http://127.0.0.1:{server.server_port}", socket.getaddrinfo

        def only_the_stand_in(host, port, *more, **settings):
            if (host, int(port)) != server.server_address:
                server.requests.append(("ELSEWHERE", host))
                raise OSError("no other host may be asked")
            return look_up(host, port, *more, **settings)

        monkeypatch.setattr(socket, "getaddrinfo", only_the_stand_in)
        monkeypatch.setattr(constants, "ENDPOINT", address)
        template = address + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
        monkeypatch.delenv("DISABLE_SAFETENSORS_CONVERSION", raising=False)
        monkeypatch.setattr(constants, "AGENT_HARNESSES_PATH", str(tmp_path / "list"), False)
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


def tiny_model():
    sizes = {"hidden_size": 8, "num_hidden_layers": 1, "num_attention_heads": 1, "image_size": 14}
    return transformers.Dinov2Model(transformers.Dinov2Config(**sizes))


def load():
    # As in a new process, where the client has yet to fetch its own list.
    if client := sys.modules.get("huggingface_hub.utils._detect_agent"):
        client._registry = None
    return load_model("matcher", NAME, "Dinov2Model", "cpu")


def asks_only_for_files(hub):
    """The hub's client also fetches a list of its own, which has nothing to do with the model."""
    return all(
        how in ("HEAD", "GET") and ("/resolve/" in path or NAME not in path)
        for how, path in hub.requests
    )


@pytest.mark.parametrize("shard", ["1GB", "4KB"])
def test_a_model_is_fetched_once_and_then_the_hub_is_left_alone(hub, shard):
    model = tiny_model()
    model.save_pretrained(hub.folder, max_shard_size=shard)
    assert torch.equal(load().embeddings.cls_token, model.embeddings.cls_token)
    assert hub.requests and asks_only_for_files(hub), hub.requests
    hub.requests.clear()
    assert torch.equal(load().embeddings.cls_token, model.embeddings.cls_token)
    assert not hub.requests


@pytest.mark.parametrize("is_cached", [False, True])
def test_nobody_is_asked_to_convert_pickled_weights(hub, tmp_path, is_cached):
    repository = tmp_path / "cache" / "models--crew--tiny"
    folder = repository / "snapshots" / COMMIT if is_cached else hub.folder
    tiny_model().config.save_pretrained(folder)
    (folder / "pytorch_model.bin").write_bytes(b"a pickle, which is never opened")
    if is_cached:
        (repository / "refs").mkdir()
        (repository / "refs" / "main").write_text(COMMIT)
    with pytest.raises(ModelError) as refusal:
        load()
    assert not hub.requests if is_cached else asks_only_for_files(hub), hub.requests
    assert "no model.safetensors" in str(refusal.value)
