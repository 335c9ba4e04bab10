"""In words: what kind of model this is, and what its reduction assumes."""

from symagg.algebra import tree
from symagg.derive.derivation import Case, Derivations
from symagg.derive.structure import Structure
from symagg.errors import listing
from symagg.model.parts import Group
from symagg.model.spec import Spec


def hypotheses(derivations: Derivations) -> list[str]:
    spec = derivations.spec
    kinds: dict[tuple[str, str], list[str]] = {}
    for environment in spec.environments[: 1 if spec.shares_processes else None]:
        where = "" if spec.shares_processes else f"In {environment.name}, "
        for group, structure in zip(
            environment.groups, derivations.structures(environment), strict=True
        ):
            kinds.setdefault((where, _kind(spec, group, structure)), []).append(group.name)
    if len({kind for _, kind in kinds}) == 1:
        kinds = {("", next(iter(kinds))[1]): [group.name for group in spec.groups]}
    statements = [
        f"{where + 't' if where else 'T'}he fast process {'in each of' if len(names) > 1 else 'in'} "
        f"{listing(names)} {kind}."
        for (where, kind), names in kinds.items()
    ]
    if spec.solutions:
        fixed = [name for name in spec.parameters if name in spec.solutions]
        statements.append(f"The constraints fix {listing(fixed)}.")
    summed = "v" if spec.normalization == "right" else "u"
    statements.append(f"The vectors are scaled so that {summed} sums to 1 and u·v = 1.")
    if derivations.period > 1:
        basis = "the real Jordan basis" if derivations.basis == "jordan" else "the cyclic basis"
        statements.append(
            f"The reduced matrix, in {basis}, depends on k modulo {derivations.period}."
        )
    if spec.varying or spec.environment_names:
        statements.append(_time(derivations))
    return statements


def assumptions(derivations: Derivations) -> list[str]:
    """What was assumed about which class of states dominates. It is checked at every evaluation."""
    found = []
    for environment in derivations.spec.environments:
        for group, structure in zip(
            environment.groups, derivations.structures(environment), strict=True
        ):
            if assumed := _assumption(group, structure):
                found.append(f"In {group.name}, {assumed}.")
    return list(dict.fromkeys(found))


def heading(derivations: Derivations, case: Case) -> str:
    """What sets one case apart from the model's others."""
    parts = []
    if case.environment:
        later = case.next_environment or case.environment
        following = "" if derivations.hypothesis_d else f", followed by {later}"
        parts.append(f"in environment {case.environment}{following}")
    if case.k is not None and derivations.needs_k:
        parts.append(f"for k = {case.k}")
    elif case.residue is not None and derivations.period == 2:
        parts.append(f"for {'odd' if case.residue else 'even'} k")
    elif case.residue is not None and derivations.period > 1:
        parts.append(f"for k = {case.residue} modulo {derivations.period}")
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def _kind(spec: Spec, group: Group, structure: Structure) -> str:
    periods = sorted({each.period for each in structure.dominant})
    if len(structure.classes) > 1:
        count = len(structure.dominant)
        shape = f"reducible, with {count} lasting class{'es' * (count > 1)} of states"
        shape += f" of period {listing(map(str, periods))}" * (periods != [1])
    else:
        shape = "primitive" if periods == [1] else f"irreducible with period {periods[0]}"
    if structure.stochastic:
        text = f"column-stochastic and {shape}"
    elif structure.radius == tree.ONE:
        text = f"{shape}, with 1 as its dominant eigenvalue"
    else:
        text = f"{shape}, with a spectral radius λ that need not be 1"
    changes = spec.fast_step in tree.names(*group.matrix.cells.values())
    text = f"tends within each step to a limit that is {text}" if changes else f"is {text}"
    return text + ", and survival acts at its scale" * bool(group.survival)


def _assumption(group: Group, structure: Structure) -> str:
    rivals = [each for each in structure.classes if each.period and each not in structure.dominant]
    contenders = (structure.part(each) for each in (*rivals, *structure.dominant))
    symbolic = any(tree.names(*part.cells.values()) for part in contenders)
    if structure.conservative or not (rivals and symbolic):
        return ""
    states = listing(group.states[state] for each in structure.dominant for state in each.states)
    return f"the states {states} are assumed to outgrow the others"


def _time(derivations: Derivations) -> str:
    spec = derivations.spec
    if not spec.environment_names:
        needed = (
            "U is the same at every step"
            if derivations.hypothesis_d
            else "U is taken at the next step"
        )
        return f"The model varies with time, and {needed}."
    kind = {
        None: "",
        "independent": " drawn independently",
        "markov": " in a Markov chain",
        "cycle": " in a cycle",
    }
    opening = (
        f"There are {len(spec.environments)} environments{kind[spec.process and spec.process.kind]}"
    )
    if derivations.hypothesis_d:
        return f"{opening}. U is the same in all (hypothesis D), so each has one reduced matrix."
    return (
        f"{opening}. U may differ between them (hypothesis D does not hold), so each pair of a "
        "present and a next environment has a reduced matrix."
    )
