"""Fits cell models to measured logs, and scores their predictions, as in docs/model.md.

The Panasonic 18650PF is fitted on its pulse tests and its C/20 curve, and judged on drive cycles.
The LG M50 is fitted on some plain discharges, and judged on others."""
import argparse
import csv
import io
import math
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(os.environ.get("CELLBENCH_BUILD", ROOT / "build")) / "cellbench"
LOGS = Path(os.environ.get("CELLBENCH_LOGS", ROOT.parent / "shared" / "data"))

TEMPERATURES = {"25": 25, "10": 10, "0": 0, "n10": -10, "n20": -20}
TARGETS_MV = {25: 12, 10: 18, 0: 30, -10: 45, -20: 60}
# These played no part in the choice of the method or its constants.
UNSEEN = {"cycle1_25", "us06_10", "hwfet_0", "cycle1_n10", "us06_n20"}
RATING_AH, SCORED_AH, THRESHOLDS_V = 2.9, 2.32, (3.0, 2.8, 2.5)


@dataclass
class Row:
    time: float
    voltage: float
    current: float
    removed: float
    temperature: float


@dataclass
class Score:
    name: str
    temperature: int
    early_mv: float
    whole_mv: float
    charge_errors: list[float | None]  # Ah; None where neither voltage gets so low


def cellbench(*args: object, text: str | None = None) -> str:
    return subprocess.run([COMMAND, *map(str, args)], input=text, capture_output=True, text=True,
                          check=True).stdout


def read_panasonic(path: Path) -> list[Row]:
    with path.open() as file:
        return [Row(float(r[0]), float(r[1]), float(r[2]), -float(r[3]), float(r[4]))
                for r in list(csv.reader(file))[1:]]


def predict(model: Path, rows: list[Row]) -> list[float]:
    """The command is not shown the measured voltage."""
    log = "Test Time / s,Current / A,Net Capacity / Ah,Surface Temperature / degC\n" + "".join(
        f"{r.time},{r.current},{-r.removed},{r.temperature}\n" for r in rows)
    table = csv.DictReader(io.StringIO(cellbench("predict", model, "--load", "-", text=log)))
    return [float(row["Voltage / V"]) for row in table]


def rms_mv(rows: list[Row], voltages: list[float], up_to: float = math.inf) -> float:
    """Weighted by the time since the row before, from the first load to the last."""
    loaded = [i for i, row in enumerate(rows) if row.current < 0]
    used = [i for i in range(loaded[0] + 1, loaded[-1] + 1) if rows[i].removed <= up_to]
    weights = [rows[i].time - rows[i - 1].time for i in used]
    squares = sum(w * (voltages[i] - rows[i].voltage) ** 2 for i, w in zip(used, weights))
    return 1000 * math.sqrt(squares / sum(weights))


def charge_error(rows: list[Row], voltages: list[float], threshold: float) -> float | None:
    """A voltage that never gets so low is taken to do so at the log's end."""
    measured = next((row.removed for row in rows if row.voltage <= threshold), None)
    predicted = next((row.removed for row, v in zip(rows, voltages) if v <= threshold), None)
    if measured is None and predicted is None:
        return None
    end = rows[-1].removed
    return (end if predicted is None else predicted) - (end if measured is None else measured)


def summarize(title: str, scores: list[Score]) -> None:
    print(f"\n{title} ({len(scores)} cycles)")
    for temperature, target in TARGETS_MV.items():
        if here := [score.early_mv for score in scores if score.temperature == temperature]:
            print(f"  RMS error at {temperature:3} °C: {mean(here):5.1f} mV (target {target})")
    errors = [error for score in scores for error in score.charge_errors if error is not None]
    within = sum(abs(error) <= 0.02 * RATING_AH for error in errors)
    print(f"  Worst whole cycle: {max(score.whole_mv for score in scores):.0f} mV (target 120)")
    print(f"  Charge within 2 %: {within} of {len(errors)},",
          f"{within / len(errors):.0%} (target 87%)")


