"""The words of sheets and reports, for a vehicle that delivers and for one that collects.

The model is the same: the room left in a collecting vehicle plays the part of the load on board.
"""

from __future__ import annotations

from dataclasses import dataclass

from lshaped.core.instance import Instance


@dataclass(frozen=True)
class Wording:
    """A text has ``{}`` where an amount goes, and ``{place}`` for a place. ``{at}`` is empty, or
    "at" and a place after a space."""

    leave: str
    refill: str
    refill_under: str
    refill_at_zero: str
    left: str
    short: str
    not_short: str
    on_shortage: str
    count: str
    hand_over: str
    no_return: str
    look_up: str
    load: str
    order: str
    refills: str
    partial: str
    fixed_order: str
    if_short: str
    again: str
    fixed_refill: str
    fixed_shortage: str


DELIVERING = Wording(
    leave="Leave {place} with {} on board",
    refill="refill",
    refill_under="Refill first{at} if fewer than {} are left",
    refill_at_zero="Refill first{at} if nothing is left",
    left="{} left",
    short="ran short here",
    not_short="did not run short",
    on_shortage="If an order is more than you have on board, you have run short: hand over what "
    "you have, refill at {place}, and come back to finish that order.",
    count="Once an order is complete, count what is left and follow that stop's rule.",
    hand_over="Hand over",
    no_return="Do not go back to refill. Never hand over more than the order.",
    look_up="In a table, find the load on board at the left and the order at the top. If the load "
    "is not listed, take the next lower one; if the order is not, the next higher one; failing "
    "that, the nearest.",
    load="load",
    order="order",
    refills="Refills",
    partial="Partial deliveries",
    fixed_order="Deliver",
    if_short="If short, refill at",
    again="Load {}",
    fixed_refill="Load {} at {place}, then drive on.",
    fixed_shortage="This order takes {trips} to {place}: hand over what you have, load {}, and "
    "come back.",
)

COLLECTING = Wording(
    leave="Leave {place} empty, with room for {}",
    refill="unload",
    refill_under="Unload first{at} if there is room for less than {}",
    refill_at_zero="Unload first{at} if there is no room left",
    left="room for {}",
    short="ran out of room here",
    not_short="did not run out of room",
    on_shortage="If there is more to collect than you have room for, you have run out of room: "
    "collect what fits, unload at {place}, and come back for the rest.",
    count="Once a stop is done, see how much room is left and follow that stop's rule.",
    hand_over="Collect",
    no_return="Do not go back to unload.",
    look_up="In a table, find your room at the left and the amount waiting at the top. If the room "
    "is not listed, take the next lower one; if the amount is not, the next higher one; failing "
    "that, the nearest.",
    load="room",
    order="amount",
    refills="Trips to unload",
    partial="Partial collections",
    fixed_order="Collect",
    if_short="If full, unload at",
    again="Set out empty",
    fixed_refill="Unload at {place}, then drive on.",
    fixed_shortage="This stop takes {trips} to {place}: collect what fits, unload, and come back.",
)


def wording(instance: Instance) -> Wording:
    return COLLECTING if instance.collect else DELIVERING
