import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


def test_the_wheel_runs_the_demo_away_from_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    program = "import ledger.cli as cli; print(cli.__file__, cli.main(['demo']), cli.main(['examples', 'x']))"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path / "site", capture_output=True, text=True)
    assert done.stdout.endswith(f"{tmp_path / 'site/ledger/cli/__init__.py'} 0 0\n"), done.stderr
    assert (tmp_path / "site/ledger/py.typed").exists()
    assert (tmp_path / "site/ledger/web/static/console.css").exists()
