<?php

declare(strict_types=1);

namespace CdsIsis;

/** A format or a script. */
abstract class Program extends Handle
{
    /** Its name in C. */
    protected const TYPE = '';

    /** @param array<string, mixed> $options */
    public static function compile(string $source, array $options = []): static
    {
        return static::make('compile', $source, $options);
    }

    /**
     * Compiles a file, in whatever encoding it was saved.
     *
     * @param array<string, mixed> $options
     */
    public static function load(string $file, array $options = []): static
    {
        return static::make('load', $file, $options);
    }

    /** @param array<string, mixed> $options */
    protected static function make(string $verb, string $text, array $options): static
    {
        $type = static::TYPE;
        return new static(Library::get("$type *", "{$type}_$verb", $text, Options::from($options)), "{$type}_free");
    }
}
