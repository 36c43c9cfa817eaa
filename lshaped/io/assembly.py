"""From the files and the options to an instance, or to one refusal with all their problems."""

from __future__ import annotations

import logging
from dataclasses import replace

from lshaped.core.instance import WARNING, Instance
from lshaped.core.new_days import no_estimate
from lshaped.io.benchmarks import solomon_cordeau as rows
from lshaped.io.benchmarks.jabali import is_jabali, parse_jabali
from lshaped.io.benchmarks.vrplib import parse_vrplib
from lshaped.io.benchmarks.vrplib_syntax import is_vrplib
from lshaped.io.draft import Draft, Fleet, WorkingDay, faults_at, waive, warning
from lshaped.io.json.instance import parse_instance
from lshaped.io.json.values import is_json, parse_json
from lshaped.io.labels import Labels
from lshaped.io.loads import further_measures, with_access, with_fleet
from lshaped.io.matrix import distance_matrix
from lshaped.io.options import InputOptions
from lshaped.io.past_days import past_days, with_history
from lshaped.io.places import place_fields, with_place_options
from lshaped.io.planner.customers import NO_DEPOT
from lshaped.io.planner.distance_table import Distances
from lshaped.io.planner.fleet import read_fleet
from lshaped.io.planner.history import History
from lshaped.io.planner.tables import PlannerFiles, with_distances
from lshaped.io.steps import capacity_doubts, demand_model, exact_unit, whole_steps
from lshaped.io.tables.layout import Reading
from lshaped.io.tables.opening import loaded
from lshaped.io.tables.overrules import option
from lshaped.io.tables.table import TableSource
from lshaped.io.text import Text, count, listing, pasted
from lshaped.io.working_day import check_times, with_times
from recourse.demand import Demand, ScenarioDemand
from recourse.errors import InputError

logger = logging.getLogger("lshaped")

SCENARIOS = 1000

_AS_DRAFTED = ("name", "geographic", "refill_at", "unload_at", "one_day")
_LAYOUTS = (
    (rows.is_solomon, rows.parse_solomon),
    (is_jabali, parse_jabali),
    (rows.is_cordeau, rows.parse_cordeau),
)
_VRPLIB_SUFFIXES = (".vrp", ".svrp", ".tsp", ".atsp", ".vrptw")


def read_instance(source: TableSource, options: InputOptions, reading: Reading) -> Instance:
    """`read`, which leaves in ``reading`` how it took each table, whether or not it is refused."""
    try:
        with reading.attempt():
            instance = _instance(source, options, reading)
        reading.refuse_problems()
    except InputError as error:
        raise InputError(f"{error}{_other_sheets(reading)}") from None
    for note in instance.notes:
        if note.startswith(WARNING):
            logger.warning(note.removeprefix(WARNING))
    return instance


def _other_sheets(reading: Reading) -> str:
    """A fault in one table may come from taking the wrong sheet for another."""
    return "".join(
        f"\n{layout.table.name} was taken for the {kind}; {option(kind, 'NAME', 'sheet')} picks "
        f"another of {listing(list(layout.table.sheets), 12)}"
        for (kind, _), layout in reading.layouts.items()
        if len(layout.table.sheets) > 1
        and not (kind in reading.given.sheets or layout.table.rivals)
    )


def _instance(source: TableSource, options: InputOptions, reading: Reading) -> Instance:
    """Each file is tried, so that one refusal has the problems of them all."""
    family, lenient, notes = options.family, options.ignore_unsupported, reading.notes
    files, fleet = PlannerFiles(reading, options), Fleet()
    with reading.attempt():
        fleet = read_fleet(reading, options.fleet, lenient)
    fleet_refused = bool(reading.problems)
    draft, orders = _draft(source, files, fleet)
    notes += draft.notes
    with reading.attempt():
        notes += waive(draft.unsupported, draft.source, lenient)
    with reading.attempt():
        check_times(draft.day, options)
    has_depot = draft.ids[draft.depot] != NO_DEPOT
    if has_depot and not fleet_refused:
        with reading.attempt():
            draft = with_fleet(draft, fleet, options, notes)
    orders = files.orders(draft) if files.histories else orders
    listed = draft.nominal is not None and not files.histories
    if orders is not None or listed or not reading.problems:
        with reading.attempt():
            draft = with_history(draft, orders, options, notes)
            unit = options.unit or draft.unit or exact_unit(draft, notes)
            model = demand_model(draft, family, unit, notes)
            held_out = _held_out(draft, unit, notes)
    if draft.day.fleet.known or not reading.problems:
        with reading.attempt():
            draft = with_access(draft)
    asked = options.capacity is not None or options.fleet is not None
    if not (draft.capacities or asked or "--capacity" in " ".join(reading.problems)):
        fault = "no vehicle capacity is stated; give it with --capacity Q"
        reading.problems.append(f"{draft.source}: {fault}")
    table = None
    if has_depot:
        with reading.attempt():
            table = files.matrix("times", draft)
        with reading.attempt():
            if found := files.matrix("distances", draft):
                draft = with_distances(draft, found, notes)
    reading.refuse_problems()
    _check_met(draft, options, reading, orders is not None)
    return _assembled(replace(draft, unit=unit), model, held_out, table, options, reading)


