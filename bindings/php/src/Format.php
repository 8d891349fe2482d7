<?php

declare(strict_types=1);

namespace CdsIsis;

/** A compiled format. Its options set its width, its escaping and what it may touch. */
final class Format extends Program
{
    protected const TYPE = 'isis_format';

    /** Without a database, the format has no other records and no index to look at. */
    public function run(?Database $database, Record $record): string
    {
        return (string) Library::text('isis_format_run', $this, $database, $record);
    }

    /** Formats the active records from one MFN to another, in one call. */
    public function runRange(Database $database, int $from = 1, ?int $to = null): string
    {
        return (string) Library::text('isis_format_run_range', $this, $database, $from, $to ?? 0xFFFFFFFF);
    }

    /** @param list<int> $mfns */
    public function runList(Database $database, array $mfns): string
    {
        $array = Library::array('uint32_t', count($mfns));
        foreach (array_values($mfns) as $index => $mfn) {
            $array[$index] = Library::checkNumber($mfn);
        }
        return (string) Library::text('isis_format_run_list', $this, $database, $array, count($mfns));
    }

    /** Formats a page of hits in one call. The first hit has offset 0. */
    public function runHits(Database $database, Hits $hits, int $offset = 0, ?int $count = null): string
    {
        return (string) Library::text('isis_format_run_hits', $this, $database, $hits, $offset, $count ?? 0xFFFFFFFF);
    }
}
