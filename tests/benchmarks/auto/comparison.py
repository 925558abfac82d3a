"""Stored scores, and whether new ones have fallen from them. Scores are keyed "family/case"."""

import json
from pathlib import Path
from statistics import fmean

from tests.benchmarks.auto.plants import SUSPECT

STORED = Path(__file__).with_name("scores.json")
# In points of fit or of the gain's error:
FAMILY_FALL = 1.0  # of one family's mean
TOTAL_FALL = 0.2  # of the mean of all that were run
_ROUNDING = 0.015
WRONG, RIGHT = 20.0, 5.0  # a wrong model is further than this from the truth; a right one, nearer


def load(path):
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def store(path, scores):
    lines = [f"{json.dumps(name)}: {json.dumps(score)}" for name, score in scores.items()]
    new = path.with_name(path.name + ".new")
    new.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    new.replace(path)


def family_of(name):
    return name.split("/")[0]


def summary(scores, names):
    """Mean fit and gain's error; and counts of wrong models undoubted, and right ones doubted."""
    totals = {"fit": fmean(scores[name]["fit"] for name in names)}
    if known := [name for name in names if "gain" in scores[name]]:
        totals |= {"gain": fmean(scores[name]["gain"] for name in known), "silent": 0, "alarms": 0}
    for name in known:
        miss = max(100 - scores[name]["fit"], scores[name]["gain"])
        if not scores[name]["doubts"]:
            totals["silent"] += miss > WRONG
        elif family_of(name) not in SUSPECT:
            totals["alarms"] += miss < RIGHT
    return totals


def falls(stored, scores):
    """A sentence for each way in which `scores` are worse. A case that is not stored is one."""
    found = [f"{name} has no stored score" for name in scores if name not in stored]
    for group, names in _groups([name for name in scores if name in stored]).items():
        old, new = summary(stored, names), summary(scores, names)
        margin = TOTAL_FALL if group == "all" else FAMILY_FALL
        for key in new:
            worse = old[key] - new[key] if key == "fit" else new[key] - old[key]
            if worse > (margin if key in ("fit", "gain") else 0):
                found.append(f"{group}: {key} went from {old[key]:.4g} to {new[key]:.4g}")
    return found


def changes(stored, scores):
    """A line for each case that differs by more than rounding, for better or worse."""
    lines = []
    for name in (name for name in scores if name in stored):
        pairs = {key: (stored[name][key], new) for key, new in scores[name].items()}
        if differences := [
            f"{key} {old} -> {new}"
            for key, (old, new) in pairs.items()
            if (abs(new - old) > _ROUNDING if isinstance(new, float) else new != old)
        ]:
            lines.append(f"{name}: {'; '.join(differences)}")
    return lines


def table(stored, scores):
    """A line for each family, with any change from the stored figure in brackets."""
    lines = [["", "cases", "fit", "gain", "silent", "alarms"]]
    for group, names in _groups(scores).items():
        old = new = summary(scores, names)
        if stored.keys() >= set(names):
            old = summary(stored, names)
        lines.append([group, str(len(names))])
        for key, value in new.items():
            change = round(value - old[key], 1)
            lines[-1].append(str(round(value, 1)) + f" ({change:+})" * bool(change))
    return [f"{first:20}" + "".join(f"{cell:>13}" for cell in rest) for first, *rest in lines]


def _groups(names):
    groups = {}
    for name in names:
        groups.setdefault(family_of(name), []).append(name)
    return groups | ({"all": list(names)} if len(groups) > 1 else {})
