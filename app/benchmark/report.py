"""Runs the parts of the benchmark and prints their figures."""

from collections.abc import Callable, Iterator

from app.benchmark import growth, midnight, reading, refusals, sites, sizes, speed
from app.benchmark.figures import Figure, Scale
from app.benchmark.rig import Rig, scratch_rig

PARTS: dict[str, Callable[[Rig, Scale], Iterator[Figure]]] = {
    "speed": speed.speed,
    "isolation": speed.isolation,
    "age": growth.age,
    "memory": growth.memory,
    "midnight": midnight.midnight,
    "report": reading.reading,
    "sites": sites.sites,
    "engine": sizes.engine,
    "largest": sizes.largest,
    "refusals": refusals.refusals,
}


def run_part(part: str, scale: Scale, postgres_url: str | None) -> None:
    print(f"\n{part} ({'PostgreSQL' if postgres_url else 'SQLite'})", flush=True)
    with scratch_rig(postgres_url) as rig:
        for figure in PARTS[part](rig, scale):
            print(_line(figure), flush=True)


def _line(figure: Figure) -> str:
    value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.2f}"
    line = f"  {figure.measure:<62}{value:>9} {figure.unit:<15}"
    if figure.met is None:
        return line.rstrip()
    target = f"at most {figure.at_most:g}" if figure.at_least is None else f"at least {figure.at_least:g}"
    return f"{line}{target}: {'met' if figure.met else 'MISSED'}"
