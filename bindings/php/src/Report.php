<?php

declare(strict_types=1);

namespace CdsIsis;

/** What an import, export or conversion did. */
final class Report
{
    /** @param list<string> $warnings */
    public function __construct(public readonly int $records, public readonly array $warnings)
    {
    }
}
