"""Reproduce the results of Gergs et al. (arXiv:2006.04157): plots, data and the tables of docs/paper.md."""

import argparse
import time
from pathlib import Path

from reproduction import cost, slabs, surfaces
from reproduction.claims import table
from reproduction.study import Study

import qte

PAGE = Path(__file__).resolve().parents[1] / "docs/paper.md"
PARTS = {"surfaces": surfaces.reproduce, "slabs": slabs.reproduce, "cost": cost.reproduce}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("-o", "--output", type=Path, help="write here, and leave docs/ as it is")
    parser.add_argument("--comb3", type=Path, metavar="FILE", help="a COMB3 file with Al and N, for AlN")
    parser.add_argument("--minutes", type=float, default=Study.minutes, help="for the costs; by default 30")
    arguments = parser.parse_args()
    if arguments.comb3 and not {"Al", "N"} <= set(qte.COMB3(arguments.comb3).parameters):
        parser.error(f"{arguments.comb3} must have both Al and N")
    folder = arguments.output or PAGE.with_suffix("")
    folder.mkdir(parents=True, exist_ok=True)
    study = Study(folder, arguments.comb3, arguments.minutes)
    for name in arguments.only:
        started = time.process_time()
        text = table(PARTS[name](study))
        print(f"{name}: {time.process_time() - started:.0f} CPU seconds\n\n{text}", flush=True)
        if not arguments.output:
            page, mark = PAGE.read_text(encoding="utf-8"), f"<!-- {name} -->\n"
            before, _, after = page.split(mark)
            PAGE.write_text(mark.join([before, text, after]), encoding="utf-8")


if __name__ == "__main__":
    main()
