<?php

declare(strict_types=1);

namespace CdsIsis;

use FFI;
use FFI\CData;
use Throwable;

/**
 * Finds libisis and calls it.
 *
 * @internal
 */
final class Library
{
    private static ?FFI $ffi = null;
    private static ?Throwable $thrownInCallback = null;

    public static function ffi(): FFI
    {
        if (self::$ffi === null) {
            Request::begin(self::$ffi = self::load());
        }
        return self::$ffi;
    }

    /** Throws if the function fails, and gives false for ISIS_END. */
    public static function call(string $function, mixed ...$arguments): bool
    {
        $values = [];
        foreach ($arguments as $argument) {
            $values[] = match (true) {
                $argument instanceof Handle => $argument->pointer,
                is_string($argument) => self::checkText($argument),
                is_int($argument) => self::checkNumber($argument),
                default => $argument,
            };
        }
        $status = self::ffi()->$function(...$values);
        if ($status > Status::End->value) {
            throw self::failure($status);
        }
        return $status === Status::Ok->value;
    }

    /** Calls a function whose last argument receives a value of the C type `$type`. */
    public static function get(string $type, string $function, mixed ...$arguments): mixed
    {
        $result = self::array($type, 1);
        self::call($function, ...$arguments, ...[$result]);
        // A pointer that is read from an array still lives in the array.
        return $result[0] instanceof CData ? clone $result[0] : $result[0];
    }

    /** Calls a function whose last argument is a buffer, and gives null for ISIS_END. */
    public static function text(string $function, mixed ...$arguments): ?string
    {
        $buffer = new Buffer();
        return self::call($function, ...$arguments, ...[$buffer]) ? $buffer->text() : null;
    }

    public static function array(string $type, int $length): CData
    {
        $ffi = self::ffi();
        return $ffi->new(FFI::arrayType($ffi->type($type), [max($length, 1)]));
    }

    /** C would silently drop all that follows a NUL. */
    public static function checkText(string $text): string
    {
        if (str_contains($text, "\0")) {
            throw new IsisException('the text has a NUL byte', Status::InvalidArgument);
        }
        return $text;
    }

    /** C would silently wrap it, and so name another record. */
    public static function checkNumber(int $number): int
    {
        if ($number < 0 || $number > 0xFFFFFFFF) {
            throw new IsisException("the number $number is out of range", Status::InvalidArgument);
        }
        return $number;
    }

    /**
     * Runs the user's part of a callback, and gives 0 to go on. An exception cannot cross C, so it
     * waits until the call has failed.
     *
     * @param callable(): bool $body
     */
    public static function inCallback(callable $body): int
    {
        try {
            return $body() ? 0 : 1;
        } catch (Throwable $thrown) {
            self::$thrownInCallback = $thrown;
            return 1;
        }
    }

    private static function failure(int $status): Throwable
    {
        [$thrown, self::$thrownInCallback] = [self::$thrownInCallback, null];
        $ffi = self::ffi();
        return $thrown ?? new IsisException(
            $ffi->isis_error_message(),
            Status::tryFrom($status) ?? Status::Internal,
            $ffi->isis_error_line() ?: null,
            $ffi->isis_error_column() ?: null,
            $ffi->isis_error_number() ?: null,
        );
    }

    private static function load(): FFI
    {
        if (!extension_loaded('ffi')) {
            throw new IsisException("PHP's FFI extension is not loaded", Status::Unsupported);
        }
        $path = getenv('ISIS_LIBRARY');
        try {
            return ($path ? null : self::preloaded())
                ?? FFI::cdef((string) file_get_contents(__DIR__ . '/../isis.h'), $path ?: 'libisis.so.0');
        } catch (FFI\Exception $error) {
            $advice = str_contains($error->getMessage(), 'ffi.enable')
                ? 'set opcache.preload to ' . dirname(__DIR__) . '/preload.php'
                : 'install the library, or put its path in ISIS_LIBRARY';
            throw new IsisException("cannot load libisis: {$error->getMessage()}; $advice", Status::NotFound);
        }
    }

    /** What `ffi.preload` loaded when the server started. */
    private static function preloaded(): ?FFI
    {
        try {
            return FFI::scope('isis');
        } catch (FFI\Exception) {
            return null;
        }
    }
}
