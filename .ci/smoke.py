"""Use the libraries through the installed `nova`, in the present folder, in one process."""

import json
from pathlib import Path

from click.testing import CliRunner
from distributed import LocalCluster
from openpyxl import Workbook

from nova.cli.main import main


def nova(command: str) -> str:
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, f"nova {command}\n{result.output}"
    return result.stdout


# x(k) = 0.5 x(k-1) + 2 u(k-1)
book, x = Workbook(), 0.0
book.active.append(["x", "u"])
for k in range(200):
    u = 1 if k * k % 23 < 9 else -1
    book.active.append([x, u])
    x = 0.5 * x + 2 * u
book.save("plant.xlsx")

assert "19 of 19" in nova("demo")
nova("console --screenshot lowest.svg")
assert "<svg" in Path("lowest.svg").read_text(encoding="utf-8")
found = json.loads(nova("identify plant.xlsx --states x --inputs u --json --plot identify.png"))
assert abs(found["phi"][0][0] - 0.5) < 1e-4, found
found = json.loads(nova("fit plant.xlsx --output x --regressors u --auto --json --plot fit.png"))
assert abs(found["transfer_function"]["a"][1] + 0.5) < 1e-4, found
assert all(Path(name).read_bytes()[1:4] == b"PNG" for name in ("identify.png", "fit.png"))

with LocalCluster(
    host="127.0.0.1",
    protocol="tcp",
    n_workers=1,
    processes=False,
    dashboard_address=None,
    worker_dashboard_address=None,
    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
) as cluster:
    assert "0,passed" in nova(f"sweep online --seeds 1 --scheduler {cluster.scheduler_address}")
