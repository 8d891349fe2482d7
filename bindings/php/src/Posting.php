<?php

declare(strict_types=1);

namespace CdsIsis;

/** One place where a term stands. */
final class Posting
{
    public function __construct(
        public readonly int $mfn,
        public readonly int $tag,
        public readonly int $occurrence,
        public readonly int $position,
    ) {
    }
}
