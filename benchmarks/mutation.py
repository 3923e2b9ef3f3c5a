"""How many small mistakes `plugin check` catches: python benchmarks/mutation.py [MUTANTS_OF_EACH_KIND [SEED [KIND …]]]

Each mutant is one of our models with one sign, factor, index or term changed. Many are just other models, as sound
as the first. `referee.py` tells those from the ones that contradict themselves or their contract, without the checks.
"""

import ast
import copy
import inspect
import multiprocessing
import os
import random
import signal
import sys
import warnings
from collections import Counter
from functools import reduce
from types import CodeType

os.environ |= {"PRODEMOG_CACHE": "off", "OPENBLAS_NUM_THREADS": "1"}

import referee
from prodemog_registry import checks_for, default_registry
from prodemog_registry.checks.watching import functions_of
from prodemog_registry.registry import KINDS

OPPOSITES = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
SECONDS = 120


def changes(node, is_index):
    """What may stand in a node's place."""
    if isinstance(node, ast.BinOp | ast.AugAssign) and type(node.op) in OPPOSITES:
        yield type(node)(**dict(ast.iter_fields(node)) | {"op": OPPOSITES[type(node.op)]()})
    if isinstance(node, ast.BinOp) and type(node.op) in OPPOSITES:
        yield node.left
        yield node.right if isinstance(node.op, ast.Add | ast.Mult) else ast.BinOp(ast.Constant(2), ast.Mult(), node)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        yield node.operand
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        yield ast.Constant(node.value + 1 if is_index or not node.value else 2 * node.value)


def sites(node, is_index=False):
    """Each node with its changes, but for those in messages and in types."""
    if isinstance(node, ast.Raise | ast.JoinedStr | ast.arguments):
        return
    yield from ((node, change) for change in changes(node, is_index))
    for child in ast.iter_child_nodes(node):
        yield from sites(child, is_index or (isinstance(node, ast.Subscript) and child is node.slice))


def functions_run_by(model):
    """The plugin's functions that the referee's trials reach, by module and qualified name."""
    found = set()

    def note(frame, event, _):
        module, code = frame.f_globals["__name__"], frame.f_code
        is_a_plugins = module.startswith(("prodemog_plugins", "prodemog_contrib")) and code.co_filename.endswith(".py")
        if event == "call" and is_a_plugins:
            found.add((module, code.co_qualname.partition(".<")[0]))

    given = referee.inputs_for(model)
    sys.setprofile(note)
    record = referee.examined(model, given)
    sys.setprofile(None)
    own = {(each.__module__, each.__qualname__) for each in functions_of(model) if inspect.isfunction(each)}
    if model.kind == "forecaster":  # The curve that it carries is another model.
        found = {each for each in found if ".forecasters." in each[0]}
    return sorted(each for each in found | own if "<" not in each[1]), given, record


def definition(tree, name):
    def inner(node, part):
        return next(each for each in node.body if getattr(each, "name", "") == part)

    return reduce(inner, name.split("."), tree)


def mutants_of(functions):
    for module, name in functions:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
        for number, (node, change) in enumerate(sites(definition(tree, name))):
            yield module, name, number, f"line {node.lineno}: {ast.unparse(node)[:60]} → {ast.unparse(change)[:60]}"


def mutate(module, name, number):
    """In place, so that every model that shares the function has the mistake."""
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    node, change = list(sites(definition(tree, name)))[number]

    class Replacing(ast.NodeTransformer):
        def visit(self, each):
            return copy.deepcopy(change) if each is node else self.generic_visit(each)

    code = compile(ast.unparse(ast.fix_missing_locations(Replacing().visit(tree))), module, "exec")
    for part in name.split("."):
        code = next(each for each in code.co_consts if isinstance(each, CodeType) and each.co_name == part)
    live = reduce(getattr, name.split("."), sys.modules[module])
    inspect.unwrap(getattr(live, "fget", getattr(live, "__func__", live))).__code__ = code


def verdict(model, mutant, given, original):
    """The referee's, and the first check that fails."""
    mutate(*mutant[:3])
    ruling = referee.ruling(original, referee.examined(model, given))
    failures = (case.check for case in checks_for(model) if case.run().status == "failed")
    return ruling, "" if ruling == referee.SAME else next(failures, "")


def apart(function, *arguments):
    """In a process of its own, so that no mutant and no cache outlives it. None if it does not end."""
    receiver, sender = multiprocessing.Pipe(False)
    if not (child := os.fork()):
        try:
            signal.alarm(SECONDS)
            sender.send(function(*arguments))
        finally:
            os._exit(0)
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return None
    finally:
        os.waitpid(child, 0)


def measure(kind, count, seed):
    """The models take turns, so that a long one does not outweigh the others."""
    chance, tally, prepared = random.Random(seed), Counter(), {}
    models = [entry.model for entry in default_registry().search(kind)]
    chance.shuffle(models)
    while models and tally["mutants"] < count:
        model = models.pop(0)
        if model not in prepared:
            functions, given, original = apart(functions_run_by, model)
            mutants = list(mutants_of(functions))
            prepared[model] = chance.sample(mutants, len(mutants)), given, original
        mutants, given, original = prepared[model]
        if not mutants:
            continue
        models.append(model)
        mutant = mutants.pop()
        ruling, check = apart(verdict, model, mutant, given, original) or (referee.RAISES, "")
        group = ruling if ruling in (referee.SAME, referee.OTHER, referee.RAISES) else "silently wrong"
        tally.update(["mutants", group, *[f"{group}, caught"] * bool(check)])
        if bool(check) == (group == referee.OTHER) and group != referee.SAME:
            told = f"failed {check}" if check else f"missed ({ruling})"
            print(f"{model.full_name} {mutant[1]}(), {mutant[3]}: {told}", file=sys.stderr, flush=True)
    return tally


def line(kind, tally):
    groups = (referee.OTHER, referee.RAISES, "silently wrong")
    caught, wrong = (sum(tally[group + ending] for group in groups[1:]) for ending in (", caught", ""))
    cells = [f"{tally[f'{group}, caught']} of {tally[group]}" for group in groups]
    return f"| {kind} | {tally['mutants']} | {tally[referee.SAME]} | {' | '.join(cells)} | {caught / wrong:.1%} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count, seed = map(int, [*sys.argv[1:3], *["150", "1"][len(sys.argv[1:3]) :]])
    referee.load()
    print("| Kind | Mutants | No change | Another model: failed | Raises: caught | Silently wrong: caught | Share |")
    tallies = []
    for kind in sys.argv[3:] or KINDS:
        tallies.append(measure(kind, count, seed))
        print(line(kind, tallies[-1]), flush=True)
    print(line("All", sum(tallies, Counter())))
