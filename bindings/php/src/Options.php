<?php

declare(strict_types=1);

namespace CdsIsis;

use FFI\CData;

/**
 * The C API's options, from an array. A list repeats an option. `progress` is a function, and
 * `exits` an array of functions by name.
 *
 * @internal
 */
final class Options extends Handle
{
    /** @param array<string, mixed> $options */
    public static function from(array $options): ?self
    {
        if ($options === []) {
            return null;
        }
        $made = new self(Library::ffi()->isis_options_new(), 'isis_options_free');
        foreach ($options as $name => $value) {
            match (true) {
                $value === null => null,
                $name === 'progress' => $made->setProgress($value),
                $name === 'exits' => array_walk($value, $made->setExit(...)),
                default => $made->set((string) $name, ...(is_array($value) ? array_values($value) : [$value])),
            };
        }
        return $made;
    }

    private function set(string $name, string|int|float|bool ...$values): void
    {
        foreach ($values as $value) {
            Library::call('isis_options_set', $this, $name, is_bool($value) ? ($value ? 'yes' : 'no') : "$value");
        }
    }

    /** @param callable(int, int): mixed $progress returns false to cancel */
    private function setProgress(callable $progress): void
    {
        $callback = static fn (?CData $data, int $done, int $total): int
            => Library::inCallback(static fn (): bool => $progress($done, $total) !== false);
        Library::call('isis_options_set_progress', $this, $callback, null);
    }

    /** @param callable(string): string $exit */
    private function setExit(callable $exit, string $name): void
    {
        $callback = static fn (?CData $data, string $argument, CData $result): int
            => Library::inCallback(static fn (): bool
                => Library::call('isis_buffer_set', $result, (string) $exit($argument)));
        Library::call('isis_options_set_exit', $this, $name, $callback, null);
    }
}
