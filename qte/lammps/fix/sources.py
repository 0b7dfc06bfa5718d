"""Where `fix … qte` finds the parameters and the element of each type."""

from dataclasses import dataclass
from typing import Any

from qte.errors import InputError
from qte.lammps.fix.kinds import Kinds, names_of_types
from qte.lammps.fix.options import Options
from qte.lammps.fix.parameter_file import ParameterFile
from qte.lammps.fix.parameters import by_kind, element_of
from qte.lammps.pair_traits.base import PairTraits, Values
from qte.lammps.pair_traits.reaxff import REAXFF_FORM, needs_a_taper
from qte.parameters import Parameters


@dataclass(frozen=True)
class Source:
    parameters: Parameters
    kinds: Kinds
    name: str  # for the log
    is_like_replaced: bool  # the Coulomb form is that of the fix that qte replaces


@dataclass(frozen=True)
class Files:
    """The files that the fix names."""

    parameters: ParameterFile | None
    gaussians: ParameterFile | None
    are_from_flags: bool  # the parameters are those of `qte lmp --parameters`


def source_of(
    options: Options, files: Files, style: PairTraits, uses_elements: bool, defaults: Parameters | None
) -> Source:
    """Find the parameters: by type, in a table or the pair style, or by name, in a file or `defaults`."""
    file = files.parameters
    path, named = (file.path, file.named_parameters()) if file else (None, None)
    is_by_type = named is None if file else bool(style.parameters_by_type())
    needs_elements = not is_by_type or uses_elements
    names, type_errors = _names(options, style, named, needs_elements)
    labels = named.labels if named else {}
    elements = [name and labels.get(name, name) for name in names]

    values: list[Values | None]
    if file and is_by_type:
        values, whole = file.values_by_type(elements, type_errors)
        common, origin = _common(whole), file.path
    elif is_by_type:
        values, common = _of_pair_style(style, names), style.common_parameters()
        origin = f"pair_style {style.pair.style}"
    elif options.replaced and not (path or style.is_charge_model):
        raise InputError(f"fix {options.replaced} takes its parameters from a pair style that is not there")
    else:
        whole = named or defaults or Parameters.default()
        values = [_look_up(whole, name, number, type_errors) for number, name in enumerate(names, 1)]
        common, origin = (
            _common(whole),
            path or (f"pair_style {style.pair.style}" if style.is_charge_model else "qte's table"),
        )

    is_like_replaced = bool(options.replaced)
    if options.taper and files.are_from_flags:
        is_like_replaced = needs_a_taper(common["coulomb_form"], values, is_by_type)
    if options.taper and is_like_replaced:
        common["coulomb_form"] = REAXFF_FORM | options.taper
    elif path:
        common["coulomb_form"] = style.coulomb_form_for(common["coulomb_form"], values, is_by_type)
    if files.gaussians:
        values = files.gaussians.add_gaussians(elements, values)
    parameters, kinds = by_kind(elements, values, common)
    return Source(parameters, Kinds(kinds, type_errors), origin, is_like_replaced)


def _names(
    options: Options, style: PairTraits, named: Parameters | None, needs_elements: bool
) -> tuple[list[str | None], dict[int, str]]:
    """Each type's element or label, and what to say of those whose element is not known."""
    n_types, spellings = len(style.setup.masses), style.pair.elements
    if options.types:
        return names_of_types(options.types, n_types, named), {}
    names: list[str | None] = []
    type_errors = {}
    for number in range(1, n_types + 1):
        spelled = spellings[number - 1] if spellings else ""
        if spelled == "NULL" and not (options.ignores_hybrid and options.parameters):
            names.append(None)
        elif named and spelled in named.labels:
            names.append(spelled)
        else:
            names.append(element_of(number, style) or (None if needs_elements else "H"))
            if names[-1] is None:
                type_errors[number] = (
                    f"neither pair_coeff nor its mass tells the element of type {number}: name the elements "
                    "with the keyword `types` of fix qte"
                )
    return names, type_errors


def _of_pair_style(style: PairTraits, names: list[str | None]) -> list[Values | None]:
    values = style.parameters_by_type()
    for number, (name, own) in enumerate(zip(names, values, strict=True), 1):
        if name and not own:
            raise InputError(
                f"type {number} is NULL for pair_style {style.pair.style}, so it has no parameters as {name}"
            )
    return values


def _look_up(
    parameters: Parameters, name: str | None, number: int, type_errors: dict[int, str]
) -> Values | None:
    try:
        return {key: value for key, value in parameters[name].items() if key != "element"} if name else None
    except InputError as error:
        type_errors[number] = f"type {number}: {error}"
        return None


def _common(parameters: Parameters) -> dict[str, Any]:
    return {"coulomb_form": parameters.coulomb_form, "bond_softness": parameters.bond_softness}
