<?php

// The page of test_dying_requests.py. The query says how it dies, where, and what runs afterwards.

declare(strict_types=1);

use CdsIsis\{Database, Format, Record};

require_once __DIR__ . '/../autoload.php';

function recurse(): int
{
    return recurse() + 1;
}

function perish(): string
{
    echo 'dying';
    flush();
    ini_set('memory_limit', '8M');
    set_time_limit($_GET['death'] === 'time' ? 1 : 0);
    for ($chain = null;;) {
        match ($_GET['death']) {
            'exit' => exit,
            'error' => eval('class Twice {} class Twice {}'),
            'time' => null,
            'memory' => $chain = [$chain],
            'recursion' => recurse(),
        };
    }
}

function open(): Database
{
    return Database::open((string) getenv('ISIS_DATABASE'), ['timeout' => 0]);
}

// A framework registers its own before the library can.
register_shutdown_function(fn (): mixed => match ($_GET['handler'] ?? 'none') {
    'exits' => exit(1),
    'warns' => @file_get_contents(__DIR__ . '/missing'),
    'none' => null,
});

$db = open();
if (isset($_GET['later'])) {
    register_shutdown_function(fn (): int => open()->batch(fn (Database $db): int => print("free at {$db->nextMfn()}")));
}
$format = fn (): string => Format::compile('&die(v1)', ['exits' => ['die' => perish(...)]])->run(null, new Record());
$inBatch = fn (callable $action): array => $db->batch(fn (): array => [$db->write(new Record([1 => 'lost'])), $action()]);
match ($_GET['place']) {
    'nowhere' => $db->batch(fn (): int => print("{$db->nextMfn()} ")),
    'batch' => $inBatch(perish(...)),
    'progress' => $db->buildIndex(['progress' => perish(...)]),
    'format-exit' => Format::compile('&die(v1)', ['exits' => ['die' => perish(...)]])->runRange($db),
    'format-exit-in-batch' => $inBatch($format),
    'nested-callback' => $db->compact(['progress' => $format]),
};
echo 'survived';
