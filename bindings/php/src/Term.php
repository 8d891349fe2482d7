<?php

declare(strict_types=1);

namespace CdsIsis;

/** A key of the dictionary, and the number of its postings. */
final class Term
{
    public function __construct(public readonly string $key, public readonly int $count)
    {
    }

    /** Makes a reader's text into one literal term of a search. With `$prefix`, it may go on. */
    public static function quote(string $text, bool $prefix = false): string
    {
        return (string) Library::text($prefix ? 'isis_term_quote_prefix' : 'isis_term_quote', $text);
    }
}
