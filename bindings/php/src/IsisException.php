<?php

declare(strict_types=1);

namespace CdsIsis;

use RuntimeException;

/** A failure. Its message names the file, the place and the cause. */
final class IsisException extends RuntimeException
{
    /** @param ?int $number what CDS/ISIS calls this error */
    public function __construct(
        string $message,
        public readonly Status $status,
        public readonly ?int $sourceLine = null,
        public readonly ?int $sourceColumn = null,
        public readonly ?int $number = null,
    ) {
        parent::__construct($message, $status->value);
    }
}
