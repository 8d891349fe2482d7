"""Formats, searches and updates a database.

    python example.py DATABASE [FORMAT [SEARCH]]

It adds a field to the first record that it finds, so run it on a copy.
"""

import sys

from cds_isis import Database, Format, IsisError, Status

CARD = 'mfn(3),x2,mhl,v70+|; |,": "d70,v24/(|     |v999/)'


def main(name: str, source: str = CARD, expression: str = "$") -> None:
    card = Format(source)
    with Database(name) as db:
        print("The first records:", card.run_range(db, 1, 3), sep="\n")

        hits = db.search(expression)
        print(f"{len(hits)} found by {expression}:")
        print(card.run_hits(db, hits, count=5), end="")

        for mfn in hits.mfns(count=5):
            record = db.read(mfn)
            record.add(999, "Revisé en Python")
            try:
                # Durable, indexed, and refused if someone else has changed or locked the record.
                db.write(record)
            except IsisError as error:
                if error.status == Status.LOCKED:
                    continue
                raise
            print(f"\nMFN {mfn}, with a new field 999:")
            print(card.run(db, db.read(mfn)), end="")
            break


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except IsisError as error:
        sys.exit(str(error))
