"""Runs `osa` in a fork of a process that has already imported it, which saves a second a time.

As a program, it takes one JSON request a line, and answers each with the exit status.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path


def _environment():
    return {key: value for key, value in os.environ.items() if key != "PYTEST_CURRENT_TEST"}


class Launcher:
    def __init__(self):
        self._environment = _environment()
        self._process = None

    def run(self, line, directory):
        """As `subprocess.run`. A test that has changed the environment gets a fresh process."""
        if _environment() != self._environment:
            return subprocess.run(line, cwd=directory, capture_output=True, text=True)
        if self._process is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            self._process = subprocess.Popen(
                [sys.executable, __file__], start_new_session=True, **pipes
            )
        with tempfile.TemporaryDirectory() as scratch:
            outputs = [Path(scratch, name) for name in ("stdout", "stderr")]
            request = [line[3:], str(directory), *map(str, outputs)]
            try:
                print(json.dumps(request), file=self._process.stdin, flush=True)
                status = int(self._process.stdout.readline())
            except BaseException:
                # The test has timed out, and its command must not outlive it.
                os.killpg(self._process.pid, signal.SIGKILL)
                self.close()
                raise
            return subprocess.CompletedProcess(line, status, *map(Path.read_text, outputs))

    def close(self):
        if self._process:
            self._process.communicate()
            self._process = None


def serve():
    """Returns, in a child, the arguments that it is to run with."""
    for request in sys.stdin:
        arguments, directory, *outputs = json.loads(request)
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        os.chdir(directory)
        for descriptor, path in enumerate([os.devnull, *outputs]):
            os.dup2(os.open(path, os.O_RDWR | os.O_CREAT), descriptor)
        return arguments
    sys.exit()


def run_and_exit(main, arguments):
    """An ordinary exit would wait for threads that GNU Radio started before the fork."""
    status = 1
    try:
        main(arguments, prog_name="osa")
    except SystemExit as ending:
        status = ending.code or 0
    except BaseException:
        traceback.print_exc()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


if __name__ == "__main__":
    # The tests' own modules must not be found by the command.
    del sys.path[0]
    from gnuradio.osa.cli import main

    for name in main.list_commands(None):
        main.get_command(None, name)
    import gnuradio.osa.analysis.report  # noqa: F401

    run_and_exit(main, serve())
