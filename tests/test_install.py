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
from commands import ROOT, contigs, holds_target, make_reads, opposite, servers, target
from trace_files import traced

pytestmark = pytest.mark.install

SOURCES = ("assembler", "migrations", "pyproject.toml", "README.md", "LICENSE")
INSERT = target(2, 900)
NOBODY = pwd.getpwnam("nobody")
AS_USER = {"user": NOBODY.pw_uid, "group": NOBODY.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}


def run(*command, status=0, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, umask=0o022, **options)
    assert result.returncode == status, result.stdout + result.stderr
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


@pytest.fixture(scope="module")
def home(folder):
    """The user's folder, with a copy of the sample data."""
    home = folder / "home"
    home.mkdir(0o700)
    shutil.copytree(ROOT / "data", home / "data")
    make_reads(home / "reads.fa", 1)
    (home / "traces").mkdir()
    (home / "traces/insert_F.ab1").write_bytes(traced(INSERT[:600]))
    (home / "traces/insert_R.ab1").write_bytes(traced(opposite(INSERT)[:600], seed=1))
    if AS_USER:
        run("chown", "-R", f"{NOBODY.pw_uid}:{NOBODY.pw_gid}", home)
    return home


@pytest.fixture(scope="module")
def user(home):
    """The options that run a program as that user. All tests share the kernels that are cached in this home."""
    return {"cwd": home, "env": {"HOME": str(home), "PATH": os.defpath}, **AS_USER}


@pytest.fixture(scope="module")
def asm(folder, package, user):
    """The wheel's command, read-only, after a first load into the project `first`."""
    run("chmod", "-R", "a-w", package)
    asm = folder / "from-wheel/bin/asm"
    assert "Compiling" in run(asm, "load", "reads.fa", "-o", "first", **user).stderr
    return asm


def pairs(sample):
    return "-1", f"data/{sample}/reads_1.fastq.gz", "-2", f"data/{sample}/reads_2.fastq.gz"


def is_circle_of(directory, truth):
    (circle,), bases = contigs(directory), "".join(truth.read_text().splitlines()[1:])
    closed = "circular=true" in (directory / "contigs.fasta").read_text()
    return closed and len(circle) == len(bases) and (circle in 2 * bases or opposite(circle) in 2 * bases)


def test_the_wheel_assembles_short_reads_read_only_and_compiles_once(asm, package, home, user):
    run(asm, "traverse", "-o", "first", **user)
    run(asm, "assemble", *pairs("demo"), **user)
    for again in ("traverse", "-o", "first"), ("assemble", *pairs("demo"), "-o", "second"):
        assert "Compiling" not in run(asm, *again, **user).stderr
    assert not [p for p in psutil.process_iter(["cmdline"]) if str(package.parent) in p.info["cmdline"]]  # the sidecar
    assert holds_target(home / "first", 1)
    assert is_circle_of(home / "assembly", home / "data/demo/truth.fasta")
    assert not servers(home / "first")
    assert "up to date" in run(asm, "db", "upgrade", "-o", "first", **user).stdout
    assert "extra `cluster`" in subprocess.run([asm, "batch", "x"], capture_output=True, text=True, **user).stderr
    homeless = user | {"env": {"HOME": "/nonexistent", "TMPDIR": str(home)}}
    cached = "import assembler.tuples.build, numba; print(numba.config.CACHE_DIR)"
    assert run(asm.with_name("python"), "-c", cached, **homeless).stdout.startswith(str(home))
    if AS_USER:  # root may look at a user's project, and leaves it theirs
        assert "reads" in run(asm, "list", "-o", home / "first").stdout
        assert {path.stat().st_uid for path in (home / "first").rglob("*")} == {NOBODY.pw_uid}


def test_the_wheel_assembles_long_reads(asm, home, user):
    run(asm, "simulate", "--platform", "nanopore", "--size", "3k", "--circular", "-o", "pore", **user)
    assert "Overlapping" in run(asm, "assemble", "pore/reads.fastq", "-o", "long", **user).stderr
    assert is_circle_of(home / "long", home / "pore/truth.fasta")


def test_the_wheel_assembles_traces_and_keeps_their_signal(asm, home, user):
    run(asm, "assemble", "traces", "-o", "sanger", **user)
    assert contigs(home / "sanger") in ([INSERT], [opposite(INSERT)])
    assert run(asm, "sql", "SELECT count(*) FROM trace", "-o", "sanger", **user).stdout.split()[-1] == "2"


def test_the_wheel_checks_a_clone_and_reports_its_map(asm, home, user):
    checked = run(asm, "assemble", *pairs("clone"), "--expect", "data/clone/pDemo.gb", "-o", "clone", status=3, **user)
    assert checked.stdout.endswith("differs: at 541, G>A [reporter: W57* (stop gained)]\n")
    for name in "differences.tsv", "contigs.gb", "report.html":
        assert "W57*" in (home / "clone" / name).read_text()
    assert '<div id="maps">' in (home / "clone/report.html").read_text()


def test_the_wheel_holds_every_file_of_the_source(package):
    run("diff", "--recursive", "--exclude=__pycache__", "--exclude=migrations", ROOT / "assembler", package)
    run("diff", "--recursive", "--exclude=__pycache__", ROOT / "migrations", package / "migrations")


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
