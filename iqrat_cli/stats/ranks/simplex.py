"""Kernels that walk the regression rank-score process by a screened parametric dual simplex.

The quantile plane β passes through q basic samples. Every other sample is above it (a = 1) or
below it (a = 0). As τ grows a basic sample's a reaches a bound and it leaves; the plane turns
about the other basic samples until it meets the one that enters.
"""

from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Floats, Integers
from iqrat_cli.jit import in_place_kernel, inner_kernel

WALKING, FINISHED, LOST = range(3)

_FLAT_SLOPE = 1e-11  # of the steepest: rounding error, not a slope
_PARALLEL = 1e-11  # of the direction's size: rounding error, not an approach
_SMALL_PIVOT = 1e-5  # worth a fresh inverse
_COLLAPSE = 1e4  # a step this many times the new β has cancelled the residuals' digits
_AT_END = 1e-4  # in samples: the rounding error that n τ may have gathered
_REFRESH_PIVOTS = 64
_RADIUS_SAMPLE = 128
_FULL_PASSES = 32  # after these `walk` returns, so that its caller can mend the screen


class Samples(NamedTuple):
    trait: Floats
    jitter: Floats  # kept apart from the trait, whose last digit may be coarser
    sides: Floats  # 1 above the plane, −1 below, 0 basic
    slots: Integers  # where a member of the innermost band is held


class Vertex(NamedTuple):
    basics: Integers  # −1 until the first vertex is found
    duals: Floats  # a, of the basic samples
    edges: Floats  # row j moves β so as to lift the plane by 1 at basic sample j alone
    plane: Floats  # β, less a constant in the intercept


class Bands(NamedTuple):
    """Nested sets of samples near the plane, laid end to end. Band 0 is every sample."""

    starts: Integers
    sizes: Integers
    members: Integers
    design: Floats  # q × slots; the first row is 1, and the others are centred
    sides: Floats
    gaps: Floats  # distance from the plane
    rates: Floats  # how fast the gap closes along the direction in hand


class Screen(NamedTuple):
    """A sample outside a band cannot have crossed the plane while ‖drift‖ < radius."""

    metric: Floats  # an invertible T, so that |zᵀΔβ| ≤ ‖T⁻ᵀz‖ ‖TΔβ‖
    reach: Floats  # ‖T⁻ᵀz‖ of each sample
    radii: Floats
    drifts: Floats  # TΔβ since each band was drawn
    moves: Floats  # a ring of the latest Δβ


class Segments(NamedTuple):
    """From taus[s] to taus[s + 1], the a of samples basics[s] have slopes[s]."""

    taus: Floats
    basics: Integers
    slopes: Floats


@in_place_kernel
def _invert_basis(vertex: Vertex, design: Floats, work: Floats) -> None:
    """Gauss-Jordan elimination on the basic samples' columns, with unit columns for the absent."""
    edges, q = vertex.edges, len(vertex.basics)
    for i in range(q):
        for j in range(q):
            unit = 1.0 if i == j else 0.0
            work[i, j] = design[i, vertex.basics[j]] if vertex.basics[j] >= 0 else unit
            work[i, q + j] = unit
    for j in range(q):
        best = j
        for i in range(j + 1, q):
            if abs(work[i, j]) > abs(work[best, j]):
                best = i
        scale = 1 / work[best, j]
        for k in range(2 * q):
            work[best, k], work[j, k] = work[j, k], work[best, k] * scale
        for i in range(q):
            factor = work[i, j]
            if i != j:
                for k in range(2 * q):
                    work[i, k] -= factor * work[j, k]
    for i in range(q):
        for j in range(q):
            edges[i, j] = work[i, q + j]


@inner_kernel
def _exchange(edges: Floats, leaving: int, design: Floats, slot: int) -> None:
    """The rank-one update of the inverse."""
    q = len(edges)
    pivot = 0.0
    for k in range(q):
        pivot += edges[leaving, k] * design[k, slot]
    for k in range(q):
        edges[leaving, k] /= pivot
    for j in range(q):
        if j != leaving:
            lift = 0.0
            for k in range(q):
                lift += edges[j, k] * design[k, slot]
            for k in range(q):
                edges[j, k] -= lift * edges[leaving, k]


