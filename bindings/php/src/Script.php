<?php

declare(strict_types=1);

namespace CdsIsis;

use FFI;

/** A compiled IsisScript program. Nothing is kept from one run to the next. */
final class Script extends Program
{
    protected const TYPE = 'isis_script';

    /**
     * Gives what `wxis` would print.
     *
     * @param array<string, string|int|list<string|int>> $parameters a list repeats a parameter
     */
    public function run(array $parameters = []): string
    {
        $texts = [];
        foreach ($parameters as $name => $values) {
            foreach ((array) $values as $value) {
                array_push($texts, (string) $name, (string) $value);
            }
        }
        $array = Library::array('char *', count($texts) + 1);
        $copies = [];
        foreach ($texts as $index => $text) {
            Library::checkText($text);
            $copies[$index] = Library::array('char', strlen($text) + 1);
            FFI::memcpy($copies[$index], $text, strlen($text));
            $array[$index] = FFI::addr($copies[$index][0]);
        }
        return (string) Library::text('isis_script_run', $this, $array);
    }
}
