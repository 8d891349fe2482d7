<?php

declare(strict_types=1);

namespace CdsIsis;

use ArrayIterator;
use Countable;
use FFI\CData;
use IteratorAggregate;

/**
 * The MFNs that a search found, ascending until they are sorted.
 *
 * @implements IteratorAggregate<int, int>
 */
final class Hits extends Handle implements Countable, IteratorAggregate
{
    /** @internal */
    public function __construct(CData $pointer, private readonly Database $database)
    {
        parent::__construct($pointer, 'isis_hits_free');
    }

    public function count(): int
    {
        return Library::get('size_t', 'isis_hits_count', $this);
    }

    /** @return list<int> */
    public function mfns(int $offset = 0, ?int $count = null): array
    {
        $count = min($count ?? PHP_INT_MAX, $this->count());
        $array = Library::array('uint32_t', $count);
        $stored = Library::get('size_t', 'isis_hits_mfns', $this, $offset, $count, $array);
        for ($mfns = [], $index = 0; $index < $stored; $index++) {
            $mfns[] = $array[$index];
        }
        return $mfns;
    }

    /** Orders the hits by what the format gives for each. */
    public function sort(Format $key, bool $descending = false): void
    {
        Library::call('isis_hits_sort', $this, $this->database, $key, Options::from(['descending' => $descending]));
    }

    /** @return ArrayIterator<int, int> */
    public function getIterator(): ArrayIterator
    {
        return new ArrayIterator($this->mfns());
    }
}
