"""A made-up catalogue in `.id` form and Windows-1252, the same on every run.

A word's frequency falls with its rank, as in real text, so the index has a few huge lists of
postings and many tiny ones.
"""

import random
from collections.abc import Iterator
from pathlib import Path

FREQUENT = [
    "the",
    "of",
    "and",
    "water",
    "soil",
    "plants",
    "health",
    "rivers",
    "history",
    "forests",
    "music",
    "children",
]
KINDS = ["BOOK", "BOOK", "BOOK", "ARTICLE", "ARTICLE", "REPORT"]


class Vocabulary:
    def __init__(self, rng: random.Random, size: int, first: list[str] | None = None) -> None:
        syllables = [start + end for start in "bcdghjlmnprstvz" for end in "aeiou"] + ["lá", "ño", "ré", "çã"]
        made_up = ("".join(rng.choices(syllables, k=rng.randint(2, 5))) for _ in range(size))
        self.words = [*(first or []), *made_up]
        self.rng = rng

    def take(self, least: int, most: int) -> str:
        # A uniform exponent gives each rank a chance of about 1 / rank.
        size, count = len(self.words), self.rng.randint(least, most)
        return " ".join(self.words[int(size ** self.rng.random()) - 1] for _ in range(count))


def fields(rng: random.Random, words: Vocabulary, names: Vocabulary) -> Iterator[tuple[int, str]]:
    year = rng.randint(1880, 2024)
    yield 1, rng.choice(KINDS)
    yield 24, words.take(3, 13).capitalize()
    yield 26, f"^a{names.take(1, 1).title()}^b{names.take(1, 2).title()}^c{year}"
    yield 30, f"^a{rng.randint(12, 800)} p." + rng.choice(["", "", "^bmaps"])
    yield 40, f"{year}{rng.randint(1, 12):02}{rng.randint(1, 28):02}"
    yield 69, "".join(f"<{words.take(1, 2)}>" for _ in range(rng.randint(1, 5)))
    for _ in range(rng.randint(1, 4)):
        yield 70, names.take(2, 2).title().replace(" ", ", ")
    if rng.random() < 0.5:
        yield 83, words.take(15, 75).capitalize() + "."
    for _ in range(rng.randint(0, 3)):
        yield 90, f"^n{rng.randint(1, 999_999)}^p{rng.randint(200, 9000) / 100}"


def write(path: Path, records: int) -> None:
    rng = random.Random(1)
    words, names = Vocabulary(rng, 80_000, FREQUENT), Vocabulary(rng, 3_000)
    with path.open("w", encoding="cp1252") as out:
        for mfn in range(1, records + 1):
            out.write(f"!ID {mfn:07}\n")
            out.writelines(f"!v{tag:03}!{text}\n" for tag, text in fields(rng, words, names))
