"""Deciding each worker's price and crowd, and which workers are models."""

import fnmatch
import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.errors import InputError, quoted, quoted_list, unknown
from crowdsim.common.text import counted
from crowdsim.labels.dataset import Dataset
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import money_of
from crowdsim.labels.reading.containers import open_source
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.header_detection import HEADER_ROWS
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.labels.reading.read_options import ParsedReadOptions

_MODEL_WORDS = ("model", "llm", "ai", "gpt", "chatgpt", "claude", "gemini", "llama", "mistral")
_PERSON_WORDS = ("expert", "person", "people", "human", "crowd", "staff")
_PAYEES = (*column_names.WORKERS, "model", "name", "who", "crowd")
_NO_MODELS, _OTHERS = "none", "others"
_MOST_PRICE_BANDS, _NEARLY_ALL = 8, 0.8


def with_prices_and_crowds(
    data: Dataset, options: ParsedReadOptions, files: Sequence[str] = ()
) -> Dataset:
    """Fill in the prices, crowds and models, from the file, `--prices` and `--models`.

    `files` names each worker's file, where several were read that share no worker.
    """
    if data.is_anonymous:
        if options.prices or options.models:
            raise InputError("--prices and --models name workers, and these are anonymous")
        return data
    stated = list(data.crowds or [""] * len(data.worker_names))
    aliases = [
        [name for name in names if name]
        for names in zip(data.worker_names, stated, files or stated, strict=True)
    ]
    prices = _worker_prices(data, _price_list(options), aliases)
    do_prices_differ = len(set(prices[prices >= 0])) > 1
    is_described = any(stated) or bool(files) or do_prices_differ
    if options.models is not None:
        is_model = _named_models(options.models, aliases)
    else:
        is_model = [
            is_described and _is_model(data, n, aliases[n], prices) for n in range(len(prices))
        ]
    if any(is_model) or do_prices_differ:
        rates = Counter(file for file, _ in set(zip(files, map(str, prices), strict=False)))
        whole = [file * (rates[file] == 1) for file in files] or stated
        stated = [names or file for names, file in zip(stated, whole, strict=True)]
    crowds = _crowds(data.worker_names, stated, prices, is_model)
    models = [crowd for crowd, flag in zip(crowds, is_model, strict=False) if flag]
    if models and options.models is None:
        data.notes.append(
            f"these workers look like models, and are treated as such: {quoted_list(models, 8)}. "
            "If that is wrong, name the models with --models, or pass --models none"
        )
    if 0 < (unpriced := int(np.isnan(prices).sum())) < len(prices):
        data.notes.append(f"{counted(unpriced, 'worker')} with no price; set prices with --prices")
    return attrs.evolve(data, prices=prices, crowds=crowds, models=models)


def _matching(pattern: str, aliases: Sequence[Sequence[str]]) -> list[int]:
    """The workers whose own name, crowd or file fits the pattern."""
    exact, folded = (pattern, bare_name(pattern)), pattern.casefold()
    return [
        worker
        for worker, names in enumerate(aliases)
        if any(name in exact or fnmatch.fnmatchcase(name.casefold(), folded) for name in names)
    ]


def _matching_or_refuse(flag: str, pattern: str, aliases: Sequence[Sequence[str]]) -> list[int]:
    if not (workers := _matching(pattern, aliases)):
        known = dict.fromkeys(name for names in aliases for name in reversed(names))
        raise InputError(f"{flag}: {unknown('worker, crowd or file', pattern, known)}")
    return workers


def _named_models(patterns: str, aliases: Sequence[Sequence[str]]) -> list[bool]:
    """For each worker, whether `--models` names them."""
    wanted = [] if patterns == _NO_MODELS else map(str.strip, patterns.split(","))
    models = {
        worker for pattern in wanted for worker in _matching_or_refuse("--models", pattern, aliases)
    }
    return [worker in models for worker in range(len(aliases))]


def _price_list(options: ParsedReadOptions) -> list[tuple[str, str, bool]]:
    """Whom each price is for, the price as written, and whether it must match somebody."""
    given = options.prices
    if given is None or isinstance(given, Mapping):
        return [(str(name), str(price), True) for name, price in (given or {}).items()]
    if isinstance(given, str) and not os.path.exists(given):
        pairs = [part.rpartition("=") for part in given.split(",")]
        if not all(name for name, _, _ in pairs):
            raise InputError(
                f"--prices takes a file, or a list such as 'gpt-*=0.002,*=0.05'; "
                f"not {quoted(given)}"
            )
        return [(name.strip(), price, True) for name, _, price in pairs]
    return [(*pair, False) for pair in _price_table(open_source(given, options.encoding).sheets[0])]


