"""The parts that a `.l` file builds its species and its site from: `from lgrow.parts import *`."""

from .engine.allocation import Balance, Shoots
from .engine.curves import Curve
from .engine.farquhar import Farquhar
from .engine.foliage import Blades, Needles
from .engine.leaf_models import LeafModel
from .engine.light.exact import ExactLight
from .engine.light.pairwise import PairwiseLight
from .engine.light.scattered.method import ScatteredLight
from .engine.light.scattered.optics import Optics
from .engine.light.sky import Sky, overcast_sky
from .engine.light.voxel import VoxelLight
from .engine.physiology.daily_light_use import DailyLightUse
from .engine.physiology.hydraulics import Hydraulics
from .engine.physiology.medlyn import Medlyn
from .engine.physiology.seasons import Seasons, Store
from .engine.physiology.soil import Soil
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
from .formats.skies import read_fisheye, read_sky, read_skyline
from .formats.stems import read_stem_map
from .growth.management import coppice, fell, prune, top
from .growth.species import Clock, Observations, Seedling, Site, Species, grow_trees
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
    shed_unprofitable,
    solve,
    yearly,
)
from .lsys.factorisation.sharing import SampleSets

__all__ = [  # noqa: RUF022
    # What a species is made of
    "Species", "Blades", "Needles", "LightUse", "Farquhar", "LeafModel", "Respiration", "Shoots",
    "Balance", "Wood", "AgeingSapwood", "DisusedPipes", "Roots", "Seedling", "Cone", "Look",
    "Optics", "Medlyn", "Hydraulics", "Seasons", "Store", "DailyLightUse",
    # The stages of its schedule
    "photosynthesise", "respire", "propose", "solve", "finish", "commit",
    "yearly", "grow_older", "shed_foliage", "form_heartwood", "shed_roots",
    "shed_unprofitable", "prune", "top", "coppice", "fell",
    # What a site is made of
    "Site", "Sky", "overcast_sky", "read_sky", "ExactLight", "VoxelLight", "PairwiseLight",
    "ScatteredLight", "read_fisheye", "read_skyline",
    "Clock", "Climate", "Location", "Stand", "Rows", "Scatter", "read_stem_map", "Thinning",
    "grow_trees", "Soil",
    # GreenLab
    "SourceSink", "Sink", "Conductance", "Allometry", "SampleSets",
    # Data
    "Curve", "read_curve", "Observations",
]  # fmt: skip