def panasonic(folder: Path, work: Path, with_unseen: bool) -> None:
    model, began = work / "panasonic.model", time.monotonic()
    cellbench("fit", *sorted(folder.glob("*_pulses_*.csv")), *folder.glob("*_c20_*.csv"),
              "--from-full", "--output", model)
    print(f"Panasonic 18650PF, fitted in {time.monotonic() - began:.1f} s\n"
          "cycle        first 2.32 Ah    whole    mAh to 3.0, 2.8, 2.5 V, predicted less measured")
    scores = []
    for label, temperature in TEMPERATURES.items():
        for path in sorted(folder.glob(f"*_{label}degC.bdf.csv")):
            name = path.name.removeprefix("pan18650pf_").removesuffix("degC.bdf.csv")
            if name.startswith(("pulses", "c20", "1c")) or (name in UNSEEN and not with_unseen):
                continue
            rows = read_panasonic(path)
            voltages = predict(model, rows)
            score = Score(name, temperature, rms_mv(rows, voltages, SCORED_AH),
                          rms_mv(rows, voltages),
                          [charge_error(rows, voltages, volts) for volts in THRESHOLDS_V])
            scores.append(score)
            print(f"{name:12} {score.early_mv:10.1f} mV {score.whole_mv:5.1f} mV",
                  *("     -" if e is None else f"{1000 * e:6.0f}" for e in score.charge_errors))
    summarize("Seen", [score for score in scores if score.name not in UNSEEN])
    if with_unseen:
        summarize("Unseen", [score for score in scores if score.name in UNSEEN])
        summarize("All", scores)


def m50_path(folder: Path, rate: str, temperature: int) -> Path:
    return next(folder.glob(f"digatron_m50_*_{rate}_{temperature}degC.csv"))


def last_m50_discharge(path: Path) -> list[Row]:
    """From the last row of the rest before it."""
    table = [line.split(",") for line in path.read_text(errors="replace").splitlines()[17:]]
    last = max(i for i, row in enumerate(table) if row[0] == "13")
    first = max(i for i, row in enumerate(table[:last]) if row[0] != "13" and row[1] == "PAU")
    return [Row(float(r[3]), float(r[7]), float(r[8]), -float(r[9]) if r[0] == "13" else 0,
                float(r[13])) for r in table[first:last + 1] if r[0] == "13" or r is table[first]]


def score_m50(model: Path, rows: list[Row]) -> str:
    """The load goes on past the log's end, so that a late cut-off is seen."""
    last = rows[-1]
    longer = rows + [Row(last.time + s, 0, last.current, last.removed - last.current * s / 3600,
                         last.temperature) for s in range(5, 3600, 5)]
    voltages = predict(model, longer)
    reached = next((row for row, v in zip(longer, voltages) if v <= 2.5), longer[-1]).removed
    return f"{rms_mv(rows, voltages):5.1f} mV {100 * (reached / last.removed - 1):+5.1f} %"


def m50(folder: Path, work: Path) -> None:
    model, temperatures = work / "m50.model", (25, 10, 0)
    print("\nLG M50: RMS error, and error of the charge to 2.5 V")
    for title, fitted, judged in [
        ("C/10 and C/2 at 25 and 0 °C", [(r, t) for r in ("0p1C", "0p5C") for t in (25, 0)],
         [("0p1C", 10), ("0p5C", 10)]),
        ("all but C/2 at 10 °C", [("0p1C", t) for t in temperatures] + [("0p5C", 25), ("0p5C", 0)],
         [("0p5C", 10)]),
        ("C/10 alone", [("0p1C", t) for t in temperatures], [("0p5C", t) for t in temperatures]),
        ("C/2 alone", [("0p5C", t) for t in temperatures], [("0p1C", t) for t in temperatures]),
    ]:
        cellbench("fit", *(m50_path(folder, *test) for test in fitted), "--output", model)
        for rate, temperature in judged:
            rows = last_m50_discharge(m50_path(folder, rate, temperature))
            print(f"  {title:28} -> {'C/10' if rate == '0p1C' else 'C/2':4} at {temperature:2} °C:",
                  score_m50(model, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panasonic", type=Path, default=LOGS.parent / "panasonic",
                        metavar="FOLDER")
    parser.add_argument("--m50", type=Path, default=LOGS, metavar="FOLDER")
    parser.add_argument("--only", choices=("panasonic", "m50"))
    parser.add_argument("--seen", action="store_true",
                        help="leave out the unseen cycles, as when changing the method")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        if args.only != "m50":
            panasonic(args.panasonic, Path(work), not args.seen)
        if args.only != "panasonic":
            m50(args.m50, Path(work))


if __name__ == "__main__":
    main()
