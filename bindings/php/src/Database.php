<?php

declare(strict_types=1);

namespace CdsIsis;

use Generator;
use IteratorAggregate;
use Throwable;

/**
 * An open database. Text goes in and out as UTF-8, whatever the files hold.
 *
 * @implements IteratorAggregate<int, Record>
 */
final class Database extends Handle implements IteratorAggregate
{
    private int $openMoments = 0;

    /** @param array<string, mixed> $options */
    public static function open(string $name, array $options = []): self
    {
        return self::make('isis_db_open', $name, $options);
    }

    /** @param array<string, mixed> $options */
    public static function create(string $name, array $options = []): self
    {
        return self::make('isis_db_create', $name, $options);
    }

    /** Closes it now, and not with the last reference. An open batch is rolled back. */
    public function close(): void
    {
        $this->release();
    }

    /** One fact, such as `layout`, `encoding` or `records`. */
    public function info(string $name): string
    {
        return (string) Library::text('isis_db_info', $this, $name);
    }

    /** Records the encoding beside the database, so that it is no longer guessed. */
    public function setEncoding(string $encoding): void
    {
        Library::call('isis_db_set_encoding', $this, $encoding);
    }

    public function nextMfn(): int
    {
        return Library::get('uint32_t', 'isis_db_next_mfn', $this);
    }

    public function read(int $mfn, bool $evenIfDeleted = false): Record
    {
        Library::call($evenIfDeleted ? 'isis_db_read_any' : 'isis_db_read', $this, $mfn, $record = new Record());
        return $record;
    }

    /** @return Generator<int, Record> each active record, as MFN => record */
    public function getIterator(): Generator
    {
        for ($mfn = 0; Library::call('isis_db_read_next', $this, $mfn, $record = new Record());) {
            yield $mfn = $record->mfn() => $record;
        }
    }

    /** Adds or replaces the record, indexes it, and gives its MFN. */
    public function write(Record $record): int
    {
        Library::call('isis_db_write', $this, $record);
        return $record->mfn();
    }

    public function delete(int $mfn): void
    {
        Library::call('isis_db_delete', $this, $mfn);
    }

    public function undelete(int $mfn): void
    {
        Library::call('isis_db_undelete', $this, $mfn);
    }

    /** Reads a record, and keeps others from writing it until it is written or unlocked. */
    public function lockRecord(int $mfn): Record
    {
        Library::call('isis_db_lock_record', $this, $mfn, $record = new Record());
        return $record;
    }

    public function unlockRecord(int $mfn): void
    {
        Library::call('isis_db_unlock_record', $this, $mfn);
    }

    /**
     * The writes that `$writes` makes land together or, if it throws, not at all.
     *
     * @template T
     * @param callable(self): T $writes
     * @return T
     */
    public function batch(callable $writes): mixed
    {
        Library::call('isis_db_begin', $this);
        try {
            Request::batchBegins($this);
            $result = $writes($this);
        } catch (Throwable $thrown) {
            Library::ffi()->isis_db_rollback($this->pointer);
            throw $thrown;
        } finally {
            Request::batchEnds($this);
        }
        Library::call('isis_db_commit', $this);
        return $result;
    }

    /**
     * All that `$reads` reads, searches and formats is of the database as it is now, whatever others
     * write meanwhile. A write through this object ends that.
     *
     * @template T
     * @param callable(self): T $reads
     * @return T
     */
    public function moment(callable $reads): mixed
    {
        Library::call('isis_db_begin_moment', $this);
        $this->openMoments++;
        try {
            return $reads($this);
        } finally {
            if (--$this->openMoments === 0) {
                Library::ffi()->isis_db_end_moment($this->pointer);
            }
        }
    }

    public function sync(): void
    {
        Library::call('isis_db_sync', $this);
    }

    public function search(string $expression, ?History $history = null): Hits
    {
        return new Hits(Library::get('isis_hits *', 'isis_db_search', $this, $expression, $history), $this);
    }

    /** The key that a text would be in the dictionary: in upper case, as the index's tables have it. */
    public function key(string $text): string
    {
        return (string) Library::text('isis_db_key', $this, $text);
    }

    /** The dictionary, just before the first key that is not below `$from`. */
    public function terms(string $from = ''): Terms
    {
        return new Terms(Library::get('isis_terms *', 'isis_terms_open', $this, $from), $this);
    }

    /** @param array<string, mixed> $options */
    public function buildIndex(array $options = []): void
    {
        Library::call('isis_db_build_index', $this, Options::from($options));
    }

    /**
     * Indexes the records that await it.
     *
     * @param array<string, mixed> $options
     */
    public function updateIndex(array $options = []): void
    {
        Library::call('isis_db_update_index', $this, Options::from($options));
    }

    /**
     * Gives the report on a sound database, and throws it for a damaged one.
     *
     * @param array<string, mixed> $options
     */
    public static function check(string $name, array $options = []): string
    {
        return (string) Library::text('isis_db_check', $name, Options::from($options));
    }

    /** @param array<string, mixed> $options */
    public function compact(array $options = []): string
    {
        return (string) Library::text('isis_db_compact', $this, Options::from($options));
    }

    /** @param array<string, mixed> $options */
    public function backup(string $backup, array $options = []): string
    {
        return (string) Library::text('isis_db_backup', $this, $backup, Options::from($options));
    }

    /**
     * Clears the locks that a program left behind when it died.
     *
     * @param array<string, mixed> $options
     */
    public static function unlock(string $name, array $options = []): string
    {
        return (string) Library::text('isis_db_unlock', $name, Options::from($options));
    }

    /** @param array<string, mixed> $options */
    public static function repair(string $name, array $options = []): string
    {
        return (string) Library::text('isis_db_repair', $name, Options::from($options));
    }

    /** @param array<string, mixed> $options */
    public static function restore(string $name, string $backup, array $options = []): string
    {
        return (string) Library::text('isis_db_restore', $name, $backup, Options::from($options));
    }

    /** @param array<string, mixed> $options */
    public static function import(string $name, string $file, array $options = []): Report
    {
        return self::transfer('isis_db_import', $name, $file, $options);
    }

    /** @param array<string, mixed> $options */
    public function export(string $file, array $options = []): Report
    {
        return self::transfer('isis_db_export', $this, $file, $options);
    }

    /**
     * Copies the database to another layout or encoding.
     *
     * @param array<string, mixed> $options
     */
    public function convert(string $target, array $options = []): Report
    {
        return self::transfer('isis_db_convert', $this, $target, $options);
    }

    /** @param array<string, mixed> $options */
    private static function make(string $function, string $name, array $options): self
    {
        return new self(Library::get('isis_db *', $function, $name, Options::from($options)), 'isis_db_close');
    }

    /** @param array<string, mixed> $options */
    private static function transfer(string $function, self|string $database, string $path, array $options): Report
    {
        $records = Library::array('uint64_t', 1);
        $warnings = (string) Library::text($function, $database, $path, Options::from($options), $records);
        return new Report($records[0], preg_split('/\n/', $warnings, flags: PREG_SPLIT_NO_EMPTY) ?: []);
    }
}
