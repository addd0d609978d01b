"""Where JAX cannot be installed, the assessment models say so and nothing else needs it."""

import json
import subprocess
import sys

from srlib.book.layout import BUNDLED_DATA

SCRIPT = """
import importlib, json, pkgutil, sys
sys.modules.update(jax=None, jaxlib=None, numpyro=None)
import srlib, srlib.cli
from srlib.errors import Lacking

lacking = []
for module in pkgutil.walk_packages(srlib.__path__, "srlib.", onerror=str):
    try:
        if not module.name.startswith(("srlib.assessment.", "srlib.__main__")):
            importlib.import_module(module.name)
    except Lacking:
        lacking.append(module.name)
for name in ("Assessment", "Sampler", "sensitivity", "load_pelagic", "Runs"):
    try:
        getattr(srlib, name)()
    except Lacking:
        lacking.append(name)
print(json.dumps([lacking, srlib.load_model(sys.argv[1]).spec.ages, srlib.cli.main(["assess", sys.argv[1]])]))
"""


def test_only_the_assessment_models_are_lacking(tmp_path):
    command = [sys.executable, "-c", SCRIPT, str(BUNDLED_DATA / "models" / "ling_like")]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lacking, ages, status = json.loads(done.stdout)
    assert lacking == [
        *(
            "srlib.pelagic",
            "srlib.readers.pelagic",
            "srlib.readers.pelagic_tests",
            "srlib.report.sensitivity",
        ),
        *("Assessment", "Sampler", "sensitivity", "load_pelagic"),
    ]
    assert ages and status == 2 and not list(tmp_path.iterdir())
    assert "Intel Macs" in done.stderr and "Traceback" not in done.stderr
