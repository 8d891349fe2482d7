<?php

declare(strict_types=1);

namespace CdsIsis;

use FFI\CData;
use LogicException;

/** An object of the library's, which is released with the last reference to it. */
abstract class Handle
{
    private const FATAL = E_ERROR | E_PARSE | E_CORE_ERROR | E_COMPILE_ERROR | E_USER_ERROR;

    /** @var array<int, array{string, CData}>|null how to release each live handle */
    private static ?array $live = null;

    /** @internal */
    public readonly CData $pointer;

    protected function __construct(?CData $pointer, string $release)
    {
        $this->pointer = $pointer ?? throw new IsisException(Library::ffi()->isis_error_message(), Status::Limit);
        if (self::$live === null) {
            register_shutdown_function(self::releaseAfterFatalError(...));
        }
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

    /** PHP then skips destructors, and a web server's worker would keep its locks for ever. */
    private static function releaseAfterFatalError(): void
    {
        if ((error_get_last()['type'] ?? 0) & self::FATAL) {
            foreach (self::$live ?? [] as [$release, $pointer]) {
                Library::ffi()->$release($pointer);
            }
            self::$live = [];
        }
    }
}
