"""Strong and weak scaling of solve_local on a vibrating rock-salt crystal, over ranks × threads.

With --force-field a step has all its terms and forces; without, only the charges.
Start it once, without a launcher: it launches each configuration itself. scaling.slurm is an example.
"""

import argparse
import json
from itertools import product
from pathlib import Path

from matplotlib.figure import Figure
from measuring import jobs, report
from measuring.timing import Row

COLUMNS = {
    "mode": "",
    "ranks": "d",
    "threads": "d",
    "atoms": ",d",
    "mean ms": "ms",
    "quartiles ms": "ms",
    "rebuild ms": "ms",
    "iterations": ".1f",
    "efficiency": ".2f",
    "messages": ".0f",
    "collectives": ".0f",
    "KB a step": ",.0f",
    "rebuild collectives": "d",
    "ledger messages": "d",
    "ledger MB": ".1f",
    "peak MB": ",.0f",
}


def measure(given: argparse.Namespace, mode: str, ranks: int, threads: int) -> Row:
    weak = mode == "weak"
    row = jobs.run(
        "synthetic.crystal",
        ranks,
        threads,
        launcher=given.launcher,
        atoms=given.atoms_per_core * threads if weak else given.atoms,
        weak=weak,
        force_field=given.force_field and str(given.force_field.resolve()),
        **{
            name: getattr(given, name)
            for name in ("model", "tolerance", "rate", "ledger", "elements", "steps")
        },
    )
    return row | {
        "mode": mode,
        "ranks": ranks,
        "threads": threads,
        "core ms an atom": row["mean ms"] * ranks * threads / row["atoms"],
        "KB a step": row["bytes"] / 1e3,
        "rebuild collectives": row["rebuild"]["collectives"],
        "ledger messages": row["rebuild"]["ledger_messages"],
        "ledger MB": row["rebuild"]["ledger_bytes"] / 1e6,
        "peak MB": row["peak bytes"] / 1e6,
    }


def plot(series: dict[str, list[Row]], path: Path) -> None:
    figure = Figure(figsize=(11, 3.8 * len(series)), layout="constrained")
    panels = figure.subplots(len(series), 2, squeeze=False)
    for (curves, bars), (mode, rows) in zip(panels, series.items(), strict=True):
        for threads in sorted({row["threads"] for row in rows}):
            points = [
                (row["ranks"] * threads, row["efficiency"]) for row in rows if row["threads"] == threads
            ]
            curves.plot(*zip(*points, strict=True), "o-", label=str(threads))
        curves.axhline(1, color="0.75", linewidth=0.8)
        cores = sorted({row["ranks"] * row["threads"] for row in rows})
        curves.set_xscale("log", base=2)
        curves.set_xticks(cores, map(str, cores))
        curves.set(title=f"{mode} scaling", xlabel="cores", ylabel="efficiency", ylim=(0, None))
        curves.legend(title="threads a rank", frameon=False)

        labels, below = [f"{row['ranks']} × {row['threads']}" for row in rows], [0.0] * len(rows)
        for phase in sorted({phase for row in rows for phase in row["phases"]}):
            times = [row["phases"].get(phase, 0) for row in rows]
            bars.bar(labels, times, bottom=below, label=phase)
            below = [low + time for low, time in zip(below, times, strict=True)]
        bars.set(title="time by phase on rank 0", xlabel="ranks × threads", ylabel="ms a step")
        bars.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
    figure.savefig(path, dpi=150)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--modes", nargs="+", choices=["strong", "weak"], default=["strong", "weak"], help="what to measure")
    add("--ranks", type=int, nargs="+", default=[1, 2], help="numbers of ranks")
    add("--threads", type=int, nargs="+", default=[1], help="numbers of threads on each rank")
    add("--cores", type=int, help="leave out configurations that need more cores than this")
    add("--atoms", type=int, default=50_000, help="for strong scaling")
    add("--atoms-per-core", type=int, default=10_000, help="for weak scaling")
    add("--force-field", type=Path, help="a file of ReaxFF or, if its name has 'comb', of COMB3")
    add("--elements", nargs=2, default=["Ti", "N"], help="of the crystal, whose cell is 4.24 Å")
    add("--model", default="qte+", help="the charge model")
    add("--tolerance", type=float, help="in V, if not the model's own")
    add("--rate", type=float, help="of qte+, in e/(V fs)")
    add("--ledger", choices=["auto", "allgather", "migrate"], default="auto", help="the exchange of QTE+")
    add("--steps", type=int, default=20, help="timed steps")
    add("--launcher", default=jobs.LAUNCHER, help="a command, in which {ranks} and {threads} are filled in")
    add("-o", "--output", type=Path, default="scaling", help="the name of the .json and the .png")
    given = parser.parse_args()
    if given.rate is not None and given.model != "qte+":
        parser.error("--rate needs --model qte+")
    return given


def main() -> None:
    given = parse_arguments()
    configurations = sorted(product(given.ranks, given.threads), key=lambda pair: pair[0] * pair[1])
    series: dict[str, list[Row]] = {}
    for mode, (ranks, threads) in product(given.modes, configurations):
        if given.cores and ranks * threads > given.cores:
            continue
        rows = series.setdefault(mode, [])
        rows.append(measure(given, mode, ranks, threads))
        rows[-1]["efficiency"] = rows[0]["core ms an atom"] / rows[-1]["core ms an atom"]
        results = {"settings": vars(given), **series}
        Path(f"{given.output}.json").write_text(json.dumps(results, indent=1, default=str) + "\n")
    if not series:
        raise SystemExit(f"no configuration fits into {given.cores} cores")
    print("Traffic is what the busiest rank receives in a step; the ledger's is for one rebuild.\n")
    print(report.table([row for rows in series.values() for row in rows], COLUMNS))
    plot(series, Path(f"{given.output}.png"))


if __name__ == "__main__":
    main()
