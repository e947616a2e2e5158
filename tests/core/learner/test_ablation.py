import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.slow
def test_every_part_that_the_benchmark_switches_off_exists():
    program = "import ablation\nfor name in ablation.PARTS:\n    with ablation.switched_off(name): print(name)"
    assert "committee" in subprocess.check_output([sys.executable, "-c", program], cwd=ROOT / "scripts", text=True)
