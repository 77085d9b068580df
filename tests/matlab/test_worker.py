"""The life of the Python worker behind gkypsdp_solver.m, in an Octave that is typed at."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from gkypsdp.matlab.location import FOLDER
from tests.matlab.writers import OCTAVE, needs_octave

pytestmark = [needs_octave, pytest.mark.skipif(os.name != "posix", reason="sends signals")]

PATIENCE = 60  # seconds; it only keeps a failure from hanging
PROBLEM = "prob = struct('w', 1, 'A', -1, 'B', 1, 'Phi', [0 1; 1 0], 'M', [0; 0; 0; -1]);"
ENDLESS = "gkypsdp_solver(prob, 'endless');"

# A Python whose solver, given the opt 'endless', prints two rows and then never returns.
STALLING_PYTHON = """
import runpy, sys, time
import gkypsdp.solver

def stall(prob, opt, solve=gkypsdp.solver.gkypsdp_solver):
    if isinstance(opt, str):
        print("first row", "second row", sep="\\n", flush=True)  # fgets looks past a line's end
        time.sleep(600)
    return solve(prob, opt)

gkypsdp.solver.gkypsdp_solver = stall
runpy.run_module(sys.argv[-1], run_name="__main__")
"""


def solving(gain):
    """Code that checks the squared peak gain of gain / (s + 1)."""
    return (
        f"{PROBLEM} prob.N = diag([({gain})^2, 0]);"
        "sol = gkypsdp_solver(prob, struct('verbose', false));"
        f"assert(sol.x, ({gain})^2, -1e-5);"
    )


def ended(process):
    deadline = time.monotonic() + PATIENCE
    try:
        while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
            time.sleep(0.01)
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Prompt:
    """An interactive Octave in a process group of its own, as in a terminal."""

    def __init__(self, folder, environment):
        self.process = subprocess.Popen(
            [OCTAVE, "--norc", "--quiet", "--no-history", "--interactive", "--no-line-editing"],
            cwd=folder,
            env=os.environ | {name: str(value) for name, value in environment.items()},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            start_new_session=True,
        )
        self.seen = set()
        self.watchdog = threading.Timer(PATIENCE, os.killpg, [self.process.pid, signal.SIGKILL])
        self.watchdog.daemon = True
        self.watchdog.start()
        self.run("PS1(''); crash_dumps_octave_core(false); addpath(getenv('WRAPPER'));")

    def type(self, code):
        print(code, file=self.process.stdin, flush=True)

    def read_until(self, mark):
        text = ""
        while mark not in text:
            line = self.process.stdout.readline()
            assert line, text
            text += line
        return text

    def finish(self):
        """What was printed until the prompt came back."""
        self.type("disp('<prompt>')")
        return self.read_until("<prompt>")

    def run(self, code):
        self.type(code)
        text = self.finish()
        assert "error" not in text and "warning" not in text, text
        return text

    def begin_endless_call(self):
        self.type(f"{PROBLEM} {ENDLESS}")
        self.read_until("first row")  # so the table prints as it goes

    def children(self):
        found = psutil.Process(self.process.pid).children(recursive=True)
        self.seen.update(found)
        return found

    def worker(self):
        (worker,) = self.children()
        return worker

    def close(self):
        if self.process.poll() is None:
            self.children()
        try:
            assert "warning" not in self.process.communicate("exit\n", PATIENCE)[0]
            assert all(map(ended, self.seen))
        finally:
            self.watchdog.cancel()
            self.process.kill()
            for child in self.seen:
                if child.is_running():
                    child.kill()


def program(path, commands):
    path.write_text(f"#!/bin/sh\n{commands}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "with spaces" / "temporary files").mkdir(parents=True)
    return tmp_path / "with spaces"


@pytest.fixture
def python(folder):
    command = shlex.join([sys.executable, "-c", STALLING_PYTHON])
    return program(folder / "my python", f'exec {command} "$@"')


@pytest.fixture
def start(folder, python):
    """Starts Octaves. None may leave a process or a file behind."""
    temporary = folder / "temporary files"
    with ExitStack() as stack:

        def start_octave(**environment):
            defaults = {"WRAPPER": FOLDER, "TMPDIR": temporary, "GKYPSDP_PYTHON": python}
            prompt = Prompt(folder, defaults | environment)
            stack.callback(prompt.close)
            return prompt

        yield start_octave
    assert not list(temporary.iterdir())


@pytest.fixture(params=["Octave's pipes", "MATLAB's pipes"])
def octave(request, start, folder):
    """Octave can call Java too, so it can run the code that is written for MATLAB."""
    if request.param == "Octave's pipes":
        return start()
    java = shutil.which("java") or pytest.skip("Java is not installed")
    wrapper = shutil.copytree(FOLDER, folder / "wrapper")
    (wrapper / "private" / "octave_process.m").write_text(
        "function process = octave_process(command)\nprocess = java_process(command);\nend\n"
    )
    home = Path(java).resolve().parents[1]
    prompt = start(WRAPPER=wrapper, JAVA_HOME=home)
    if "yes" not in prompt.run("if usejava('jvm'), disp('yes'); end"):
        pytest.skip("Octave was built without Java")
    return prompt


def test_one_worker_serves_a_loop_whatever_the_script_clears(octave):
    octave.run(solving(2))
    worker = octave.worker()
    files = worker.num_fds()
    octave.run(f"for k = 1:50, {solving('k')} end")
    octave.run(f"clear all; cd('..'); {solving(3)}")
    octave.run(f"try, gkypsdp_solver(1); end; {solving(4)}")
    assert octave.worker() == worker
    assert worker.num_fds() == files
    assert not worker.net_connections("all")


def test_a_killed_worker_is_replaced(octave):
    octave.run(solving(2))
    octave.worker().terminate()
    octave.run(solving(3))  # while it is dying, or after

    octave.begin_endless_call()
    octave.worker().kill()
    assert "ended during the solve" in octave.finish()
    octave.run(solving(4))


def test_ctrl_c_stops_the_solve_and_the_next_call_works(octave):
    octave.begin_endless_call()
    worker = octave.worker()
    octave.process.send_signal(signal.SIGINT)  # to Octave alone, as its window does
    assert ended(worker)
    octave.run(solving(2))

    worker = octave.worker()
    worker.send_signal(signal.SIGINT)  # as Ctrl-C at a terminal's prompt does
    octave.run(solving(3))
    assert octave.worker() == worker


def test_the_worker_and_its_files_go_when_the_parent_is_killed(octave):
    octave.begin_endless_call()
    worker = octave.worker()
    octave.process.kill()
    octave.process.wait()
    assert ended(worker)


def test_another_child_of_the_parent_does_not_keep_the_worker_alive(start):
    octave = start()
    octave.run(solving(2))
    worker = octave.worker()
    octave.run("system('exec sleep 600 >/dev/null 2>&1', false, 'async');")
    (other,) = set(octave.children()) - {worker}
    octave.process.kill()
    octave.process.wait()
    assert ended(worker)
    other.kill()


def test_two_octaves_share_nothing(start, folder):
    busy, other = start(), start()
    busy.begin_endless_call()
    (call,) = (folder / "temporary files").iterdir()
    assert call.stat().st_mode & 0o077 == 0
    other.run(solving(2))
    assert busy.worker() != other.worker()
    os.killpg(busy.process.pid, signal.SIGINT)
    busy.finish()

    busy.type(f"for k = 1:5, {solving('k')} end")
    other.run(f"for k = 6:10, {solving('k')} end")
    assert "error" not in busy.finish()


def test_a_new_interpreter_gets_a_new_worker(start):
    octave = start()
    octave.run(solving(2))
    old = octave.worker()
    octave.run(f"setenv('GKYPSDP_PYTHON', '{sys.executable}'); {solving(3)}")
    assert ended(old) and octave.worker().cmdline()[-1] == "gkypsdp.matlab.worker"


def test_a_relative_interpreter_follows_the_current_folder(start, folder):
    for project in ("one", "two"):
        (folder / project).mkdir()
        program(folder / project / "python", f'PROJECT={project} exec {sys.executable} "$@"')
    octave = start(GKYPSDP_PYTHON="./python")
    for project in ("one", "two"):
        octave.run(f"cd('{folder / project}'); {solving(2)}")
        assert octave.worker().environ()["PROJECT"] == project


def test_a_tilde_in_the_interpreter_is_the_home_folder(start, folder, python):
    octave = start(HOME=folder, GKYPSDP_PYTHON=f"~/{python.name}")
    octave.run(solving(2))
    assert octave.worker().cmdline()[-1] == "gkypsdp.matlab.worker"


def test_files_opened_after_fclose_all_are_left_alone(start, folder):
    octave = start()
    octave.run(solving(2))
    octave.run("fclose('all'); for k = 1:4, files(k) = fopen(sprintf('%d.txt', k), 'w'); end")
    octave.run(f"{solving(3)} for file = files, fputs(file, 'mine'); fclose(file); end")
    assert [path.read_text() for path in folder.glob("*.txt")] == ["mine"] * 4


def test_without_a_worker_each_call_starts_python(start, folder):
    # SIGINT starts blocked, as it does where /bin/sh is bash.
    code = "import signal; signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])"
    command = shlex.join([sys.executable, "-c", code + STALLING_PYTHON])
    refusing = program(folder / "no worker", f'case $3 in *bridge) exec {command} "$@"; esac')
    octave = start(GKYPSDP_PYTHON=refusing)
    octave.begin_endless_call()
    children = octave.children()
    os.killpg(octave.process.pid, signal.SIGINT)
    assert all(map(ended, children))
    octave.run(solving(2))
    assert octave.children() == []