def _assembled(
    draft: Draft,
    model: Demand,
    held_out: ScenarioDemand | None,
    table: Distances | None,
    options: InputOptions,
    reading: Reading,
) -> Instance:
    """``table`` has the travel times."""
    family, notes, unit, fleet = options.family, reading.notes, draft.unit, draft.day.fleet.types
    for size in [vehicle.capacity for vehicle in fleet] or draft.capacities[:1]:
        notes += capacity_doubts(size, unit)
    matrix, rounding = distance_matrix(draft, options.rounding, notes)
    day = with_times(draft, matrix, table, options, rounding, notes)
    places, drawn = place_fields(draft, day, matrix), int(options.scenarios or SCENARIOS)
    if table and day.minutes and not (table.unit or options.time_unit):
        reading.guessed["time_unit"] = "min"
    past = past_days(draft, model, family, unit)
    if past is not None and (reason := no_estimate(past)):
        notes.append(warning(f"{draft.demand_source or draft.source}: {reason}"))
    if family == "fitted":
        from recourse.fitted import fitted_demand

        assert past is not None
        model = fitted_demand(past, places["distances"], drawn)
        fitted = count(len(past.weights), "day")
        notes.append(f"{count(drawn, 'scenario')} drawn from a model fitted to {fitted}")
        notes += ["each drawn order has the proportions of a past one"] * (len(draft.measures) > 1)
    cost_unit = "" if any(vehicle.distance_cost != 1 for vehicle in fleet) else draft.cost_unit
    first = "".join(draft.measures[:1])
    load_unit = first if draft.measures[1:] else draft.load_unit or first
    record = reading.given.record() | options.record()
    record["no_order"] = draft.one_day and [draft.ids[place] for place in sorted(draft.left_out)]
    record |= {"scenarios": family == "fitted" and drawn, "clock_times": bool(day.clock_cell)}
    with faults_at(draft.source):
        return Instance(
            **places,
            **{key: getattr(draft, key) for key in _AS_DRAFTED},
            demand=model,
            capacity=draft.capacities[0],
            unit=unit or 1.0,
            rounding=rounding,
            holdout=held_out,
            notes=list(dict.fromkeys(notes)),
            history=past,
            measures=further_measures(draft, model, past, family == "fitted"),
            cost_unit=str(cost_unit if options.cost_unit is None else options.cost_unit).strip(),
            load_unit=str(load_unit if options.load_unit is None else options.load_unit).strip(),
            collect=bool(options.collect or draft.collect),
            reading={name: value for name, value in record.items() if value},
            minutes=day.minutes,
            max_duration=day.max_duration,
            vehicle_cost=day.vehicle_cost,
            fleet=fleet,
        )


def _check_met(draft: Draft, options: InputOptions, reading: Reading, has_orders: bool) -> None:
    """No option may be without effect in silence."""
    labels = Labels(draft.ids)
    for label in reading.given.unmet("leave-out", options.leaving):
        if labels.find(label) is None:
            fault = f"{labels.unknown(label)}, in {draft.source} and in any history"
            if options.settings is None:  # which may well outlive a customer
                raise InputError(f"--leave-out {pasted(label)}: {fault}")
            reading.notes.append(warning(f"--leave-out {pasted(label)}: {fault}"))
    if options.drop_unknown and not has_orders:
        reading.notes.append("--drop-unknown is for orders, and there are none")
    if not reading.plan_follows:
        reading.notes += reading.check_met()


def _held_out(draft: Draft, unit: float | None, notes: list[str]) -> ScenarioDemand | None:
    if draft.held_out is None:
        return None
    own: list[str] = []
    steps = whole_steps(draft, draft.held_out, unit, own)
    notes += [note if note.startswith(WARNING) else f"held-out days: {note}" for note in own]
    return ScenarioDemand(steps, draft.held_out_weights, days=draft.held_out_days)


def _draft(source: TableSource, files: PlannerFiles, fleet: Fleet) -> tuple[Draft, History | None]:
    """The places, and their orders if the source lists those."""
    options = files.options
    content, name = loaded(source, "the customer table", options.encoding)
    draft = _instance_file(content, options) if isinstance(content, Text) else None
    if draft is None:
        return files.customers(files.reading.open("customers", content, name), fleet)
    if options.depot_at is not None:
        raise InputError(f"{name}: this format has its own depot; drop --depot-at")
    if options.ignore_unsupported and draft.day.waivable:
        draft = _waived(draft, options)
    names = tuple(options.capacities or fleet.measures)
    if set(names) == set(draft.measures) and names != draft.measures:
        raise InputError(f"{name}: give the capacities in the order {', '.join(draft.measures)}")
    if len(names) == max(len(draft.measures), 1):
        draft = replace(draft, measures=names)
    return with_place_options(draft, options), None


def _waived(draft: Draft, options: InputOptions) -> Draft:
    """The plain capacitated problem, but for the depots and the measures that options name."""
    if not options.capacities:
        draft = replace(draft, measures=(), further=None, capacities=draft.capacities[:1])
    notes = (*draft.notes, *waive(draft.day.waivable, draft.source, True))
    depots = draft.more_depots if options.depot_ids else ()
    return replace(
        draft, day=WorkingDay(), more_depots=depots, refill_at=(), access=(), notes=notes
    )


def _instance_file(content: Text, options: InputOptions) -> Draft | None:
    """None if the text is in no instance format, and so may be a table."""
    name, depots = content.name, options.depot_ids
    if is_json(content):
        draft = parse_instance(parse_json(content), options.unit, content.notes)
    elif parse := next((parse for fits, parse in _LAYOUTS if fits(content)), None):
        draft = parse(content)
    elif is_vrplib(content) or name.lower().endswith(_VRPLIB_SUFFIXES):
        return parse_vrplib(content, depots)
    elif name.lower().endswith(".sol"):
        raise InputError(f"{name}: this is a plan, not an instance; the instance comes first")
    else:
        return None
    if depots and set(map(Labels(draft.ids).find, depots)) != set(draft.depots):
        own = listing([draft.ids[place] for place in draft.depots])
        raise InputError(f"{name}: this format has its own depot ({own}); drop --depot")
    return draft
