"""How often a programme of ten properties and ten zones calls a change clear that isn't there, on simulated soil.

The soil is drawn through a Cholesky factor. A property that doesn't change keeps its whole field, and each survey has
new noise at partly new sites. One that changes rises everywhere.
"""

from __future__ import annotations

import numpy as np
from shapely.geometry import box

from .. import engine
from .simulated import arguments

PROPERTIES, SITES, REVISITED = 10, 30, 20
AREA = engine.StudyArea(engine.Grid(0, 1000, 100, 100, 10, 10))
ZONES = [box(x, y, x + 200, y + 500) for x in range(0, 1000, 200) for y in (0, 500)]
RANGE, NUGGET, RISE = 250.0, 0.3, 0.5


def programme(seed: int, changing: int) -> dict[str, engine.Samples]:
    """Draws ten correlated properties, of which the first few are `changing`."""
    random = np.random.default_rng(seed)
    cells = np.array([(column, row) for column in range(6) for row in range(5)])
    first, second = (cells + random.random((2, SITES, 2))) * (1000 / 6, 1000 / 5)
    revisited = random.permutation(SITES)[:REVISITED]
    second[revisited] = first[revisited]
    xy = np.vstack([first, second])
    sites, site = np.unique(xy, axis=0, return_inverse=True)
    distances = np.hypot(*(sites[:, None] - sites).transpose(2, 0, 1))
    fields = np.linalg.cholesky(np.exp(-distances / RANGE)) @ random.standard_normal((len(sites), PROPERTIES + 1))
    values = fields[site.ravel()] + np.sqrt(NUGGET) * random.standard_normal((len(xy), PROPERTIES + 1))
    values = 10 + np.sqrt(0.7) * values[:, 1:] + np.sqrt(0.3) * values[:, :1]
    values[SITES:, :changing] += RISE
    years = np.repeat([2010, 2020], SITES)
    return {str(each): engine.Samples.from_arrays(xy, values[:, each], years) for each in range(PROPERTIES)}


def shares(seed: int, changing: int, options: engine.FitOptions | None) -> list[float]:
    """Gives the share of false changes among the clear ones, and of true ones found: adjusted, and each alone."""
    found = engine.monitor_all(programme(seed, changing), AREA, ZONES, options=options, seed=seed)
    rows = [
        (int(name) < changing, history.change(0, 1).mean)
        for name, result in found.properties.items()
        for history in (result.area, *result.zones)
        if history and history.change(0, 1).mean.known
    ]
    rose = np.array([has_risen for has_risen, _ in rows])
    figures = []
    for verdicts in ([int(each.verdict) for _, each in rows], [each.direction for _, each in rows]):
        clear = np.array(verdicts) != 0
        true = rose & (np.array(verdicts) == 1)
        figures += [(clear & ~true).sum() / max(clear.sum(), 1), true.sum() / max(rose.sum(), 1)]
    return [*figures, len(found.refused)]


def main() -> None:
    options = {"exact": engine.FitOptions(), "members": engine.FitOptions(parameter_uncertainty=True)}
    parts, seeds = arguments(__doc__, ["exact", "members", "automatic"], 200)
    print("Model, changing properties | False discovery rate | Changes found | The same unadjusted | Refused")
    for part in parts:
        changing = np.array([seed % 2 * 3 for seed in seeds])
        found = np.array([shares(seed, count, options.get(part)) for seed, count in zip(seeds, changing)])
        for name, own in (("0", found[changing == 0]), ("3", found[changing == 3]), ("all", found)):
            false, true, false_alone, true_alone, refused = own.mean(axis=0)
            error = own[:, 0].std() / np.sqrt(len(own))
            figures = f"{false:.1%} ± {error:.1%} | {true:.0%} | {false_alone:.1%}, {true_alone:.0%} | {refused:.2f}"
            print(f"{part}, {name} | {figures}")


if __name__ == "__main__":
    main()
