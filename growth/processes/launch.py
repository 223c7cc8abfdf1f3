"""From a model and a user's options to the process that runs it."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.errors import InputError
from ...common.text import read_text
from ...engine.leaf_models import LeafModel
from ...engine.weather.generator import GeneratedWeather
from ...engine.weather.series import Weather
from ...engine.weather.treatment import WeatherTreatment
from ...formats.runs import RunManifest
from ...lsys.derivation import DEFAULT_MAX_MODULES
from ...lsys.factorisation.obstacles import SOURCE_SINK
from ..model import Model, whole_number
from ..stands.forest import Forest
from .hidden_state import HiddenState
from .process import Process
from .simulation import Simulation
from .unlit import unlit_process

if TYPE_CHECKING:
    from ...formats.weather import WeatherOptions


@dataclass(frozen=True)
class RunOptions:
    """What a run depends on besides its grammar and parameters."""

    seed: int = 0
    weather_file: str | Path | None = None
    weather_options: "WeatherOptions | None" = None
    max_modules: int | None = None

    def __post_init__(self) -> None:
        whole_number(self.seed, "the seed")

    @property
    def module_limit(self) -> int:
        return self.max_modules or DEFAULT_MAX_MODULES


def launch(model: Model, run_options: RunOptions, years: int) -> tuple[Process, RunManifest]:
    """A process that has yet to be started or restored, and the note of what it is made from."""
    weather, weather_hash = _weather(model, run_options)
    process: Process
    if model.site and SOURCE_SINK not in model.program.namespace:
        process = Simulation(Forest(model, run_options.seed, weather, run_options.module_limit))
    else:
        process = unlit_process(model, run_options.seed, run_options.module_limit)
    process.hidden_state = HiddenState(model)
    (_, text), *included = (
        source for grammar in model.grammars.values() for source in grammar.sources.items()
    )
    parameters = {
        prefix + name: parameter
        for prefix, grammar in model.grammars.items()
        for name, parameter in grammar.parameters.items()
    }
    manifest = RunManifest(
        name=model.name,
        grammar=text,
        included=[{"name": Path(path).name, "text": text} for path, text in included],
        data_files=[{"name": p.name, "sha256": digest} for p, digest in model.data_files.items()],
        parameters={name: parameter.value for name, parameter in parameters.items()},
        help={name: parameter.help for name, parameter in parameters.items()},
        seed=int(run_options.seed),
        years=int(years),
        weather_file=Path(run_options.weather_file).name if run_options.weather_file else None,
        weather_hash=weather_hash,
    )
    return process, manifest


def _weather(model: Model, run_options: RunOptions) -> tuple[Weather | None, str | None]:
    site = model.site
    askers = [name for m in model.members.values() if (name := m.species.part_that_needs_weather)]
    if site and (site.soil or site.treatment[1:] != WeatherTreatment()[1:]):
        askers.append("Soil" if site.soil else "a site with warming, rain_fraction or co2")
    if run_options.weather_file:
        if not site or not (site.climate or askers or _reads_weather(model)):
            raise InputError(
                "this grammar makes no use of half-hourly weather",
                "Leave out --weather. It is for a site with a climate, for a leaf model such as "
                "Farquhar, and for stages that read plant.weather.",
                model.place,
            )
        from ...formats.weather import read_weather

        read = read_weather(run_options.weather_file, run_options.weather_options, site.location)
        if site.soil or _reads_more(model):  # the digest knows of light and temperature only
            content = Path(run_options.weather_file).read_bytes()
            return read, hashlib.sha256(read.digest.encode() + content).hexdigest()
        return read, read.digest
    if site and site.climate and site.location:
        made_from = repr((site.climate, site.location, int(run_options.seed)))
        digest = hashlib.sha256(made_from.encode()).hexdigest()
        return GeneratedWeather(site.climate, site.location, run_options.seed), digest
    for name in askers:
        cause = f"{name} needs half-hourly weather"
        mend = "Give --weather FILE, or give the site a climate and a location."
        raise InputError(cause, mend, model.place)
    return None, None


def _reads_more(model: Model) -> bool:
    """Whether a model may read more of the weather than its light and temperature."""
    leaves = (member.species.photosynthesis for member in model.members.values())
    return any(leaf.transpires or isinstance(leaf, LeafModel) for leaf in leaves) or _reads_weather(
        model
    )


def _reads_weather(model: Model) -> bool:
    """Whether the Python of a grammar, or of a module of its own, names `.weather`."""
    texts = [text for grammar in model.grammars.values() for text in grammar.sources.values()]
    texts += [read_text(path) for path in model.data_files if path.suffix == ".py"]
    return any(re.search(r"\.weather(_of)?\b", text) for text in texts)