@in_place_kernel
def _project(design: Floats, start: int, vector: Floats, out: Floats) -> None:
    """zᵀvector, for the slots from `start` on."""
    for i in range(len(out)):
        out[i] = vector[0]
    stop, grouped = start + len(out), 1 + (len(vector) - 1) // 4 * 4
    for k in range(1, grouped, 4):  # four rows at a time spare three passes over `out`
        a, b = design[k, start:stop], design[k + 1, start:stop]
        c, d = design[k + 2, start:stop], design[k + 3, start:stop]
        u, v, w, x = vector[k], vector[k + 1], vector[k + 2], vector[k + 3]
        for i in range(len(out)):
            out[i] += (u * a[i] + v * b[i]) + (w * c[i] + x * d[i])
    for k in range(grouped, len(vector)):
        row, weight = design[k, start:stop], vector[k]
        for i in range(len(out)):
            out[i] += weight * row[i]


@inner_kernel
def _measure(samples: Samples, vertex: Vertex, bands: Bands, level: int) -> None:
    """Compute a band's gaps afresh. Heights count from a basic sample, so ties cancel exactly."""
    trait, jitter, plane = samples.trait, samples.jitter, vertex.plane
    origin = trait[vertex.basics[0]]
    for k in range(len(plane)):
        plane[k] = 0.0
    for j in range(len(plane)):
        sample = max(vertex.basics[j], 0)
        if vertex.basics[j] >= 0:
            for k in range(len(plane)):
                plane[k] += (trait[sample] - origin + jitter[sample]) * vertex.edges[j, k]
    start, stop = bands.starts[level], bands.starts[level] + bands.sizes[level]
    members, sides, gaps = (
        bands.members[start:stop],
        bands.sides[start:stop],
        bands.gaps[start:stop],
    )
    _project(bands.design, start, plane, gaps)
    for i in range(len(gaps)):
        sample = members[i]
        sides[i] = samples.sides[sample]
        gaps[i] = max(sides[i] * (trait[sample] - origin - gaps[i] + jitter[sample]), 0.0)


@inner_kernel
def _ratio_test(bands: Bands, level: int, direction: Floats, least: float) -> tuple[int, float]:
    """The slot that the plane meets first, or −1, and the step to it."""
    start, stop = bands.starts[level], bands.starts[level] + bands.sizes[level]
    sides, gaps, rates = bands.sides[start:stop], bands.gaps[start:stop], bands.rates[start:stop]
    _project(bands.design, start, direction, rates)
    for i in range(len(rates)):
        rates[i] *= sides[i]
    slot, step = -1, np.inf
    for i in range(len(rates)):
        if gaps[i] < step * rates[i] and rates[i] > least:
            slot, step = start + i, max(gaps[i], 0.0) / rates[i]
    return slot, step


@in_place_kernel
def _select(values: Floats, rank: int) -> float:
    """Quickselect, in place. numba's np.partition takes seconds to compile."""
    low, high = 0, len(values) - 1
    while low < high:
        middle, i, j = values[rank], low, high
        while i <= j:
            while values[i] < middle:
                i += 1
            while values[j] > middle:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return values[rank]


