"""Demand models, their named families, and the array types that all kernels use."""

from recourse.demand.models import MAX_DEMAND as MAX_DEMAND
from recourse.demand.models import Demand as Demand
from recourse.demand.models import Flags as Flags
from recourse.demand.models import Floats as Floats
from recourse.demand.models import IndependentDemand as IndependentDemand
from recourse.demand.models import Ints as Ints
from recourse.demand.models import NormalDemand as NormalDemand
from recourse.demand.models import ScenarioDemand as ScenarioDemand
from recourse.demand.models import Stops as Stops
from recourse.demand.models import as_numbers as as_numbers
from recourse.demand.models import check_points as check_points
