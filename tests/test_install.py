"""The package as users get it: in a new environment, outside the checkout, not as root."""

import os
import pwd
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from commands import ROOT, holds_target, make_reads, servers

pytestmark = pytest.mark.install

SOURCES = ("assembler", "migrations", "pyproject.toml", "README.md", "LICENSE")
NOBODY = pwd.getpwnam("nobody")
AS_USER = {"user": NOBODY.pw_uid, "group": NOBODY.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, umask=0o022, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def folder():
    """pytest's own folders are closed to other users."""
    with tempfile.TemporaryDirectory(prefix="asm-install-") as name:
        os.chmod(name, 0o755)
        os.mkdir(f"{name}/source")
        for source in SOURCES:
            copy = shutil.copytree if (ROOT / source).is_dir() else shutil.copy
            copy(ROOT / source, Path(name, "source", source))
        yield Path(name)


@pytest.fixture(scope="module")
def python():
    """Root's own Python may be in a folder that others cannot enter."""
    for candidate in os.path.realpath(sys.executable), "/usr/bin/python3":
        with suppress(OSError, AssertionError):
            run(candidate, "-c", "import sys; assert sys.version_info >= (3, 11)", cwd="/", **AS_USER)
            return candidate
    pytest.skip("there is no Python that an ordinary user can run")


def install(python, environment, *arguments):
    run(python, "-m", "venv", "--without-pip", environment)
    run(sys.executable, "-m", "pip", "--python", environment / "bin/python", "install", "--no-compile", *arguments)
    (package,) = environment.glob("lib/*/site-packages/assembler")
    return package


@pytest.fixture(scope="module")
def package(folder, python):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, folder / "source")
    return install(python, folder / "from-wheel", *folder.glob("*.whl"))


def test_the_wheel_assembles_read_only_and_compiles_once(folder, package):
    home = folder / "home"
    home.mkdir(0o700)
    reads = make_reads(home / "reads.fa", 1)
    if AS_USER:
        os.chown(home, NOBODY.pw_uid, NOBODY.pw_gid)
        reads.chmod(0o644)
    run("chmod", "-R", "a-w", package)
    asm = folder / "from-wheel/bin/asm"
    user = {"cwd": home, "env": {"HOME": str(home), "PATH": os.defpath}, **AS_USER}
    assert "Compiling" in run(asm, "load", reads, "-o", "first", **user).stderr
    demo = shutil.copytree(ROOT / "data/demo", folder / "demo")
    run("chmod", "-R", "a+rX", demo)
    pairs = ("-1", demo / "reads_1.fastq.gz", "-2", demo / "reads_2.fastq.gz")
    run(asm, "traverse", "-o", "first", **user)
    run(asm, "assemble", *pairs, **user)
    for again in ("traverse", "-o", "first"), ("assemble", *pairs, "-o", "second"):
        assert "Compiling" not in run(asm, *again, **user).stderr
    assert not [p for p in psutil.process_iter(["cmdline"]) if str(package.parent) in p.info["cmdline"]]  # the sidecar
    assert holds_target(home / "first", 1)
    assert not servers(home / "first")
    assert "up to date" in run(asm, "db", "upgrade", "-o", "first", **user).stdout
    assert "extra `cluster`" in subprocess.run([asm, "batch", "x"], capture_output=True, text=True, **user).stderr
    homeless = user | {"env": {"HOME": "/nonexistent", "TMPDIR": str(home)}}
    cached = "import assembler.tuples.build, numba; print(numba.config.CACHE_DIR)"
    assert run(asm.with_name("python"), "-c", cached, **homeless).stdout.startswith(str(home))
    if AS_USER:  # root may look at a user's project, and leaves it theirs
        assert "reads" in run(asm, "list", "-o", home / "first").stdout
        assert {path.stat().st_uid for path in (home / "first").rglob("*")} == {NOBODY.pw_uid}


@pytest.mark.skipif(shutil.which("git") is None, reason="needs git")
def test_a_git_url_installs_the_same_files_as_the_wheel(folder, python, package):
    source = folder / "source"
    shutil.copy(ROOT / ".gitignore", source)
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for arguments in ("init",), ("add", "."), ("commit", "-m", "Test"):
        run(*git, *arguments)
    from_git = install(python, folder / "from-git", "--no-deps", f"git+file://{source}")
    assert (from_git / "migrations/env.py").exists() and (folder / "from-git/bin/asm").exists()
    run("diff", "--recursive", "--exclude=__pycache__", package, from_git)
