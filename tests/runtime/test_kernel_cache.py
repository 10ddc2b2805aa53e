"""A cached kernel is used again until something that was compiled into it changes."""

import os
import subprocess
import sys

from assembler.restoration.polishing import _climb_all
from assembler.workflow.warmup import warm_up

FILES = {
    "__init__.py": "",
    "numbers.py": """
import enum
import numpy as np
IMPORTED = 1
DOTTED = 10
TABLE = np.array([100])
class Kind(enum.IntEnum):
    ONE = 1000
DEFAULT = 10000
UNUSED = 7
""",
    "far.py": "from assembler.runtime.kernels import kernel\n@kernel\ndef far():\n    return 100000\n",
    "near.py": """
from assembler.runtime.kernels import kernel
from toy.far import far
from toy.numbers import DEFAULT
@kernel
def near(extra=DEFAULT):
    return far() + extra
""",
    "top.py": """
from assembler.runtime.kernels import kernel
from toy import numbers
from toy.near import near
from toy.numbers import IMPORTED, TABLE, Kind
@kernel
def top():
    return later() + numbers.DOTTED + TABLE[0] + Kind.ONE.value + near()
@kernel
def later():
    return IMPORTED
""",
}


def test_a_kernel_is_compiled_again_when_anything_that_it_uses_changes(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / name).write_text(text)

    def run():
        """The kernel's result, and whether it came from the cache."""
        script = "from toy.top import top; print(top(), len(top.stats.cache_hits))"
        done = subprocess.run([sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return tuple(map(int, done.stdout.split()))

    def edit(name, old, new):
        path = tmp_path / "toy" / name
        path.write_text(path.read_text().replace(old, new))

    assert run() == (111111, 0)
    edit("numbers.py", "UNUSED = 7", "UNUSED = 8")
    assert run() == (111111, 1)
    for name, old, new, total in [
        ("numbers.py", "IMPORTED = 1", "IMPORTED = 2", 111112),
        ("numbers.py", "DOTTED = 1", "DOTTED = 2", 111122),
        ("numbers.py", "[1", "[2", 111222),
        ("numbers.py", "ONE = 1", "ONE = 2", 112222),
        ("numbers.py", "DEFAULT = 1", "DEFAULT = 2", 122222),
        ("far.py", "return 1", "return 2", 222222),
    ]:
        edit(name, old, new)
        assert run() == (total, 0)


def test_a_cache_that_names_a_class_since_renamed_is_passed_over(tmp_path):
    source = """
from typing import NamedTuple
from assembler.runtime.kernels import kernel
class NAME(NamedTuple):
    size: int
@kernel
def size_of(box):
    return box.size
def main():
    print(size_of(NAME(3)))
"""
    for name in "Box", "Crate":
        (tmp_path / "toy.py").write_text(source.replace("NAME", name))
        command = [sys.executable, "-B", "-c", "import toy; toy.main()"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.stdout, done.stderr) == ("3\n", "")


def test_two_processes_that_save_one_kernel_do_not_share_a_file(tmp_path):
    """numba gives each the first free number, so a signature could be given the other's code."""
    source = "from assembler.runtime.kernels import kernel\n@kernel\ndef half(x):\n    return x // 2\n"
    (tmp_path / "toy.py").write_text(source)

    def half(number):
        command = [sys.executable, "-B", "-c", f"import toy; print(toy.half({number}))"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.strip()

    assert half(7) == "3"
    (index,) = tmp_path.rglob("*.nbi")
    first = index.read_bytes()
    index.unlink()  # as the second process saw it
    assert half(7.0) == "3.0"
    index.write_bytes(first)  # the first wrote its index last
    assert half(7) == "3"


def test_compiling_keeps_no_array_of_its_caller_alive(tmp_path):
    source = """
import gc, weakref, numpy as np
from assembler.align.pairwise import edit_distance
def stage():
    calls = np.zeros(9, np.uint8)
    edit_distance(calls, calls)
    return weakref.ref(calls)
gc.disable()
print(stage()() is None, len(edit_distance.stats.cache_misses))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", source], env=environment, text=True) == "True 1\n"


def test_the_warm_up_reaches_its_last_stage():
    """Its process reports no error."""
    warm_up()
    assert _climb_all.signatures


def test_the_sidecar_ends_with_its_command():
    command = [
        sys.executable,
        "-c",
        "from assembler.runtime.sidecar import *; end_with_command(); threading.Event().wait()",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as sidecar:
        sidecar.stdin.close()
        assert sidecar.wait(60) == 0
