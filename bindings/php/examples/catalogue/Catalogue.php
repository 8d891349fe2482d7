<?php

declare(strict_types=1);

use CdsIsis\{Database, Format, Hits, IsisException, Record, Status, Term};

/** What the page asks of the database. */
final class Catalogue
{
    public const PAGE = 10;
    private const MOST_WORDS = 20;

    private Database $db;
    private Format $hit;

    public function __construct(string $database, string $hitFormat)
    {
        $this->db = Database::open($database, ['read-only' => true]);
        // The format's own tags pass as written, and whatever comes from a record is escaped.
        $this->hit = Format::load($hitFormat, ['escape' => 'html']);
    }

    public function latest(): string
    {
        $last = $this->db->nextMfn() - 1;
        return $last ? $this->hit->runList($this->db, range($last, max(1, $last - self::PAGE + 1))) : '';
    }

    /**
     * Takes the query as one key if it is one, and else as words. The reader's text is always
     * quoted, so that it cannot act as an operator.
     *
     * @return array{Hits, list<string>} the hits, and the words that are in no key
     */
    public function search(string $query): array
    {
        $whole = $this->db->search(Term::quote($query));
        if (count($whole) > 0) {
            return [$whole, []];
        }
        $terms = $unknown = [];
        $words = preg_split('/[^\pL\pM\pN]+/u', $query, flags: PREG_SPLIT_NO_EMPTY) ?: [];
        foreach (array_slice($words, 0, self::MOST_WORDS) as $word) {
            $term = $this->ifIndexed(Term::quote($word)) ?? $this->ifIndexed(Term::quote($word, prefix: true));
            $term === null ? $unknown[] = $word : $terms[] = $term;
        }
        return $terms ? [$this->db->search(implode(' * ', $terms)), $unknown] : [$whole, []];
    }

    public function page(Hits $hits, int $page): string
    {
        return $this->hit->runHits($this->db, $hits, ($page - 1) * self::PAGE, self::PAGE);
    }

    /** @return list<Term> */
    public function suggestions(string $start): array
    {
        $prefix = $this->db->key($start);
        $next = iterator_to_array(new LimitIterator($this->db->terms($start)->getIterator(), 0, 8), false);
        return array_values(array_filter($next, fn (Term $term): bool => str_starts_with($term->key, $prefix)));
    }

    public function record(int $mfn): ?Record
    {
        try {
            return $this->db->read($mfn);
        } catch (IsisException $error) {
            $missing = [Status::NoRecord, Status::Deleted, Status::InvalidArgument];
            return in_array($error->status, $missing, true) ? null : throw $error;
        }
    }

    public function card(Record $record): string
    {
        return $this->hit->run($this->db, $record);
    }

    /** A stranger's format reads this database and nothing else, and must end soon. */
    public function tryFormat(string $source, Record $record): string
    {
        $limits = ['limit-steps' => 1_000_000, 'limit-output' => 100_000, 'limit-source' => 10_000];
        return Format::compile($source, $limits)->run($this->db, $record);
    }

    private function ifIndexed(string $term): ?string
    {
        return count($this->db->search($term)) > 0 ? $term : null;
    }
}
