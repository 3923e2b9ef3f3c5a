"""Where does a fertility curve win, and is it any use?

    python studies/fertility_curves.py asfrRR.txt [FOLDER [MODEL]]

Register at humanfertility.org and download the period rates by year and age (asfrRR.txt), for one country or all. Any
other file of single years of age will do. MODEL is a name or a .py file, by default slackened-reproduction. The script
writes to FOLDER (by default fertility-study) a paper's tables and figures, paper.tex that sets them under the verdict,
a report, and the comparison itself for `prodemog load`.
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

import prodemog

SUMMARY = "model,k,wins,rank_in_size,median_error,beats_next"
TRIAL = "model,k,wins,rank_in_size,median_trial_error,beats_next"
MOST_TRIED = 200  # Schedules. Each is fitted to nine samples.
PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{booktabs,longtable,graphicx,caption}
\begin{document}
"""


class Paper:
    """Writes each table and figure to a file of its own, and gathers the LaTeX that sets them."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.parts = folder, []

    def text(self, sentences: Sequence[str]) -> None:
        self.parts.append(re.sub(r"[%_&#$]", r"\\\g<0>", " ".join(sentences)).replace("--", "-{}-"))

    def table(self, file: str, caption: str, result: prodemog.Result, name: str, keep: str | None = None) -> None:
        result.write(self.folder / f"{file}.tex", name, keep=keep)
        if "longtable" in (self.folder / f"{file}.tex").read_text(encoding="utf-8"):  # It cannot float.
            self.parts.append(rf"\clearpage\captionof{{table}}{{{caption}}}\input{{{file}}}")
        else:
            self.parts.append(rf"\begin{{table}}[htp]\centering\caption{{{caption}}}\input{{{file}}}\end{{table}}")

    def figure(self, file: str, caption: str, result: prodemog.Result, name: str) -> None:
        if name in result.figures:
            result.write(self.folder / f"{file}.pdf", name)
            picture = rf"\includegraphics[width=\linewidth,height=0.9\textheight,keepaspectratio]{{{file}}}"
            self.parts.append(rf"\begin{{figure}}[htp]\centering{picture}\caption{{{caption}}}\end{{figure}}")

    def finish(self) -> None:
        (self.folder / "paper.tex").write_text(PREAMBLE + "\n".join([*self.parts, r"\end{document}", ""]))


def main(path: str, folder: str = "fertility-study", model: str = "slackened-reproduction") -> None:
    rates, output = prodemog.read(path), Path(folder)
    output.mkdir(parents=True, exist_ok=True)
    comparison = prodemog.compare(rates, ["all", model], focus=model)
    comparison.save(output / "comparison.json")
    comparison.report(
        output / "report.html", f"python studies/fertility_curves.py {Path(path).name} {output.name} {model}"
    )

    paper = Paper(output)
    paper.text(comparison.lead)
    paper.table("ranking", "All curves, in their order head to head.", comparison, "summary", SUMMARY)
    paper.table("verdict", "How often the curve beats each rival.", comparison, "verdict", "rival,k,share,lower,upper")
    paper.figure("size", "Error against the number of parameters.", comparison, "frontier")
    paper.figure("where", "Where the curve beats its chief rivals.", comparison, "where")
    paper.figure("ages", "Fitted over observed fertility, by age.", comparison, "ages")
    paper.figure("curves", "The curve beside the leading ones.", comparison, "grid")
    paper.figure("winners", "The best curve for each schedule.", comparison, "winners")

    # A plain function has no usual ranges, so see whether its rivals' are what holds them back.
    some = rates.take(list(range(0, len(rates), 1 + len(rates) // MOST_TRIED)))
    free = prodemog.compare(some, ["all", model], focus=model, ranges=False)
    paper.table("free", f"All curves without their usual ranges, on {len(some)} schedules.", free, "summary", SUMMARY)
    trials = {
        "groups": "five-year groups",
        "sample=30": "30 women of each age",
        "sample=1000": "1,000 women of each age",
    }
    for trial, words in trials.items():
        tried = prodemog.compare(some, ["all", model], focus=model, trial=trial)
        paper.table(trial.replace("=", "-"), f"The same schedules, fitted to {words}.", tried, "summary", TRIAL)
    paper.finish()
    print(*comparison.lead, f"The tables, the figures and paper.tex are in {output}.", sep="\n")


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except prodemog.InputError as error:
        sys.exit(str(error))
