"""Distances on the globe. A position is longitude and latitude, in degrees."""

from math import asin, cos, radians, sin, sqrt

EARTH_RADIUS_KM = 6371.0
FIBRE_KM_PER_S = 200_000  # two thirds of the speed of light


def on_globe(position: tuple[float, float]) -> bool:
    return abs(position[0]) <= 360 and abs(position[1]) <= 90


def great_circle_km(here: tuple[float, float], there: tuple[float, float]) -> float:
    lon_a, lat_a, lon_b, lat_b = map(radians, (*here, *there))
    haversine = (
        sin((lat_b - lat_a) / 2) ** 2 + cos(lat_a) * cos(lat_b) * sin((lon_b - lon_a) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * asin(min(1.0, sqrt(haversine)))
