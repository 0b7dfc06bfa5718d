"""`fix ID group qte MODEL keyword value …`, and the fixes that `qte lmp --model` replaces."""

import warnings
from typing import Any

import numpy as np

from qte._advice import Advice
from qte._run.run import Run
from qte._run.settings import Settings
from qte._types import Bools
from qte.errors import InputError, QteWarning, as_warning
from qte.force_fields.force_field import ForceField
from qte.interactions.coulomb_terms import levelling_for
from qte.lammps import refusals
from qte.lammps.compiled.host import Host
from qte.lammps.fix.charge_fix import ChargeFix
from qte.lammps.fix.history import hand_over
from qte.lammps.fix.ions import IN_FLIGHT, are_in_flight
from qte.lammps.fix.kinds import names_of_types
from qte.lammps.fix.options import options_of
from qte.lammps.fix.parameter_file import ParameterFile
from qte.lammps.fix.plan import SKIN, Plan, plan_added_terms
from qte.lammps.fix.sources import Files, Source, source_of
from qte.lammps.own_pair_styles.style import OwnStyle
from qte.lammps.pair_traits import PairTraits
from qte.lammps.setup import Setup
from qte.parameters.masses import symbol_of_mass

_KEEP = Advice(fix="`start keep`", lmp="--start keep")


