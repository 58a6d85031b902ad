"""Installs the package from the build under test into a virtual environment that sees Debian's packages."""

import site
import sys

import pytest

from helpers import BUILD, run


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """The path of its Python."""
    root = tmp_path_factory.mktemp("python")
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", root / "venv")
    run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root / "all")
    [installed], [packages] = root.glob("all/**/bwz_autoload.py"), root.glob("venv/lib/*/site-packages")
    packages.rmdir()
    installed.parent.rename(packages)
    site.addsitedir(str(packages))
    return root / "venv/bin/python3"


@pytest.fixture
def bwz(environment):
    import bwz
    return bwz


@pytest.fixture
def python(environment):
    """Runs a script, and gives its output."""
    return lambda script: run(environment, "-c", script).stdout.decode().strip()
