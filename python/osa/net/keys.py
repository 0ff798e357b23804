"""CURVE keys, in ZeroMQ's certificate files."""

import os
import struct
import tempfile
from pathlib import Path

import zmq.auth
from zmq.utils import z85

from ..errors import InputError
from ..files import reading, writing

_NAMES = ("server", "client")


def make_keys(directory: Path) -> list[Path]:
    """Never replaces a key. All four files appear, or none."""
    with writing(directory):
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        paths = [directory / f"{name}.{kind}" for name in _NAMES for kind in ("key", "key_secret")]
        if taken := [path for path in paths if path.exists()]:
            raise InputError(f"{taken[0]}: exists already, and keys are never replaced")
        with tempfile.TemporaryDirectory(dir=directory) as scratch:
            for name in _NAMES:
                zmq.auth.create_certificates(scratch, name)
            for path in paths:
                os.chmod(Path(scratch, path.name), 0o600)
                os.replace(Path(scratch, path.name), path)
    return paths


def _load(path: Path, secret: bool) -> bytes:
    if not path.is_file():
        raise InputError(f"{path}: no such key; `osa keys {path.parent}` makes a set")
    try:
        with reading(path):
            key = zmq.auth.load_certificate(path)[secret]
        if key and len(key) == 40 and z85.decode(key):
            return bytes(key)
    except (ValueError, LookupError, struct.error):
        pass
    raise InputError(
        f"{path}: not a ZeroMQ certificate with a {'secret' if secret else 'public'} key"
    )


def server_keys(directory: Path) -> tuple[bytes, set[bytes]]:
    """The server's secret, and the public keys of its clients: every other `.key` file."""
    secret = _load(directory / "server.key_secret", True)
    clients = [path for path in directory.glob("*.key") if path.stem != "server"]
    return secret, {_load(path, False) for path in clients or [directory / "client.key"]}


def client_keys(directory: Path) -> tuple[bytes, bytes, bytes]:
    """The client's public and secret keys, and the server's public key."""
    own = directory / "client.key_secret"
    return _load(own, False), _load(own, True), _load(directory / "server.key", False)
