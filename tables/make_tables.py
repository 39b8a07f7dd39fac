"""`make tables`: design each table in this folder again, fly it, and keep its figures.

Name bundled scenarios on the command line to make only those, or to add one.
"""

import hashlib
import json
import sys
from pathlib import Path

from aerosteer.scenario import load_scenario

FOLDER = Path(__file__).parent
USUAL_TRIALS = 20_000
TRIALS = {"double-integrator": 200_000, "mars-aerocapture-3dof": 10_000, "mars-entry": 10_000}

for name in sys.argv[1:] or sorted(path.stem for path in FOLDER.glob("*.agt")):
    scenario = load_scenario(name)
    table = scenario.design().table
    figures = scenario.study(table, TRIALS.get(name, USUAL_TRIALS)).to_json()
    table.save(FOLDER / f"{name}.agt")
    record = {"table_sha256": hashlib.sha256(bytes(table)).hexdigest(), **figures}
    (FOLDER / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    print(name, figures["verdict"], flush=True)
