<?php

// Formats, searches and updates a database.
//
//     php example.php DATABASE [FORMAT [SEARCH]]
//
// It adds a field to the first record that it finds, so run it on a copy.

declare(strict_types=1);

use CdsIsis\{Database, Format, IsisException, Status};

require __DIR__ . '/../autoload.php';

if ($argc < 2 || $argc > 4) {
    fwrite(STDERR, "usage: php $argv[0] DATABASE [FORMAT [SEARCH]]\n");
    exit(2);
}

try {
    $db = Database::open($argv[1]);
    $format = Format::compile($argv[2] ?? 'mfn(3),x2,mhl,v70+|; |,": "d70,v24/(|     |v999/)');

    // The text is UTF-8, whatever the database holds.
    echo "The first records:\n", $format->runRange($db, 1, 3);

    $expression = $argv[3] ?? '$';
    $hits = $db->search($expression);
    echo "\n", count($hits), " found by $expression:\n", $format->runHits($db, $hits, count: 5);

    foreach ($hits->mfns(count: 5) as $mfn) {
        $record = $db->read($mfn);
        $record->add(999, 'Revisé en PHP');
        try {
            // Durable, indexed, and refused if someone else has changed or locked the record.
            $db->write($record);
        } catch (IsisException $error) {
            if ($error->status === Status::Locked) {
                continue;
            }
            throw $error;
        }
        echo "\nMFN $mfn, with a new field 999:\n", $format->run($db, $db->read($mfn));
        break;
    }
} catch (IsisException $error) {
    fwrite(STDERR, $error->getMessage() . "\n");
    exit(1);
}
