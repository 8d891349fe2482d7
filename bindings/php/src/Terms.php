<?php

declare(strict_types=1);

namespace CdsIsis;

use FFI\CData;
use Generator;
use IteratorAggregate;

/**
 * A place in the dictionary. Iterating goes forward from it.
 *
 * @implements IteratorAggregate<int, Term>
 */
final class Terms extends Handle implements IteratorAggregate
{
    private const BATCH = 1024;

    /** @internal */
    public function __construct(CData $pointer, private readonly Database $keptOpen)
    {
        parent::__construct($pointer, 'isis_terms_close');
    }

    public function next(): ?Term
    {
        return $this->step('isis_terms_next');
    }

    public function previous(): ?Term
    {
        return $this->step('isis_terms_previous');
    }

    /** @return list<Posting> those of the term that was given last */
    public function postings(): array
    {
        $postings = [];
        $batch = Library::array('isis_posting', self::BATCH);
        while ($stored = Library::get('size_t', 'isis_terms_postings', $this, count($postings), self::BATCH, $batch)) {
            for ($index = 0; $index < $stored; $index++) {
                $posting = $batch[$index];
                $postings[] = new Posting($posting->mfn, $posting->tag, $posting->occurrence, $posting->position);
            }
        }
        return $postings;
    }

    /** @return Generator<int, Term> */
    public function getIterator(): Generator
    {
        while ($term = $this->next()) {
            yield $term;
        }
    }

    private function step(string $function): ?Term
    {
        $count = Library::array('uint64_t', 1);
        $key = Library::text($function, $this, $count);
        return $key === null ? null : new Term($key, $count[0]);
    }
}
