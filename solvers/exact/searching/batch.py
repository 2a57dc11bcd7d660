"""The steps that bound and shrink a batch of N boxes. Each says why it loses no optimum.

The names are those of Hansen and Walster, "Global Optimization Using Interval Analysis". There are
n free variables and m rows. A block of a larger problem also has c usages, each with a price.
"""

import numpy as np

from ..enclosing import taylor
from ..reading.algebra import ULP
from .boxes import Boxes
from .multipliers import Anchors, estimate
from .space import Space

_MOST_SECOND_ORDER = 20


class Batch:
    def __init__(self, space: Space, boxes: Boxes) -> None:
        """Constraint propagation, which removes only infeasible points; then the enclosures."""
        self.space, self.m = space, len(space.chosen)
        self.boxes = boxes[space.rows.propagate(boxes)] if self.m else boxes
        if not len(self):
            return
        self.over = space.calculus.over(self.boxes.low, self.boxes.high)
        self.smooth, possible = self.over.defined()
        """(N,): whether the functions are defined throughout. Taylor's theorem needs that."""
        if self.m:
            rows, tolerance = (
                self.over.values[1 : 1 + self.m],
                self.over.extras[: self.m, 0].clip(0),
            )
            possible &= space.rows.test(self.boxes, space.chosen, rows, tolerance)
        self.keep(possible)

    def __len__(self) -> int:
        return len(self.boxes)

    @property
    def live(self) -> np.ndarray:
        """(m, N)"""
        return self.boxes.live[self.space.chosen]

    def keep(self, which: np.ndarray) -> None:
        """Only before `expand`."""
        if not which.all():
            self.boxes, self.over = self.boxes[which], self.over.only(which)
            self.smooth = self.smooth[which]

    def natural_bound(self, prices: np.ndarray) -> np.ndarray:
        """The natural interval extension of cost + prices·usage, which holds every value."""
        values, columns = self.over.values, self.space.open_columns
        if len(columns):
            not_zero = (self.boxes.low[columns] > 0) | (self.boxes.high[columns] < 0)
            factored = np.where(not_zero, self.over.extras[self.m :, 0], -np.inf)
            values[0, 0] = np.maximum(values[0, 0], factored.max(axis=0))
        return np.fmax(taylor.weighted_sum(values, self._weights(prices))[0], -np.inf)

    def monotonicity_test(self, equality: np.ndarray) -> None:
        """Shrink a box to a face if moving there raises neither the cost, a live row nor a usage.

        Every point of the box then has one on that face that is as feasible, and costs no more.
        `equality`, (c, N), tells the usages that must not fall either.
        """
        space, boxes, free = self.space, self.boxes, self.space.free
        self.gradients = gradients = self.over.gradients
        """(1 + m + c, n, 2, N), over the boxes."""
        rises, falls = gradients[:, :, 0] >= 0, gradients[:, :, 1] <= 0
        to_low, to_high = rises[0] & self.smooth, falls[0] & self.smooth
        if len(gradients) > 1:
            rows = np.broadcast_to(space.rows.equality[space.chosen], self.live.shape)
            one_sided = ~np.vstack([rows, equality])[:, None]
            dropped = np.vstack([~self.live, np.zeros_like(equality)])[:, None]
            to_low &= (dropped | (rises[1:] & (one_sided | falls[1:]))).all(axis=0)
            to_high &= (dropped | (falls[1:] & (one_sided | rises[1:]))).all(axis=0)
        to_low[: space.family.shared] = to_high[: space.family.shared] = False
        low, high = boxes.low[free], boxes.high[free]
        if space.axes.open_ended:
            to_low, to_high = to_low & np.isfinite(low), to_high & np.isfinite(high)
        boxes.high[free] = high = np.where(to_low, low, high)
        boxes.low[free] = np.where(to_high, high, low)

    def expand(
        self,
        anchors: Anchors | None,
        prices: np.ndarray,
        block: np.ndarray | None = None,
        reference: np.ndarray | None = None,
    ) -> None:
        """Choose each box's centre and multipliers, and evaluate the functions there.

        The centre is the middle; or a point beside a local optimum, where a second-order bound is
        exact; or the low corner of a monotone Lagrangian. Shared variables are at `reference`.
        """
        space, low, high, free = self.space, self.boxes.low, self.boxes.high, self.space.free
        count, shared = len(space.family.columns), space.family.shared
        self.centre = centre = low.copy()
        centre[free] = space.free_axes.middle(low[free], high[free])
        self.weights = weights = self._weights(prices)
        """(m + c, N): the multipliers of the rows, then the prices."""
        if not np.isfinite(self.gradients[0].sum()):  # As √x at 0: only a step away is bounded.
            steep = np.isinf(self.gradients[0])
            face = np.where(steep[:, 1], low[free], high[free])
            usable = (steep[:, 0] != steep[:, 1]) & np.isfinite(face) & self.smooth
            centre[free] = np.where(usable, face, centre[free])
        if prices.any():
            slope = taylor.weighted_sum(self.gradients, weights)
            face = np.where(
                slope[:, 0] > 0, low[free], np.where(slope[:, 1] < 0, high[free], np.nan)
            )
            usable = np.isfinite(face) & self.smooth & ~self.live.any(axis=0)
            centre[free] = np.where(usable, face, centre[free])
        if anchors is not None:
            beside, near, multipliers = anchors.nearest(low[:count], high[:count], block)
            centre[:count] = np.where(near, beside, centre[:count])
            weights[: self.m] = multipliers * self.live
        if reference is not None:
            centre[:shared] = np.clip(reference[:, None], low[:shared], high[:shared])
        self.at = space.calculus.at(centre)
        self.values, self.slopes = self.at.values, self.at.gradients
        """(1 + m + c, 2, N) and (1 + m + c, n, 2, N), at the centres."""
        self.down, self.up = space.free_axes.steps(low[free], high[free], centre[free])
        if self.m and self.live.any():
            self._improve_multipliers(prices)
        self.weights[: self.m] = self._admissible(self.weights[: self.m])
        self.value = taylor.weighted_sum(self.values, self.weights)
        self.slope = taylor.weighted_sum(self.slopes, self.weights)
        self.gradient = taylor.weighted_sum(self.gradients, self.weights)
        """The Lagrangian and its gradient at the centres, and its gradient over the boxes."""

    def taylor_bound(self, tilt: np.ndarray | None = None) -> np.ndarray:
        """The best of the mean-value form and the second-order form of the Lagrangian.

        At a feasible point the Lagrangian is at most the cost (weak duality). With `tilt`, (n, N),
        this bounds the Lagrangian less tilt·d, for the step d from the centre.
        """
        slope, gradient, steps = self.slope, self.gradient, (self.down, self.up)
        if tilt is not None:
            rounding = 2 * ULP * np.abs(tilt)[:, None] * [[-1], [1]]
            slope, gradient = (x - tilt[:, None] + rounding for x in (slope, gradient))
        bound = taylor.first_order(self.value[0], gradient, *steps)
        if 0 < len(self.space.free) <= _MOST_SECOND_ORDER:
            curved = self.space.calculus.hessians[1:].any(axis=(1, 2))
            used = np.flatnonzero(curved & self.weights.any(axis=1))
            hessian = taylor.weighted_sum(self.over.hessians([0, *used + 1]), self.weights[used])
            bound = np.maximum(bound, taylor.second_order(self.value[0], slope, hessian, *steps))
        return np.where(self.smooth, bound, -np.inf)

    def mean_value_form(self) -> np.ndarray:
        """Of the cost alone, which beats the Lagrangian's where the multipliers are poor."""
        bound = taylor.first_order(self.values[0, 0], self.gradients[0], self.down, self.up)
        return np.where(self.smooth, bound, -np.inf)

    def raise_bounds(self, bounds: np.ndarray) -> None:
        np.maximum(self.boxes.bound, bounds, out=self.boxes.bound)

    def centre_is_feasible(self) -> np.ndarray:
        """(N,): as far as the enclosures of the live rows can tell."""
        feasible = self.at.defined()[0]
        if self.m:
            rows, equality = (
                self.values[1 : 1 + self.m],
                self.space.rows.equality[self.space.chosen],
            )
            excess = np.where(equality, np.maximum(rows[:, 0], -rows[:, 1]), rows[:, 0])
            feasible &= (excess <= self.at.extras[: self.m, 0]).all(axis=0)
        return feasible

    def newton_step(self) -> np.ndarray:
        """Narrow the boxes by each live row's mean-value form. Returns which may be feasible.

        A feasible point has g(c) + Σ Gᵢdᵢ ≤ 0 for some G in the gradient's enclosure, and that
        bounds each dᵢ whose Gᵢ has one sign.
        """
        space, boxes, free = self.space, self.boxes, self.space.free
        used = np.flatnonzero(self.live.any(axis=1))
        if not len(used):
            return np.ones(len(self), dtype=bool)
        twice = used[space.rows.equality[space.chosen[used], 0]]
        both = np.append(used, twice)
        value = np.vstack([self.values[1 + used, 0], -self.values[1 + twice, 1]])
        gradient = np.vstack([self.gradients[1 + used], -self.gradients[1 + twice][:, :, ::-1]])
        drops = taylor.largest_drops(gradient, self.down, self.up)
        total = drops.sum(axis=1)
        room = self.over.extras[both, 0].clip(0) - value + total
        room += (len(free) + 4) * ULP * (np.abs(value) + total)
        room = np.where(self.live[both] & self.smooth, room, np.nan)
        left = room[:, None] - drops
        quotients = left[:, :, None] / gradient
        up = np.fmin.reduce(np.where(gradient[:, :, 0] > 0, quotients.max(axis=2), np.nan))
        down = np.fmax.reduce(np.where(gradient[:, :, 1] < 0, quotients.min(axis=2), np.nan))
        steps, centre, axes = np.array([down, up]), self.centre[free], space.free_axes
        edges = np.where(axes.logarithmic, centre * np.exp(steps), centre + steps)
        edges += np.reshape([-1e-12, 1e-12], (2, 1, 1)) * (np.abs(edges) + np.abs(centre))
        edges = np.where(axes.integer, [np.ceil(edges[0]), np.floor(edges[1])], edges)
        edges = np.where(np.isfinite(edges), edges, np.nan)
        boxes.low[free], boxes.high[free] = low, high = (
            np.fmax(boxes.low[free], edges[0]),
            np.fmin(boxes.high[free], edges[1]),
        )
        return ~(room < 0).any(axis=0) & (low <= high).all(axis=0)

    def score_cuts(self, cost_matters: np.ndarray | bool) -> None:
        """The smear rule: a variable scores by how far its width spreads the cost, or a live row.

        Until there is a feasible point no bound on the cost can close a box, so only rows matter.
        """
        space, free = self.space, self.space.free
        low, high, axes = self.boxes.low[free], self.boxes.high[free], space.free_axes
        cuttable, gradient = axes.can_be_cut(low, high), self.gradient
        width = np.where(cuttable, self.up - self.down, 0)
        is_tame = not axes.open_ended and np.isfinite(self.gradients.sum())
        size = width if is_tame else np.where(cuttable, axes.widths(low, high), 0)
        spread = gradient[:, 1] - gradient[:, 0] + np.abs(gradient).min(axis=1) / 16
        score = _smear(spread, width, size)
        # Where the slopes are overestimated beyond use, they can keep a wide range from any cut.
        useless = (spread * width).max(axis=0, initial=0) > 100 * np.abs(self.value[0])
        if len(free) > 1 and useless.any():
            sizes = np.where(cuttable & (score > 0), axes.widths(low, high), 0)
            chosen = sizes[score.argmax(axis=0), np.arange(len(self))]
            score = np.where(useless & (sizes > 8 * chosen), 1 + _shares(sizes), score)
        if self.m and (live := self.live).any():
            score[:, live.any(axis=0) & np.logical_not(cost_matters)] *= 1e-3
            weight = np.where(self.values[1 : 1 + self.m, 0] > 0, 0.5, 0.1) * live
            shares = _smear(np.abs(self.gradients[1 : 1 + self.m]).max(axis=2), width, size)
            score += (shares * weight[:, None]).max(axis=0)
        score += _shares(size) * np.where(self.smooth, 1e-9, 1.0)
        self.boxes.score[free] = score * (1 + axes.integer)

    def _admissible(self, multipliers: np.ndarray) -> np.ndarray:
        """Weak duality needs λ ≥ 0 for an inequality, and λ = 0 for a row that has been dropped."""
        is_free = self.space.rows.equality[self.space.chosen] | (multipliers > 0)
        return np.where(self.live & is_free & np.isfinite(multipliers), multipliers, 0.0)

    def _weights(self, prices: np.ndarray) -> np.ndarray:
        return np.vstack([np.zeros((self.m, len(self))), prices])

    def _improve_multipliers(self, prices: np.ndarray) -> None:
        """Take estimated multipliers where they give the linearised Lagrangian a higher bound."""
        m, own = self.m, slice(self.space.family.shared, None)
        values, slopes = (
            np.nan_to_num(x.mean(axis=-2), posinf=0, neginf=0) for x in (self.values, self.slopes)
        )
        down, up = np.fmax(self.down[own], -1e30), np.fmin(self.up[own], 1e30)
        scaled = np.clip(slopes[:, own] * (up - down) / 2, -1e100, 1e100)
        priced = scaled[0] + (scaled[1 + m :] * prices[:, None]).sum(axis=0)
        rows, equality = scaled[1 : 1 + m] * self.live[:, None], self.space.rows.equality
        found = estimate(priced, values[1 : 1 + m], rows, equality[self.space.chosen, 0])

        def linear_bound(weights: np.ndarray) -> np.ndarray:
            slope = slopes[0, own] + (slopes[1:, own] * weights[:, None]).sum(axis=0)
            return (values[1:] * weights).sum(axis=0) + np.minimum(slope * down, slope * up).sum(
                axis=0
            )

        estimated = np.vstack([found, prices])
        better = linear_bound(estimated) > linear_bound(self.weights)
        self.weights = np.where(better, estimated, self.weights)


def _shares(effect: np.ndarray) -> np.ndarray:
    return effect / effect.max(axis=-2, keepdims=True, initial=1e-300)


def _smear(slopes: np.ndarray, width: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Slope × width, as a share of the box's greatest. Where that is infinite, `size` decides."""
    effect = np.where((width > 0) & (slopes != 0), slopes * width, 0)
    if not (endless := ~(effect < 1e200)).any():
        return _shares(effect)
    by_size = size * np.where(endless, 1, 0.05 * (effect > 0))
    return _shares(np.where(endless.any(axis=-2, keepdims=True), by_size, effect))
