"""Seeded instances. A point of the unit cube stands for one, so optimisers can search them too."""

import math
import os
import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from lotproof.models import Formulas, Model
from lotproof.models.core.errors import InputError, unknown
from lotproof.models.core.fields import MAX_PERIODS
from lotproof.models.core.ranges import Choice, Range, Recipe, rounded
from lotproof.models.core.registry import all_models, find_model

from .loading import EXAMPLES, Source, bundled_names, load
from .readers.documents import read_document

_TRIES = 1000


class Space:
    """The instances of a model within its ranges.

    `ranges` overrides some: a pair (low, high) for a range, or any other value to fix it.
    For a model that is stated in a file, `model` is that file, and its constants are drawn.
    """

    def __init__(self, model: Source, ranges: Mapping[str, Any] | None = None) -> None:
        self.base = base = _stated_model(model)
        self.model = type(base) if base else find_model(model)
        self.name = base.name if base else self.model.model
        self._recipe, self._direct = Recipe({}), set[str]()
        self.ranges = _around_constants(base) if base else self._own_ranges()
        for name, value in (ranges or {}).items():
            self._override(base.full_key(name) if base else name, value)
        self._sizes = {name: self._most(r.each) if r.each else 1 for name, r in self.ranges.items()}
        self.dimension = sum(self._sizes.values())

    def _own_ranges(self) -> dict[str, Range | Choice]:
        self._recipe = self.model.random_instances or Recipe(_around_examples(self.model, ()))
        ranges = dict(self._recipe.ranges)
        # A variant draws its further parameters after those that it inherits.
        owner = next(each for each in self.model.__mro__ if "random_instances" in vars(each))
        if owner not in (self.model, Model):
            inherited = getattr(owner, "model_fields", ())
            ranges |= _around_examples(self.model, {*inherited, *ranges})
        return ranges

    def at(self, point: Sequence[float], name: str) -> Model:
        """The instance at a point of the unit cube. Raises InputError if it is not valid."""
        values: dict[str, Any] = {}
        draws = iter(point)
        for key, source in self.ranges.items():
            drawn = [source.at(float(next(draws))) for _ in range(self._sizes[key])]
            values[key] = drawn if source.each else drawn[0]
        if self.base:
            return load(self.base, values | {"name": name})
        values |= {k: values[k][: int(values[r.each])] for k, r in self.ranges.items() if r.each}
        try:
            derived = self._recipe.derive(values)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"a range holds values that make no sense for it ({error})") from None
        data = values | {key: value for key, value in derived.items() if key not in self._direct}
        known = {key: data[key] for key in self.model.model_fields if key in data}
        dotted = {key: value for key, value in data.items() if "." in key}
        return load(known | {"model": self.model.model, "name": name}, dotted)

    def _most(self, count: str) -> int:
        source = self.ranges[count]
        most = source.high if isinstance(source, Range) else source.options[0]
        if not isinstance(most, (int, float)) or not 1 <= most <= MAX_PERIODS:
            raise InputError(f"{count} ({most}) must be a whole number from 1 to {MAX_PERIODS:,}")
        return int(most)

    def _override(self, name: str, value: Any) -> None:
        old, field = self.ranges.get(name), self.model.model_fields.get(name)
        if old is None and (
            name.partition(".")[0] not in self.model.model_fields or name == "name"
        ):
            names = dict.fromkeys([*self.ranges, *self.model.model_fields])
            names = dict.fromkeys(self.base.constants) if self.base else names
            raise InputError(unknown("range", name, (n for n in names if n != "name")))
        if old is None or (isinstance(value, list) and field):
            self._direct.add(name)
        if not isinstance(value, tuple):
            if isinstance(value, list) and old and old.each:
                raise InputError(
                    f"{name} takes one number or LOW:HIGH, which serves each {old.each}"
                )
            self.ranges[name] = Choice((value,), old.each if old else "")
            return
        numbers = all(isinstance(end, (int, float)) and math.isfinite(end) for end in value)
        if len(value) != 2 or not numbers or value[0] > value[1]:
            raise InputError(f"the range of {name} must be two numbers LOW:HIGH, the lower first")
        if not isinstance(old, Range):
            whole = field is not None and int in (field.annotation, *get_args(field.annotation))
            old = Range(0, 0, integer=whole)
        self.ranges[name] = replace(old, low=value[0], high=value[1], zero=0.0)


def generate(
    model: Source, count: int, seed: int = 0, ranges: Mapping[str, Any] | None = None
) -> Iterator[Model]:
    """Valid instances of a model. The n-th depends on the seed and the ranges, not on `count`.

    `ranges` overrides the defaults: {"demand": (100, 500)} is a range, {"demand": 100} a value.
    """
    space = Space(model, ranges)
    return (_draw(space, f"{space.name}-{seed}-{number:05}") for number in range(1, count + 1))


def _draw(space: Space, name: str) -> Model:
    stream = random.Random(name)
    for _ in range(_TRIES):
        try:
            return space.at([stream.random() for _ in range(space.dimension)], name)
        except InputError as error:
            fault = error
    raise fault.at(f"these ranges gave no valid instance in {_TRIES:,} draws; the last had")


def _stated_model(source: Source) -> Formulas | None:
    """None for any other model's name. That of formulas stands for the example of `init`."""
    if source == Formulas.model:
        source = load(EXAMPLES / "decaying-stock.toml", {"name": Formulas.model})
    if isinstance(source, str):
        is_ours = source in bundled_names() and (
            read_document(EXAMPLES / f"{source}.toml")["model"] == Formulas.model
        )
        if source in all_models() or not (is_ours or os.path.splitext(source)[1]):
            return None
    if not isinstance(instance := load(source), Formulas):
        raise InputError(
            f"{instance.name}: only a file of the model formulas can be drawn from; "
            f"name the model {instance.model}, and fix parameters with --range"
        )
    return instance


def _around_constants(base: Formulas) -> dict[str, Range | Choice]:
    """Each constant from half to twice its value; whole, if the model takes no other."""
    ranges: dict[str, Range | Choice] = {}
    used = base.names_in_formulas()
    for name, value in base.constants.items():
        if name in used and value:
            key, ends = f"constants.{name}", sorted((rounded(value / 2), rounded(value * 2)))
            try:
                base.replace(**{key: value * (1 + 1e-6)})
                ranges[key] = Range(ends[0], ends[1])
            except InputError:
                if value % 1 == 0:
                    ranges[key] = Range(math.ceil(ends[0]), math.floor(ends[1]), integer=True)
    return ranges


def _around_examples(model: type[Model], skipped: Collection[str]) -> dict[str, Range | Choice]:
    """Each real parameter from a tenth to ten times its example."""
    ranges: dict[str, Range | Choice] = {}
    for name, field in model.model_fields.items():
        example = field.examples[0] if field.examples and name not in skipped else None
        if field.annotation is float and example:
            low, high = sorted((rounded(example / 10), rounded(example * 10)))
            ranges[name] = Range(low, high)
        elif example is not None:
            ranges[name] = Choice((example,))
    return ranges
