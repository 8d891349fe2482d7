<?php

declare(strict_types=1);

namespace CdsIsis;

/** Remembers searches, so that a later one can name them as #1, #2 and so on. */
final class History extends Handle
{
    public function __construct()
    {
        parent::__construct(Library::ffi()->isis_history_new(), 'isis_history_free');
    }
}
