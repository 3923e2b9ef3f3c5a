"""Which curve describes which countries and decades best?

    python studies/fertility_curves.py asfrRR.txt [FOLDER]

Register at humanfertility.org and download the period rates by year and age (asfrRR.txt), for one country or all. Any
other fertility file with a year will do. The script writes to FOLDER (by default fertility-study) a paper's tables and
figures, paper.tex that sets them all, a report, and the comparison itself for `prodemog load`.
"""

import sys
from collections import Counter
from pathlib import Path

import prodemog

SUMMARY = "model,k,wins,median_rank,median_r2,beats_next"
PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{booktabs,longtable,graphicx,caption}
\begin{document}
"""


class Paper:
    """Writes each table and figure to a file of its own, and gathers the LaTeX that sets them."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.parts = folder, []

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


def main(path: str, folder: str = "fertility-study") -> None:
    rates = prodemog.read(path)
    if "year" not in rates.keys:
        raise prodemog.InputError("The study needs period rates, with a year for each schedule.")
    output = Path(folder)
    output.mkdir(parents=True, exist_ok=True)
    comparison = prodemog.compare(rates)
    comparison.save(output / "comparison.json")
    comparison.report(output / "report.html", f"python studies/fertility_curves.py {Path(path).name}")

    # More parameters nearly always fit better, so the three-parameter curves are also judged among themselves.
    simple = comparison.select(model=[name for name, fit in comparison.fits.items() if len(fit.parameters) == 3])
    country = ["country"] if "country" in rates.keys else []
    comparison.by(*country, "decade").write(output / "all-curves.csv", "best")
    simple.by(*country, "decade").write(output / "three-parameters.csv", "best")

    paper = Paper(output)
    paper.table("ranking", "All curves, in the order of their ranks.", comparison, "summary", SUMMARY)
    paper.table("ranking-simple", "Three-parameter curves, in the order of their ranks.", simple, "summary", SUMMARY)
    paper.table("ranking-bic", "All curves, ranked by BIC.", comparison.rank_by("bic"), "summary", SUMMARY)
    paper.table("decades", "The best curve in each decade.", comparison.by("decade"), "best")
    paper.table("decades-simple", "The best three-parameter curve in each decade.", simple.by("decade"), "best")
    paper.table("countries", "The best curve for each country.", comparison.by(*country), "best")

    # The longest history shows what changes over time.
    longest = {name: Counter(rates.keys[name]).most_common(1)[0][0] for name in country}
    ranked = [comparison.fits[name].select(**longest) for name in comparison.table("summary")["model"]]
    best_simple = simple.fits[simple.table("best")["model"][0]].select(**longest)
    tenth_years = sorted(set(best_simple.data.keys["year"]))[::-10]
    caption = "The best three-parameter curve in every tenth year of the longest history."
    paper.table("parameters", caption, best_simple.select(year=tenth_years), "parameters-wide")

    paper.figure("curves", "The leading curves.", comparison, "grid")
    paper.figure("pairs", "How often the best curve beats each of the others.", comparison, "pairs")
    paper.figure("winners", "The best curve for each schedule.", comparison, "winners")
    paper.figure("residuals", "What the best three-parameter curve misses.", best_simple, "heatmap")
    for mixture in [fit for fit in ranked if fit.model.components][:1]:
        paper.figure("components", "The components of the best mixture.", mixture, "components")
    paper.finish()
    print(*comparison.notes, f"The tables, the figures and paper.tex are in {output}.", sep="\n")


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except prodemog.InputError as error:
        sys.exit(str(error))
