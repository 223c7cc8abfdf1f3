"""Users' weather files: recognised by content, checked, and served as seasons."""

from .file import WeatherFile, read_weather
from .options import WeatherOptions

__all__ = ["WeatherFile", "WeatherOptions", "read_weather"]
