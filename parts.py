"""The parts that a `.l` file builds its species and its site from: `from lgrow.parts import *`."""

from .engine.allocation import Balance, Shoots
from .engine.curves import Curve
from .engine.farquhar import Farquhar
from .engine.foliage import Blades, Needles
from .engine.light.exact import ExactLight
from .engine.light.pairwise import PairwiseLight
from .engine.light.sky import Sky, overcast_sky
from .engine.light.voxel import VoxelLight
from .engine.production import LightUse
from .engine.source_sink import Allometry, Conductance, Sink, SourceSink
from .engine.space import Cone
from .engine.stands import Rows, Scatter, Stand, Thinning
from .engine.tree import Look
from .engine.upkeep import Respiration, Roots
from .engine.weather.generator import Climate
from .engine.weather.sun import Location
from .engine.wood import AgeingSapwood, DisusedPipes, Wood
from .formats.curves import read_curve
from .formats.skies import read_sky
from .formats.stems import read_stem_map
from .growth.species import Clock, Observations, Seedling, Site, Species
from .growth.stages import (
    commit,
    finish,
    form_heartwood,
    grow_older,
    photosynthesise,
    propose,
    respire,
    shed_foliage,
    shed_roots,
    solve,
    yearly,
)
from .lsys.factorisation.sharing import SampleSets

__all__ = [
    "AgeingSapwood",
    "Allometry",
    "Balance",
    "Blades",
    "Climate",
    "Clock",
    "Conductance",
    "Cone",
    "Curve",
    "DisusedPipes",
    "ExactLight",
    "Farquhar",
    "LightUse",
    "Location",
    "Look",
    "Needles",
    "Observations",
    "PairwiseLight",
    "Respiration",
    "Roots",
    "Rows",
    "SampleSets",
    "Scatter",
    "Seedling",
    "Shoots",
    "Sink",
    "Site",
    "Sky",
    "SourceSink",
    "Species",
    "Stand",
    "Thinning",
    "VoxelLight",
    "Wood",
    "commit",
    "finish",
    "form_heartwood",
    "grow_older",
    "overcast_sky",
    "photosynthesise",
    "propose",
    "read_curve",
    "read_sky",
    "read_stem_map",
    "respire",
    "shed_foliage",
    "shed_roots",
    "solve",
    "yearly",
]
