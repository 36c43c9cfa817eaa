"""Route rules: what decides whether a route is allowed, beyond its expected load."""

from recourse.rules.checks import CustomRule as CustomRule
from recourse.rules.checks import PathTest as PathTest
from recourse.rules.checks import RouteCheck as RouteCheck
from recourse.rules.checks import RouteRule as RouteRule
