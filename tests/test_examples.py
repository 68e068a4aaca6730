import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edrflow

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.parametrize("variant", ["", ":timing-only"])
def test_the_custom_graph(ecg, variant):
    assert edrflow.run(f"{EXAMPLES / 'custom_graph.yaml'}{variant}", ecg).summary["rate_per_min"] == pytest.approx(
        15, abs=0.5
    )


@pytest.mark.parametrize(("script", "count"), [("swap_a_block.py", 3), ("live_stream.py", 40)])
def test_a_script_prints_the_simulated_rate(script, count, capsys):
    runpy.run_path(str(EXAMPLES / script))
    rates = [float(rate) for rate in re.findall(r"([\d.]+)/min", capsys.readouterr().out)]
    assert len(rates) >= count
    assert rates == pytest.approx([15] * len(rates), abs=1)


def test_the_plugin_installs_is_found_and_passes_its_own_test(ecg_file, tmp_path):
    shutil.copytree(EXAMPLES / "plugin", tmp_path / "plugin")
    # Built with the setuptools at hand, so that nothing is downloaded.
    install = [
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        "site",
        "./plugin",
    ]
    subprocess.run([sys.executable, *install], cwd=tmp_path, check=True, capture_output=True)
    use = (
        "import edrflow, runpy, sys\n"
        "print(edrflow.run('classic', sys.argv[1], set={'feature.block': 't_wave_size'}).summary['rate_per_min'])\n"
        "runpy.run_path('plugin/test_t_wave.py')['test_it_keeps_the_contract']()"
    )
    path = os.pathsep.join([str(tmp_path / "site"), str(EXAMPLES.parent)])
    done = subprocess.run(
        [sys.executable, "-c", use, ecg_file], cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    assert float(done.stdout) == pytest.approx(15, abs=0.5)
