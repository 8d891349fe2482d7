<?php

declare(strict_types=1);

namespace CdsIsis;

use Generator;
use IteratorAggregate;

/**
 * An MFN and its fields. Occurrences count from 1. Changes last once the record is written.
 *
 * @implements IteratorAggregate<int, string>
 */
final class Record extends Handle implements IteratorAggregate
{
    /** @param iterable<int, string|list<string>> $fields the text or texts of each tag */
    public function __construct(iterable $fields = [])
    {
        parent::__construct(Library::ffi()->isis_record_new(), 'isis_record_free');
        foreach ($fields as $tag => $texts) {
            foreach ((array) $texts as $text) {
                $this->add($tag, $text);
            }
        }
    }

    /** 0 until a new record is written. */
    public function mfn(): int
    {
        return Library::get('uint32_t', 'isis_record_mfn', $this);
    }

    /** Chooses the record that a write replaces; 0 makes it add a new one. */
    public function setMfn(int $mfn): void
    {
        Library::call('isis_record_set_mfn', $this, $mfn);
    }

    public function isDeleted(): bool
    {
        return Library::get('int32_t', 'isis_record_is_deleted', $this) !== 0;
    }

    public function get(int $tag, int $occurrence = 1): ?string
    {
        return Library::text('isis_record_get', $this, $tag, $occurrence);
    }

    /** @return list<string> */
    public function all(int $tag): array
    {
        for ($texts = []; ($text = $this->get($tag, count($texts) + 1)) !== null;) {
            $texts[] = $text;
        }
        return $texts;
    }

    public function subfield(int $tag, string $code, int $occurrence = 1): ?string
    {
        if (strlen($code) !== 1) {
            throw new IsisException("a subfield's code is one character, not `$code`", Status::InvalidArgument);
        }
        return Library::text('isis_record_get_subfield', $this, $tag, $occurrence, $code);
    }

    public function add(int $tag, string $text): void
    {
        Library::call('isis_record_add', $this, $tag, $text);
    }

    /** Replaces an occurrence, or adds the one after the last. */
    public function set(int $tag, string $text, int $occurrence = 1): void
    {
        Library::call('isis_record_set', $this, $tag, $occurrence, $text);
    }

    /** Removes one occurrence, or all of them. */
    public function remove(int $tag, int $occurrence = 0): void
    {
        Library::call('isis_record_remove', $this, $tag, $occurrence);
    }

    /** Runs commands of the field-update language, such as `d70 a70#Darwin, Charles#`. */
    public function update(string $commands): void
    {
        Library::call('isis_record_update', $this, $commands);
    }

    /** @return Generator<int, string> each field in order, as tag => text */
    public function getIterator(): Generator
    {
        $tag = Library::array('uint32_t', 1);
        for ($position = 1; ($text = Library::text('isis_record_field', $this, $position, $tag)) !== null; $position++) {
            yield $tag[0] => $text;
        }
    }
}