@in_place_kernel
def _draw(samples: Samples, bands: Bands, screen: Screen, level: int, some: Floats) -> None:
    """Fill about half of a band's room with the nearest members of the band around it."""
    first, count = bands.starts[level - 1], bands.sizes[level - 1]
    start, room = bands.starts[level], bands.starts[level + 1] - bands.starts[level]
    members, gaps = bands.members[first : first + count], bands.gaps[first : first + count]
    keys, picked = bands.rates[first : first + count], bands.members[start : start + room]
    for i in range(count):
        keys[i] = max(gaps[i], 0.0) / screen.reach[members[i]]
    radius = np.inf
    if count >= room:
        for i in range(_RADIUS_SAMPLE):
            some[i] = keys[i * count // _RADIUS_SAMPLE]
        radius = _select(some, _RADIUS_SAMPLE * room // (2 * count))
    size = room
    while size == room:
        size = 0
        for i in range(count):
            picked[size] = first + i
            size += keys[i] < radius
            if size == room:
                radius = radius / 2 if radius < np.inf else 0.0
                break
    for k in range(len(bands.design)):
        source, target = bands.design[k], bands.design[k, start : start + size]
        for i in range(size):
            target[i] = source[picked[i]]
        screen.drifts[level, k] = 0.0
    for i in range(size):
        slot = picked[i]
        bands.gaps[start + i], bands.sides[start + i] = bands.gaps[slot], bands.sides[slot]
        picked[i] = bands.members[slot]
    if level == len(bands.sizes) - 1:
        for i in range(size):
            samples.slots[picked[i]] = start + i
    bands.sizes[level], screen.radii[level] = size, radius


@inner_kernel
def _is_proved(screen: Screen, level: int, heading: Floats, step: float) -> bool:
    """Whether the step stays inside this band's radius, and those of the bands around it."""
    for band in range(1, level + 1):
        distance = 0.0
        for k in range(len(heading)):
            distance += (screen.drifts[band, k] + step * heading[k]) ** 2
        if not np.sqrt(distance) < screen.radii[band]:
            return False
    return True


@inner_kernel
def _next_to_leave(vertex: Vertex, n: int) -> tuple[int, float]:
    """The basic sample whose a reaches a bound first, and how far τ goes until then."""
    edges, duals = vertex.edges, vertex.duals
    steepest = 0.0
    for j in range(len(duals)):
        if vertex.basics[j] < 0:
            return j, 0.0
        steepest = max(steepest, abs(edges[j, 0]))
    leaving, length = -1, np.inf
    for j in range(len(duals)):
        if abs(edges[j, 0]) > _FLAT_SLOPE * steepest:
            room = duals[j] if edges[j, 0] > 0 else 1 - duals[j]
            until = max(room, 0.0) / (n * abs(edges[j, 0]))
            if until < length:
                leaving, length = j, until
    return leaving, length


@inner_kernel
def _record(vertex: Vertex, n: int, length: float, segments: Segments, index: int) -> None:
    """Move τ on by `length`. Zᵀ1 is n times the first unit vector, which gives the slopes."""
    segments.taus[index + 1] = min(segments.taus[index] + length, 1.0)
    for j in range(len(vertex.basics)):
        slope = -n * vertex.edges[j, 0]
        segments.basics[index, j], segments.slopes[index, j] = vertex.basics[j], slope
        vertex.duals[j] += slope * length


@inner_kernel
def _aim(edge: Floats, metric: Floats, direction: Floats, heading: Floats) -> float:
    """Take the edge the way that lifts the intercept, and in the metric. Returns its size."""
    size = 0.0
    for k in range(len(edge)):
        direction[k] = edge[k] if edge[0] > 0 else -edge[k]
        size = max(size, abs(edge[k]))
    for j in range(len(edge)):
        total = 0.0
        for k in range(len(edge)):
            total += metric[j, k] * direction[k]
        heading[j] = total
    return size


@inner_kernel
def _move_plane(plane: Floats, direction: Floats, step: float, move: Floats) -> bool:
    """Returns whether β collapsed, as when the plane lets go of an outlier."""
    moved = left = 0.0
    for k in range(len(plane)):
        move[k] = step * direction[k]
        plane[k] += move[k]
        if k > 0:
            moved, left = max(moved, abs(move[k])), max(left, abs(plane[k]))
    return moved > _COLLAPSE * left


@inner_kernel
def _pivot(
    samples: Samples, vertex: Vertex, bands: Bands, level: int, leaving: int, slot: int, step: float
) -> None:
    """Close the band's gaps by one step, and swap the sample in `slot` into the basis."""
    start, stop = bands.starts[level], bands.starts[level] + bands.sizes[level]
    gaps, rates = bands.gaps[start:stop], bands.rates[start:stop]
    for i in range(len(gaps)):
        gaps[i] -= step * rates[i]
    old, new = vertex.basics[leaving], bands.members[slot]
    if old >= 0:
        held = samples.slots[old]
        if level < len(bands.sizes) - 1:
            held = start
            while bands.members[held] != old:
                held += 1
        samples.sides[old] = bands.sides[held] = -1.0 if vertex.edges[leaving, 0] > 0 else 1.0
        bands.gaps[held] = step
    vertex.basics[leaving], vertex.duals[leaving] = new, 1.0 if samples.sides[new] > 0 else 0.0
    samples.sides[new] = bands.sides[slot] = bands.gaps[slot] = 0.0
    _exchange(vertex.edges, leaving, bands.design, slot)


def walk(
    samples: Samples, vertex: Vertex, bands: Bands, screen: Screen, segments: Segments, tiny: float
) -> tuple[int, int, int, int, int]:
    """Go on from τ = segments.taus[0], for as many pivots as `segments` has rows.

    Returns the status, and how many segments, pivots, moves of β below `tiny`, and ratio tests
    on all samples there were.
    """
    q = len(vertex.basics)
    scratch = np.empty(q), np.empty(q), np.empty((q, 2 * q)), np.empty(_RADIUS_SAMPLE)
    return _walk(samples, vertex, bands, screen, segments, tiny, *scratch)


@in_place_kernel
def _walk(
    samples: Samples,
    vertex: Vertex,
    bands: Bands,
    screen: Screen,
    segments: Segments,
    tiny: float,
    direction: Floats,
    heading: Floats,
    elimination: Floats,
    some_keys: Floats,
) -> tuple[int, int, int, int, int]:
    n, q, innermost = len(samples.trait), len(vertex.basics), len(bands.sizes) - 1
    count = pivots = ties = full_passes = age = level = 0
    stale = True
    while pivots < len(segments.basics):
        if stale or age >= _REFRESH_PIVOTS + q:
            _invert_basis(vertex, bands.design, elimination)
            _measure(samples, vertex, bands, level)
            stale, age = False, 0
        leaving, length = _next_to_leave(vertex, n)
        if leaving < 0:
            return LOST, count, pivots, ties, full_passes
        if length > 0:
            _record(vertex, n, length, segments, count)
            vertex.duals[leaving] = 0.0 if vertex.edges[leaving, 0] > 0 else 1.0
            count += 1
            if segments.taus[count] == 1:
                return FINISHED, count, pivots, ties, full_passes
        size = _aim(vertex.edges[leaving], screen.metric, direction, heading)
        slot, step = _ratio_test(bands, level, direction, _PARALLEL * size)
        while level > 0 and not (slot >= 0 and _is_proved(screen, level, heading, step)):
            level -= 1
            full_passes += level == 0
            _measure(samples, vertex, bands, level)
            slot, step = _ratio_test(bands, level, direction, _PARALLEL * size)
        if slot < 0:  # nothing is left above the plane, which is right only at τ = 1
            status = FINISHED if n * (1 - segments.taus[count]) < _AT_END else LOST
            return status, count, pivots, ties, full_passes
        pivots += 1
        stale = bands.rates[slot] < _SMALL_PIVOT * size
        if stale and age > 0:
            continue
        _pivot(samples, vertex, bands, level, leaving, slot, step)
        age += 1
        ties += step * size < tiny
        if _move_plane(vertex.plane, direction, step, screen.moves[pivots % len(screen.moves)]):
            stale, level = True, 0
            continue
        for band in range(1, level + 1):
            for k in range(q):
                screen.drifts[band, k] += step * heading[k]
        while level < innermost:
            level += 1
            _draw(samples, bands, screen, level, some_keys)
        if full_passes >= _FULL_PASSES and pivots >= len(screen.moves):
            break
    return WALKING, count, pivots, ties, full_passes


@in_place_kernel
def accumulate(segments: Segments, changes: Floats, totals: Floats) -> None:
    """Subtract slope × (change in each antiderivative) from the basic samples' scores."""
    for index in range(len(changes)):
        for j in range(segments.basics.shape[1]):
            sample, slope = segments.basics[index, j], segments.slopes[index, j]
            for k in range(changes.shape[1]):
                totals[sample, k] -= slope * changes[index, k]
