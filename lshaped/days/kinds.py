"""The blocks of the linear program."""

import enum


class Kind(enum.IntEnum):
    """First the columns, and then the rows."""

    LEG = enum.auto()  # a planned edge, or a leg of a day that is driven straight
    RESTOCK = enum.auto()  # a leg of a day by way of the depot
    FAILURE = enum.auto()
    ROUTES = enum.auto()  # their number
    VEHICLES = enum.auto()  # routes beyond the fewest, at one fixed cost each
    THREE = enum.auto()
    FOUR = enum.auto()

    DEGREE = enum.auto()
    FLEET = enum.auto()
    ONCE = enum.auto()  # a customer is the middle of one stretch of three
    EDGE_AGREES = enum.auto()
    FIRST_THREE = enum.auto()
    LAST_THREE = enum.auto()
    LINK = enum.auto()  # a day has the legs that the plan forces
    CUT = enum.auto()
