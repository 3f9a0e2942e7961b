"""OreKrige without QGIS: from drillhole tables to a resource statement, on numpy and scipy alone.

The names exported here are the public interface, and keep working in later releases. The modules behind them are
internal and may change.
"""

from .block_models.estimating import estimate_blocks
from .block_models.grid import Grid
from .block_models.model import BlockModel
from .drillholes.files import composite
from .engine.search import Search
from .estimators.check_models import InverseDistance, NearestNeighbour
from .estimators.cokriging import Cokriging
from .estimators.collocated import CollocatedCokriging
from .estimators.disjunctive import DisjunctiveKriging
from .estimators.domain_settings import DomainSettings
from .estimators.drift import ExternalDriftKriging
from .estimators.hard import HardBoundaryKriging
from .estimators.indicator import IndicatorCokriging
from .estimators.mixed import MixedCokriging
from .estimators.ordinary import OrdinaryKriging, SimpleKriging
from .estimators.weighted import DomainWeightedKriging
from .geology.solids.files import read_solids
from .models.ellipsoid import Ellipsoid
from .models.files import read_model, write_model
from .models.model import Model
from .preparation.declustering import decluster
from .resources.classifying import classify
from .resources.grade_tonnage import grade_tonnage
from .resources.statement import resource_statement
from .runtime.log import Log, OreKrigeError
from .samples import Samples, Targets
from .simulation.conditional import ConditionalSimulation
from .validation.schemes import cross_validate

__all__ = [
    "BlockModel",
    "Cokriging",
    "CollocatedCokriging",
    "ConditionalSimulation",
    "DisjunctiveKriging",
    "DomainSettings",
    "DomainWeightedKriging",
    "Ellipsoid",
    "ExternalDriftKriging",
    "Grid",
    "HardBoundaryKriging",
    "IndicatorCokriging",
    "InverseDistance",
    "Log",
    "MixedCokriging",
    "Model",
    "NearestNeighbour",
    "OrdinaryKriging",
    "OreKrigeError",
    "Samples",
    "Search",
    "SimpleKriging",
    "Targets",
    "classify",
    "composite",
    "cross_validate",
    "decluster",
    "estimate_blocks",
    "grade_tonnage",
    "read_model",
    "read_solids",
    "resource_statement",
    "write_model",
]
