<?php

declare(strict_types=1);

namespace CdsIsis;

use FFI\CData;
use LogicException;

/** An object of the library's, which is released with the last reference to it. */
abstract class Handle
{
    /** @var array<int, array{string, CData}> how to release each live handle */
    private static array $live = [];

    /** @internal */
    public readonly CData $pointer;

    protected function __construct(?CData $pointer, string $release)
    {
        $this->pointer = $pointer ?? throw new IsisException(Library::ffi()->isis_error_message(), Status::Limit);
        self::$live[spl_object_id($this)] = [$release, $pointer];
    }

    public function __destruct()
    {
        $this->release();
    }

    public function __serialize(): array
    {
        throw new LogicException(static::class . ' cannot be serialized');
    }

    /**
     * For when the library releases all the handles itself.
     *
     * @internal
     */
    public static function forgetAll(): void
    {
        self::$live = [];
    }

    protected function release(): void
    {
        $entry = self::$live[spl_object_id($this)] ?? null;
        if ($entry !== null) {
            unset(self::$live[spl_object_id($this)]);
            Library::call(...$entry);
        }
    }

    private function __clone()
    {
    }
}
