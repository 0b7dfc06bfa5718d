"""Where `fix … qte` finds the parameters and the element of each type."""

from dataclasses import dataclass
from typing import Any

from qte.errors import InputError
from qte.lammps.fix import force_field
from qte.lammps.fix.force_field import Values
from qte.lammps.fix.kinds import Kinds, names_of_types
from qte.lammps.fix.options import Options
from qte.lammps.setup import PairStyle, Setup
from qte.parameters import Parameters


@dataclass(frozen=True)
class Source:
    parameters: Parameters
    kinds: Kinds
    name: str  # for the log


def source_of(options: Options, setup: Setup, uses_elements: bool) -> Source:
    """Parameters come by type, from a table or the pair style, or by name, from a file or qte's own."""
    path = options.parameters and force_field.located(options.parameters)
    pair = force_field.charge_style(setup)
    named = force_field.named_parameters(path) if path else None
    is_by_type = named is None if path else bool(pair and pair.values)
    needs_elements = not is_by_type or uses_elements
    names, doubts = _names(options, setup, named, needs_elements)
    labels = named.labels if named else {}
    elements = [name and labels.get(name, name) for name in names]

    values: list[Values | None]
    if path and is_by_type:
        values, whole = force_field.values_in_table(path, elements)
        common, origin = _common(whole), path
    elif pair and is_by_type:
        values, origin = _of_pair_style(pair, names), f"pair_style {pair.style}"
        form = force_field.coulomb_form_of(pair, setup.has_kspace)
        common = {"coulomb_form": form, "bond_softness": pair.values.get("bond_softness")}
    elif options.replaced and not (path or setup.pair("comb3")):
        raise InputError(f"fix {options.replaced} takes its parameters from a pair style that is not there")
    else:
        whole = named or Parameters.default()
        values = [_found(whole, name, number, doubts) for number, name in enumerate(names, 1)]
        common, origin = _common(whole), path or ("COMB3" if setup.pair("comb3") else "qte's table")

    if options.taper:
        common["coulomb_form"] = force_field.REAXFF_FORM | options.taper
    elif path and (reaxff := setup.pair("reax")):
        reaxffs = force_field.coulomb_form_of(reaxff)
        common["coulomb_form"] = _form_beside_reaxff(common["coulomb_form"], values, is_by_type, reaxffs)
    if options.gaussians:
        values = force_field.with_gaussians(force_field.located(options.gaussians), elements, values)
    parameters, kinds = force_field.by_kind(elements, values, common)
    return Source(parameters, Kinds(kinds, doubts), origin)


def _names(
    options: Options, setup: Setup, named: Parameters | None, needs_elements: bool
) -> tuple[list[str | None], dict[int, str]]:
    """Each type's element or label, and what to say of those whose element is not known."""
    if options.types:
        return names_of_types(options.types, len(setup.masses), named), {}
    pair = force_field.charge_style(setup)
    names: list[str | None] = []
    doubts = {}
    for number in range(1, len(setup.masses) + 1):
        spelled = pair.elements[number - 1] if pair else ""
        if spelled == "NULL":
            names.append(None)
        elif named and spelled in named.labels:
            names.append(spelled)
        else:
            names.append(force_field.element_of(number, setup) or (None if needs_elements else "H"))
            if names[-1] is None:
                doubts[number] = (
                    f"neither pair_coeff nor its mass tells the element of type {number}: name the elements "
                    "with the keyword `types` of fix qte"
                )
    return names, doubts


def _of_pair_style(pair: PairStyle, names: list[str | None]) -> list[Values | None]:
    values = force_field.values_of(pair)
    for number, (name, own) in enumerate(zip(names, values, strict=True), 1):
        if name and not own:
            raise InputError(
                f"type {number} is NULL for pair_style {pair.style}, so it has no parameters as {name}"
            )
    return values


def _found(parameters: Parameters, name: str | None, number: int, doubts: dict[int, str]) -> Values | None:
    try:
        return {key: value for key, value in parameters[name].items() if key != "element"} if name else None
    except InputError as error:
        doubts[number] = f"type {number}: {error}"
        return None


def _common(parameters: Parameters) -> dict[str, Any]:
    return {"coulomb_form": parameters.coulomb_form, "bond_softness": parameters.bond_softness}


def _form_beside_reaxff(
    form: dict[str, Any], values: list[Values | None], is_table: bool, reaxffs: dict[str, Any]
) -> dict[str, Any]:
    """Shielded parameters that bring no taper of their own get the force field's."""
    is_shielded = form.get("kernel") == "shielded" if form else all("gamma" in own for own in values if own)
    return reaxffs if is_shielded and (is_table or not form) else form
