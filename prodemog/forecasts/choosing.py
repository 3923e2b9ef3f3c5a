"""Which forecaster a name means. A curve or a link means the forecaster that carries it forward."""

import re
from collections.abc import Iterable, Sequence

from attrs import evolve

from prodemog.arguments import listed_models, say_what_all_leaves_out
from prodemog_core.arrays import Values
from prodemog_core.data.ages import Ages
from prodemog_core.errors import InputError, choose, notice, unknown
from prodemog_core.forecasting.jobs import Method
from prodemog_core.models.base import Model
from prodemog_core.models.curves import Curve
from prodemog_core.models.distributions import SCIPY, is_from_scipy
from prodemog_core.models.forecasters import Forecaster
from prodemog_core.models.links import RelationalLink
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.building import Labelled, Mixture, names_a_file, parsed
from prodemog_registry.registry import ModelName, called

DEFAULT, LINK = "default", "-link"
_KINDS = ("forecaster", "curve", "relational-link")
"""In the order in which they claim a name."""


Years = int | str | Iterable[int]
"""A year, several, or a text such as "1918,2020-2022"."""


def skipped_years(given: Years | None) -> tuple[int, ...]:
    texts = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    years: set[int] = set()
    for text in () if given is None else texts:
        span = re.fullmatch(r"(\d{1,4})(?:\s*[-–:]\s*(\d{4}))?", str(text).strip())
        if not span or int(span[1]) > int(span[2] or span[1]):
            raise InputError(
                f"{option('skip_years')} takes years and ranges of them, as in 1918,2020-2022, not '{text}'."
            )
        years.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return tuple(sorted(years))


def chosen_method(model: ModelName | None, subject: str, given: Values | None, for_cohorts: bool = False) -> Method:
    pairs = _pairs(_default(subject, for_cohorts) if model is None or model == DEFAULT else model, subject)
    if len(pairs) > 1:
        raise InputError(f"'{model}' could mean any of {', '.join(_name(*pair) for pair in pairs)}. Name one.")
    return _with_values({_name(*pairs[0]): pairs[0]}, given or {})[0]


def chosen_methods(
    models: ModelName | Sequence[ModelName] | None, subject: str, given: Values | None, ages: Ages
) -> list[Method]:
    """By default the subject's forecasters; failing which, its curves."""
    installed, names = _installed(subject), listed_models(models)
    if models is None:
        installed = [each for each in installed if isinstance(each[0], Forecaster)] or installed
    if "all" in names:
        say_what_all_leaves_out(names, _KINDS[:1] if models is None else _KINDS, [subject])
    pairs: dict[str, _Pair] = {}
    for wanted in names:
        group = [model for model, distribution in installed if wanted in ("all", distribution)]
        chosen: Sequence[ModelName] = _for_ages(group, ages) if group else [wanted]
        for pair in [pair for each in chosen for pair in _pairs(each, subject)]:
            if pairs.setdefault(_name(*pair), pair) != pair:
                raise InputError(f"Two of the models are called {_name(*pair)}. Give each its own name.")
    if not pairs:
        raise InputError(f"There are no models to try. Name some with {option('models')}.")
    return _with_values(pairs, given or {})


def _for_ages(models: Sequence[Model], ages: Ages) -> list[Model]:
    unsuited = [model for model in models if isinstance(model, Forecaster) and not model.applies_to(ages)]
    for model in unsuited:
        notice(f"Left out {model.name}, which is for ages from {model.from_age:g}.")
    return [model for model in models if model not in unsuited]


_Pair = tuple[Forecaster, Curve | RelationalLink | None]


def _installed(subject: str) -> list[tuple[Model, str]]:
    """The models that can forecast this subject by their own name, each with its distribution."""
    return [
        (entry.model, entry.plugin.distribution)
        for kind in _KINDS
        for entry in default_registry().search(kind)
        if entry.model.subject == subject and not (isinstance(entry.model, Forecaster) and entry.model.carries_models)
    ]


def _ours() -> list[Forecaster]:
    entries = default_registry().search("forecaster")
    return [e.model for e in entries if isinstance(e.model, Forecaster) and e.plugin.distribution == "prodemog"]


def _default(subject: str, for_cohorts: bool = False) -> Forecaster:
    for role in ("cohorts", True) if for_cohorts else (True,):
        for forecaster in _ours():
            if (forecaster.is_default, forecaster.subject) == (role, subject):
                return forecaster
    raise InputError(
        f"There is no default forecaster of {subject}. Name a forecaster or a curve with {option('model')}."
    )


def _carrier(subject: str) -> Forecaster:
    carriers = sorted((each for each in _ours() if each.carries_models), key=lambda each: each.subject != subject)
    if not carriers:
        raise InputError("The forecaster that carries curves and links forward is switched off. See PRODEMOG_DISABLE.")
    return carriers[0]


