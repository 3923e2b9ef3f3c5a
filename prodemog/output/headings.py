"""Plain headings for the columns of tables."""

import re

from prodemog.output.tables import display

_HEADINGS = {
    "r2": "R²",
    "median_r2": "Median R²",
    "r2_cumulated": "R² cumulated",
    "aicc": "AICc",
    "delta_aicc": "ΔAICc",
    "bic": "BIC",
    "delta_bic": "ΔBIC",
    "isc": "ISC",
    "isc_cumulated": "ISC cumulated",
    "mean_akaike_weight": "Mean Akaike weight",
    "chi_square": "Chi-square",
    "p_value": "p",
    "cv_error": "CV error",
    "median_cv_error": "Median CV error",
    "std_error": "Standard error",
    "scaled_std_error": "Scaled standard error",
    "win_share": "Share of wins",
    "runner_up": "Runner-up",
    "e_first": "e at first age",
    "std_dev": "Standard deviation",
    "age": "Age",
    "sex": "Sex",
    **{name: name.upper() for name in ("tfr", "asfr", "nrr", "grr", "ias")},
}


def heading(name: str) -> str:
    """Words get a capital and lose their underscores. Symbols such as lx and Lx stay as they are."""
    name = display(name)
    if name.endswith("_scaled_se"):
        return f"Scaled SE of {name.removesuffix('_scaled_se')}"
    if name in _HEADINGS or not re.fullmatch(r"[a-z][A-Za-z0-9_ ()%]*", name):
        return _HEADINGS.get(name, name)
    first, *rest = name.split("_")
    is_word = len(first) > (2 if rest else 3) and not re.search(r"\d", first)
    opening = _HEADINGS.get(first, first[0].upper() + first[1:] if is_word else first)
    return " ".join([opening, *(word.upper() if word in ("tfr", "se") else word for word in rest)])