def _price_table(sheet: Sheet) -> list[tuple[str, str]]:
    """Read a price file: two columns, or any number under a header with `price` and a payee."""
    rows, columns = [row for row in sheet.rows if any(row)], None
    for index, row in enumerate(rows[:HEADER_ROWS]):
        keys = list(map(column_names.key, row))
        others = [n for n, key in enumerate(keys) if key and key != "price"]
        named = [keys.index(key) for key in _PAYEES if key in keys]
        if "price" in keys and (named or len(others) == 1):
            rows, columns = rows[index + 1 :], ((named or others)[0], keys.index("price"))
            break
    if columns is None and all(len(row) > 1 and not any(row[2:]) for row in rows):
        rows, columns = rows[bool(rows) and math.isnan(money_of(rows[0][1])) :], (0, 1)
    if columns is None or not rows or any(len(row) <= max(columns) for row in rows):
        raise sheet.error("needs rows with two columns: a worker or a crowd, and a price")
    return [(row[columns[0]], row[columns[1]]) for row in rows]


def _worker_prices(
    data: Dataset, price_list: Sequence[tuple[str, str, bool]], aliases: Sequence[Sequence[str]]
) -> Floats:
    """Each worker's price. The first entry that matches a worker replaces their file's price."""
    prices, by_name = data.prices.copy(), dict[str, list[int]]()
    for worker, known_as in enumerate(aliases if price_list else ()):
        for name in known_as:
            by_name.setdefault(name, []).append(worker)
    unused = []
    for pattern, text, must_match in reversed(price_list):
        if math.isnan(price := money_of(text)):
            raise InputError(f"--prices: {quoted(text)}, for {quoted(pattern)}, is not a price")
        workers = by_name.get(pattern) or (
            _matching_or_refuse("--prices", pattern, aliases)
            if must_match
            else _matching(pattern, aliases)
        )
        prices[workers] = price
        unused += [pattern] * (not workers)
    if unused:
        data.notes.append(f"--prices also names {quoted_list(unused[::-1], 5)}, who gave no answer")
    if unused and len(unused) == len(price_list):
        raise InputError(f"--prices names none of the workers, such as {quoted(aliases[0][0])}")
    return prices


def _is_model(data: Dataset, worker: int, aliases: Sequence[str], prices: Floats) -> bool:
    """Whether it is named like a model, or is a cheap crowd of one that did nearly every task."""
    if any(column_names.mentions(name, _PERSON_WORDS) for name in aliases):
        return False
    if any(column_names.key(name).removesuffix("s") in _MODEL_WORDS for name in aliases[1:]):
        return True
    if data.answers_by_worker[worker] < _NEARLY_ALL * len(data.task_names):
        return False
    is_alone = bool(data.crowds) and data.crowds.count(data.crowds[worker]) == 1
    is_cheap = bool(2 * prices[worker] < np.nan_to_num(prices).max())
    return any(column_names.mentions(name, _MODEL_WORDS) for name in aliases) or (
        is_alone and is_cheap
    )


def _crowds(
    workers: Sequence[str], stated: Sequence[str], prices: Floats, is_model: Sequence[bool]
) -> list[str]:
    """Each worker's crowd.

    Each model is a crowd of its own. Where no crowd is stated, a few prices make a few crowds.
    """
    unplaced = (p for p, crowd in zip(prices.tolist(), stated, strict=True) if p >= 0 and not crowd)
    bands = Counter(unplaced)
    has_bands = 1 < len(bands) <= _MOST_PRICE_BANDS
    if not (any(stated) or any(is_model) or has_bands):
        return []
    sizes, crowds = Counter(stated), []
    for name, crowd, price, is_a_model in zip(
        workers, stated, prices.tolist(), is_model, strict=True
    ):
        if is_a_model and (not crowd or sizes[crowd] > 1):
            crowd = name if name not in sizes else f"{name} (model)"
        elif not crowd and has_bands and price in bands:
            crowd = name if bands[price] == 1 else f"workers at {price:g}"
        crowds.append(crowd or _OTHERS)
    return crowds
