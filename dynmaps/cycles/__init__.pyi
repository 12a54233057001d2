from .results import Cycle as Cycle
from .results import CycleSearch as CycleSearch
from .search import certify_cycle as certify_cycle
from .search import find_cycles as find_cycles
