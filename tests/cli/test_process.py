"""`mcdemo` as a process: its own flags, the app's server, and signals."""

import os
import signal
import socket
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import psutil
import pytest

from mcdemo.cli import main
from tests.files.makers import RGB, saved

COMMAND = [sys.executable, "-m", "mcdemo"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def test_help_and_version_are_ours_and_a_mistyped_command_opens_nothing(capsys):
    assert [main(["--server.port", "8600", "--help"]), main(["--version"]), main(["inpiant"])] == [0, 0, 2]
    printed = capsys.readouterr()
    assert printed.out.startswith("usage: mcdemo")
    assert printed.out.endswith(f"mcdemo {version('mcdemo')}\n")
    assert "no command 'inpiant'" in printed.err


def test_the_help_prints_on_a_console_without_greek_letters():
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert b"patches-l2" in subprocess.check_output([*COMMAND, "inpaint", "--help"], env=ascii_only)


def started(words, folder):
    return subprocess.Popen(
        [*COMMAND, *words],
        cwd=folder,
        env={**os.environ, "HOME": str(folder), "PYTHONUNBUFFERED": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    )


def free_port():
    for port in range(8700 + os.getpid() % 50, 8800):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


@posix_only
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_app_opens_from_any_folder_and_a_signal_ends_it(tmp_path, stop):
    port = free_port()
    flags = f"--server.address 127.0.0.1 --server.port {port} --server.headless true"
    with started(flags.split(), tmp_path) as server:
        try:
            said = ""
            while f":{port}" not in said and (line := server.stdout.readline()):
                said += line
            with socket.create_connection(("127.0.0.1", port)) as connection:
                connection.sendall(b"GET /_stcore/health HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n")
                assert b" 200 " in connection.recv(100)
            assert psutil.Process(server.pid).children() == []
            server.send_signal(stop)
            said += server.communicate(timeout=120)[0]
        finally:
            server.kill()
    assert server.returncode == 0
    assert "Traceback" not in said
    assert "usage statistics" not in said  # so the settings beside the script were read


@posix_only
def test_ctrl_c_ends_a_batch_with_no_traceback_and_no_partial_file(tmp_path):
    (tmp_path / "a.png").write_bytes(saved(np.zeros_like(RGB)))
    (tmp_path / "b.png").write_bytes(saved(np.random.default_rng(0).integers(0, 256, (600, 600), np.uint8)))
    endless = "--solver als --rank 20 --repair all --option max_iter=100000 --option tol=0"
    with started(f"inpaint a.png b.png -o out {endless}".split(), tmp_path) as command:
        try:
            assert any("a.png ->" in line for line in command.stdout)
            command.send_signal(signal.SIGINT)
            assert command.communicate(timeout=120)[0] == ""
        finally:
            command.kill()
    assert command.returncode == -signal.SIGINT
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.png"]
