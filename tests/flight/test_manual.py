"""The manual's program for `agt_bank_update`, which needs navigation on its input."""

import re
import subprocess

from aerosteer.hil._targets import FLAGS
from aerosteer.table import to_c
from aerosteer_flight import BankGuidance
from progress_tables import fly
from support import ROOT, released


def test_the_program_flies_a_released_table(tmp_path):
    page = (ROOT / "docs" / "flight.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"^```C\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    table = released("mars-entry-realistic")
    (tmp_path / "main.c").write_text(code)
    (tmp_path / "entry_table.c").write_text(to_c(table, "entry_table"))
    sources = [*ROOT.glob("flight/src/*.c"), "entry_table.c", "main.c"]
    command = ["cc", *FLAGS.split(), "-O0", f"-I{ROOT}/flight/include", *sources]
    subprocess.run(command, cwd=tmp_path, check=True)

    lines = "\n".join(" ".join(map(repr, call)) for call in table.test_calls.tolist())
    output = subprocess.check_output(tmp_path / "a.out", input=lines, text=True)
    printed = [(float(bank), int(flags)) for bank, flags in map(str.split, output.splitlines())]
    expected = fly(BankGuidance(table.for_flight()), table.test_calls)
    assert printed == [(each.bank, each.flags) for each in expected]
    assert len(set(printed)) > 5
