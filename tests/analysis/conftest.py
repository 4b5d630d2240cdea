import subprocess
from pathlib import Path

import pytest
from oracles.compiled import COMPILER, FLAGS

from loopcount.analysis.caches.kernels import library
from loopcount.analysis.caches.model import memory


@pytest.fixture(scope="session")
def compiled_kernels(tmp_path_factory):
    if not COMPILER:
        pytest.skip("there is no C compiler")
    path = tmp_path_factory.mktemp("kernels") / "libkernels.so"
    sources = Path(library.PATH).parent.glob("*.c")
    subprocess.run([COMPILER, *FLAGS, "-shared", "-fPIC", *sources, "-o", path], check=True)
    return path


@pytest.fixture(params=["compiled", "portable"])
def either_kernel(request, monkeypatch, tmp_path):
    path = request.getfixturevalue("compiled_kernels") if request.param == "compiled" else tmp_path / "none"
    monkeypatch.setattr(library, "PATH", str(path))
    library.library.cache_clear()
    memory.forget()
    yield
    library.library.cache_clear()