def _pairs(name: ModelName, subject: str) -> list[_Pair]:
    """A + after a forecaster gives it what to carry. Between curves it makes a mixture."""
    built = parsed(name)
    if isinstance(built, Labelled):
        return [_labelled(pair, built.label) for pair in _pairs(built.model, subject)]
    is_joined = isinstance(name, str) and isinstance(built, Mixture)
    if is_joined and not all(isinstance(_matches(part, subject)[0], Curve) for part in built.parts):
        carrier, carried = _matches(built.parts[0], subject)[0], _matches(built.parts[1], subject)[0]
        if isinstance(carried, Curve) and built.parts[2:]:
            carried = _matches(Mixture(built.parts[1:]), subject)[0]
        is_carried = isinstance(carried, Curve) or (isinstance(carried, RelationalLink) and not built.parts[2:])
        if not (isinstance(carrier, Forecaster) and carrier.carries_models and is_carried):
            raise InputError(
                f"In {name}, the first must be a forecaster that carries models, the second a curve or link."
            )
        assert isinstance(carried, Curve | RelationalLink)
        return [(carrier, carried)]
    pairs: list[_Pair] = []
    for model in _matches(name, subject):
        if isinstance(model, Curve | RelationalLink):
            pairs.append((_carrier(subject), model))
        elif isinstance(model, Forecaster) and not model.carries_models:
            pairs.append((model, None))
        else:
            raise InputError(f"{model.name} carries a curve or a link forward. Name one too, as in {model.name}+CURVE.")
    return pairs


def _labelled(pair: _Pair, label: str) -> _Pair:
    forecaster, carried = pair
    return (forecaster, evolve(carried, name=label)) if carried else (evolve(forecaster, name=label), None)


def _is_a_built_curve(name: ModelName) -> bool:
    return isinstance(parsed(name), Mixture) or is_from_scipy(name) or str(name).startswith(f"{SCIPY}:")


def _matches(name: ModelName, subject: str) -> list[Model]:
    registry = default_registry()
    if _is_a_built_curve(name):
        return [registry.find(name, "curve", subject).model]
    if name == DEFAULT:
        return [_default(subject)]
    is_a_name = isinstance(name, str) and not names_a_file(name)
    if isinstance(name, str) and is_a_name:
        is_known = ":" in name or called(name, registry.search())
        if not is_known and called(name.lower().removesuffix(LINK), registry.search()):
            return [registry.find(name[: -len(LINK)], "relational-link", subject).model]
        if not is_known and not registry.problems:
            raise unknown("model", name, [_own_name(model) for model, _ in _installed(subject)])
    found = [entry.model for entry in registry.matches(name)]
    suited = [model for kind in _KINDS for model in found if (model.kind, model.subject) == (kind, subject)]
    if not suited:
        raise InputError(
            f"{found[0].full_name} is a {found[0].subject} {found[0].kind}, but these data need a {subject} "
            "forecaster, curve or link. See `prodemog models`."
        )
    return suited[:1] if is_a_name else suited


def _own_name(model: Model) -> str:
    return model.name + LINK * isinstance(model, RelationalLink)


def _name(forecaster: Forecaster, carried: Model | None) -> str:
    if carried is None:
        return forecaster.name
    return _own_name(carried) if forecaster in _ours() else f"{forecaster.name}+{_own_name(carried)}"


def _names_in(model: Model) -> list[str]:
    return [*model.declared, *model.current_names]


def _with_values(pairs: dict[str, _Pair], given: Values) -> list[Method]:
    """A value is named with its model, as lee-carter.adjust. Named alone, it goes to every model that has it."""
    declared = {name: [key for model in pair if model for key in _names_in(model)] for name, pair in pairs.items()}
    renamed = {alias: name for name, pair in pairs.items() for alias in (pair[1] or pair[0]).aliases}
    own: dict[str, dict[str, object]] = {name: {} for name in pairs}
    for key, value in sorted(given.items(), key=lambda item: "." in item[0]):
        owner, _, name = key.rpartition(".")
        owner = owner if owner in pairs else renamed.get(owner, owner)
        owners = [choose("model", owner, pairs)] if owner else list(pairs)
        if not (takers := [each for each in owners if name in declared[each]]):
            raise unknown("setting", name, [item for each in owners for item in declared[each]])
        for taker in takers:
            own[taker][name] = value
    return [_method(name, *pair, own[name]) for name, pair in pairs.items()]


def _method(name: str, forecaster: Forecaster, carried: Curve | RelationalLink | None, given: Values) -> Method:
    settings = {key: value for key, value in given.items() if key in _names_in(forecaster)}
    others = {key: value for key, value in given.items() if key not in settings}
    return Method(name, forecaster, forecaster.values(settings), carried, carried.values(others) if carried else {})
