"""docs/support.md claims what this run has shown, no more and no less."""

import re
from pathlib import Path

DOC = Path(__file__).resolve().parents[2] / "docs" / "support.md"
TABLE = re.compile(r"^\| Feature \| Read \| Write \| Edit \|\n(?:\|.*\n)+", re.MULTILINE)


def test_the_doc_has_the_table_of_this_run(feature_table, request):
    made = feature_table.markdown()
    if request.config.getoption("update_support") and not request.session.testsfailed:
        DOC.write_text(TABLE.sub(made, DOC.read_text()))
    (documented,) = TABLE.findall(DOC.read_text())
    assert documented.splitlines() == made.splitlines(), "if this is meant, run with --update-support"