class KeywordFix(ChargeFix):
    def __init__(self, host: Host, flags: dict[str, Any]) -> None:
        """`flags` are the options that the command line has set."""
        setup = host.setup()
        refusals.check_box(setup)
        name, group, *words = setup.words
        self._options = options = options_of(words, len(setup.masses), flags)
        super().__init__(host, options.make_model())
        self.way = "lmp" if "model" in flags else "fix"
        if not setup.has_charges:
            raise InputError("the fix needs an atom style with charges, such as `atom_style charge`")
        if self.model.needs_fragments and not setup.has_molecules:
            raise InputError("the model fragments takes them from the molecule IDs: use atom_style full")
        parameters, gaussians = (
            ParameterFile.read(path, host.comm) if path else None
            for path in (options.parameters, options.gaussians)
        )
        self._files = Files(parameters, gaussians, are_from_flags="parameters" in flags)
        if options.replaced:
            host.log(
                f"{options.model} replaces fix {name} ({words[0]}) on group {group}, with its parameters and "
                "taper. It solves at every step, with qte's tolerance and output"
            )
        elif flags:
            host.log(
                f"the command line sets {', '.join(f'{k} {v}' for k, v in flags.items())} for fix {name}"
            )
        if options.dropped:
            host.log(f"fix {name} drops what does not apply to {options.model}: {', '.join(options.dropped)}")

    def tell(self, warning: QteWarning) -> None:
        self.host.log(str(warning), is_warning=True)

    def expects_charges(self) -> bool:
        return self._options.start == "keep"

    def can_take(self, force_field: ForceField, entries: list[str | None]) -> bool:
        given = self._options.types
        return not self._options.parameters and (
            not given or names_of_types(given, len(entries), None) == entries
        )

    def begin_anew(self, setup: Setup) -> None:
        if self._options.start == "zero":
            self.identity.register(self.identity.newcomers(counts_set_charges=False))
            group = self.host.in_group(self.host.view.group_bit)
            group &= ~self._ions_in_flight(group)
            if self._options.keeps_net_charge:
                self.identity.pool(group)
            net = self.identity.background
            but = f", but for its net charge of {net:g} e" if net else ""
            self.host.log(f"the charges of group {setup.words[1]} start from zero{but}")
            self.identity.start_from_zero(group)

    def make_plan(self, style: PairTraits) -> Plan:
        options, host = self._options, self.host
        own_style: OwnStyle | None = host.listener(style.pair.serial)
        force_field = own_style and own_style.force_field
        defaults = force_field.parameters if force_field and style.is_charge_model else None
        with warnings.catch_warnings(record=True, action="always") as caught, host.comm.agree():
            source = source_of(options, self._files, style, self.model.uses_elements, defaults)
            settings = Settings.from_arguments(
                model=self.model,
                parameters=source.parameters,
                coulomb=None,
                field=None,
                mirror=options.mirror,
                total_charge=options.total_charge,
                tolerance=options.tolerance,
                max_iterations=options.maxiter,
                skin=SKIN,
                force_field=own_style.force_field_for(source.kinds) if own_style else None,
                is_levelled=not style.is_charge_model,
            )
        for warning in caught or ():
            self.warn(as_warning(warning.message))
        run = self._run_with(settings, source)
        self._warn_of_mismatches(style, settings, source)
        supplies_plain = not (style.has_electrostatics_of(settings) or source.is_like_replaced)
        terms = plan_added_terms(run, style, source.kinds, supplies_plain)
        return Plan(
            run,
            style,
            source.kinds,
            terms,
            options.potential,
            options.dt,
            options.field_scale,
            counts_starting_charges=self._counts_starting_charges(),
            keeps_net_charge=options.keeps_net_charge
            and not (self.model.keeps_starting_charges or options.drain),
            drain=options.drain,
            ignores_hybrid=options.ignores_hybrid,
            shares_layout=settings.force_field is not None,
        )

    def _counts_starting_charges(self) -> bool:
        """LAMMPS's fixes keep their group neutral. So does one in their place, if nothing speaks of ions."""
        options = self._options
        has_ions = self.model.keeps_starting_charges or options.drain is not None or options.start == "keep"
        return has_ions or options.keeps_net_charge or not options.replaced

    def _ions_in_flight(self, group: Bools) -> Bools:
        """The lone atoms with a round charge. They keep it, as they would after a restart file."""
        host, identity = self.host, self.identity
        ions = group & (identity.charges != 0) & identity.have_round_charges()
        n_ions, n_atoms = host.comm.sum([ions.sum(), group.sum()]).tolist()
        if not (n_ions and self._counts_starting_charges()):
            return np.zeros_like(group)
        in_flight = are_in_flight(host, ions)
        if n_in_flight := int(host.comm.total(in_flight.sum())):
            host.log(f"ions with no atom within {IN_FLIGHT:g} Å keep their charge: {n_in_flight} in all")
        if 0 < n_ions - n_in_flight < n_atoms / 2 and not self._options.keeps_net_charge:
            self.warn(
                f"{n_ions - n_in_flight} of the atoms look like ions, but lose their charge: `set` it after "
                f"the fix{_KEEP.after(', or give ')}"
            )
        return in_flight

    def _run_with(self, settings: Settings, source: Source) -> Run:
        last = self.plan and self.plan.run
        if last and last.settings == settings and last.context.threads == self.host.view.threads:
            return last
        self.host.log(
            f"types {' '.join(n or 'NULL' for n in source.kinds.names)}, parameters from {source.name}"
        )
        names = list(dict.fromkeys(filter(None, source.kinds.names)))
        if settings.is_levelled and (
            levelling := levelling_for(settings.coulomb, settings.parameters, names)
        ):
            self.host.log(f"in a hard collision the Coulomb term levels off: {levelling.describe()}")
        run = Run(self.host.comm, settings, self.host.view.threads)
        if last and self.model.has_history:
            hand_over(last, run)
        return run

    def _warn_of_mismatches(self, style: PairTraits, settings: Settings, source: Source) -> None:
        options, setup = self._options, style.setup
        differing = [] if options.replaced else style.differing_types(settings, source.kinds.names)
        if differing and style.has_electrostatics_of(settings):
            self.warn(
                f"χ, J or γ of {' '.join(differing)} is not the force field's, so the charges do not "
                "minimise ReaxFF's energy"
            )
        is_table = self._files.parameters and not self._files.parameters.named_parameters()
        if is_table and not (options.replaced or options.types) and "NULL" in style.pair.elements:
            self.warn(
                f"type {style.pair.elements.index('NULL') + 1} is NULL in pair_coeff, so its atoms keep "
                "their q whatever the table has. To solve for them too, name all elements with `types`"
            )
        if options.potential and not (self.model.is_metallic and settings.coulomb.summation == "exact"):
            self.warn(
                f"{options.model} with the summation {settings.coulomb.summation!r} cannot carry charge "
                "between electrodes as a capacitor does: for that, `potential` needs qeq and the exact sum"
            )
        if not self.model.uses_elements or options.types:
            return
        for number, (name, mass) in enumerate(zip(source.kinds.names, setup.masses, strict=True), 1):
            if name and (by_mass := symbol_of_mass(mass)) not in (None, name.split(".")[0]):
                self.warn(
                    f"type {number} gets the orbital of {name}, but has the mass of {by_mass}: check `types`"
                )
