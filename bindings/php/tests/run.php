<?php

// Runs each test in a scratch folder that holds a fresh copy of the sample catalogue.

declare(strict_types=1);

use CdsIsis\{Database, Format, History, IsisException, Posting, Record, Script, Status, Term};

require __DIR__ . '/../autoload.php';

error_reporting(E_ALL);
set_error_handler(fn ($level, $message, $file, $line) => throw new ErrorException($message, 0, $level, $file, $line));

function same($actual, $expected)
{
    if (var_export($actual, true) !== var_export($expected, true)) {
        throw new Exception('expected ' . var_export($expected, true) . ', got ' . var_export($actual, true));
    }
}

function thrown($action)
{
    try {
        $action();
    } catch (Throwable $thrown) {
        return $thrown;
    }
    throw new Exception('nothing was thrown');
}

function fails($status, $part, $action)
{
    $error = thrown($action);
    return $error instanceof IsisException && $error->status === $status && str_contains($error->getMessage(), $part)
        ? $error : throw $error;
}

function php($code)
{
    $code = 'require ' . var_export(__DIR__ . '/../autoload.php', true) . "; $code";
    return shell_exec(escapeshellarg(PHP_BINARY) . ' -r ' . escapeshellarg($code) . ' 2>&1');
}

$tests['the statuses are those of the header'] = function () {
    preg_match_all('/ISIS_(\w+) = (\d+)/', file_get_contents(__DIR__ . '/../isis.h'), $codes);
    same(array_map(fn ($case) => strtoupper($case->name), Status::cases()), str_replace('_', '', $codes[1]));
    same(array_column(Status::cases(), 'value'), array_map('intval', $codes[2]));
};

$tests['reading'] = function ($db) {
    same(array_keys(iterator_to_array($db)), [...range(1, 7), ...range(9, 16)]);
    $record = $db->read(5);
    same($record->all(70), ['Curie, Pierre', 'Curie, Marie', 'Bémont, Gustave']);
    same([$record->get(70, 2), $record->get(99), $db->read(1)->subfield(26, 'c')], ['Curie, Marie', null, '1859']);
    same($db->read(8, evenIfDeleted: true)->isDeleted(), true);
    fails(Status::Deleted, 'MFN 8', fn () => $db->read(8));
    same([$db->info('layout'), $db->nextMfn()], ['isis1660', 17]);
};

$tests['what C would misread is refused'] = function ($db) {
    fails(Status::InvalidArgument, 'out of range', fn () => $db->read(2 ** 32 + 1));
    fails(Status::InvalidArgument, 'out of range', fn () => Format::compile('v1')->runList($db, [-1]));
    fails(Status::InvalidArgument, 'NUL', fn () => Database::open("books\0.txt"));
    fails(Status::InvalidArgument, 'one character', fn () => $db->read(1)->subfield(26, '^a'));
    same(thrown(fn () => clone $db)::class, Error::class);
    same(thrown(fn () => serialize($db))::class, LogicException::class);
};

$tests['writing'] = function ($db) {
    $record = new Record([24 => 'Água viva', 70 => ['Lispector, Clarice', 'Other']]);
    $record->remove(70, 2);
    $record->set(69, '<novel>');
    $record->update('a1#BOOK#');
    same($db->write($record), 17);
    same(iterator_to_array($db->read(17)), [24 => 'Água viva', 70 => 'Lispector, Clarice', 69 => '<novel>', 1 => 'BOOK']);
    $locked = $db->lockRecord(17);
    fails(Status::Locked, 'MFN 17', fn () => Database::open('books')->delete(17));
    $locked->add(50, 'changed');
    $db->write($locked);
    fails(Status::Conflict, 'MFN 17', fn () => $db->write($record));
    same($db->search('novel')->mfns(), [13, 17]);
};

$tests['a batch that throws is rolled back'] = function ($db) {
    same(thrown(fn () => $db->batch(fn () => [$db->delete(7), intdiv(1, 0)]))::class, DivisionByZeroError::class);
    same($db->batch(fn ($db) => $db->delete(9) ?? 'done'), 'done');
    same(iterator_to_array($db->search('water')), [7, 11, 15]);
};

$tests['a moment does not see later writes'] = function ($db) {
    $found = $db->moment(function ($db) {
        $db->moment(fn () => Database::open('books')->delete(9));
        return $db->search('water')->mfns();
    });
    same($found, [7, 9, 11, 15]);
    same($db->search('water')->mfns(), [7, 11, 15]);
};

$tests['handles are released with their last reference'] = function ($db) {
    $before = count(scandir('/proc/self/fd'));
    $terms = Database::open('books')->terms('water');
    same($terms->next()->key, 'WATER');
    unset($terms);
    same(count(scandir('/proc/self/fd')), $before);
    $db->close();
    $db->close();
    fails(Status::BadHandle, 'released', fn () => $db->read(1));
};

$tests['a fatal error leaves no lock in the process'] = function () {
    $output = php('$db = CdsIsis\Database::open("books");
        register_shutdown_function(fn () => print(CdsIsis\Database::open("books", ["timeout" => 0])->delete(2) ?? "free"));
        $db->batch(function ($db) { $db->delete(1); ini_set("memory_limit", "8M"); str_repeat("x", 1 << 30); });');
    same(substr($output, -4), 'free');
    same(Database::open('books')->read(1)->mfn(), 1);
};

$tests['a child that exits in a callback leaves the job to its parent'] = function () {
    $output = php('$db = CdsIsis\Database::open("books");
        $db->buildIndex(["progress" => fn () => ($child = pcntl_fork()) ? pcntl_waitpid($child, $status) : exit]);
        echo count($db->search("water"));');
    same(substr($output, -1), '4');
};

$tests['callbacks in fibers may return in any order'] = function () {
    $format = Format::compile('&pause(v1)', ['exits' => ['pause' => fn ($text) => $text . Fiber::suspend()]]);
    $fibers = [];
    foreach (['a', 'b'] as $text) {
        ($fibers[] = new Fiber(fn () => $format->run(null, new Record([1 => $text]))))->start();
    }
    array_walk($fibers, fn ($fiber) => $fiber->resume('!'));
    same(array_map(fn ($fiber) => $fiber->getReturn(), $fibers), ['a!', 'b!']);
};

$tests['a missing library is explained'] = function () {
    $output = php('putenv("ISIS_LIBRARY=/no/libisis.so"); new CdsIsis\Record();');
    same(str_contains($output, 'put its path in ISIS_LIBRARY'), true);
};

$tests['formats'] = function ($db) {
    $error = fails(Status::Syntax, 'fi', fn () => Format::compile("v1/\nif p(v1) then v1"));
    same([$error->sourceLine, $error->sourceColumn, $error->number], [2, 17, 15]);
    same(Format::compile("'<i>'v1", ['escape' => 'html'])->run(null, new Record([1 => '<ж>'])), '<i>&lt;ж&gt;');
    same(Format::compile('mfn(1)')->runList($db, [3, 8, 1]), '31');
    fails(Status::Denied, 'countries', fn () => Format::load('books.pft')->runRange($db));
    same(substr_count(Format::load('books.pft', ['allow' => ['.']])->runRange($db), 'Published in Brazil'), 2);
};

$tests['callbacks and their exceptions'] = function ($db) {
    $exits = ['twice' => fn ($text) => $text ? "$text|$text" : throw new DomainException()];
    $format = Format::compile('&twice(v70)', ['exits' => $exits]);
    unset($exits);
    same($format->runRange($db, 12, 12), 'Camões, Luís de|Camões, Luís de');
    same(thrown(fn () => $format->runRange($db, 6, 6))::class, DomainException::class);
    fails(Status::Cancelled, 'cancel', fn () => $db->buildIndex(['progress' => fn () => false]));
    $db->buildIndex(['progress' => function ($done) use (&$reported) { $reported = $done; }]);
    same($reported > 0, true);
};

$tests['searching'] = function ($db) {
    $hits = $db->search('water', $history = new History());
    same($db->search('#1 * plants', $history)->mfns(), [7, 9]);
    $hits->sort(Format::compile('v70'), descending: true);
    same([count($hits), $hits->mfns(1, 2), Format::compile('mfn(1)')->runHits($db, $hits, 2)], [4, [7, 9], '911']);
    same($db->search(Term::quote('curie, ', prefix: true))->mfns(), [5]);
    $terms = $db->terms('darwin, f');
    same($terms->getIterator()->current(), new Term('DARWIN, FRANCIS', 1));
    same($terms->postings(), [new Posting(10, 70, 2, 1)]);
    same($terms->previous(), new Term('DARWIN, CHARLES', 2));
};

$tests['a NUL in a field is read'] = function () {
    $file = fopen('books.mst', 'r+');
    fseek($file, strpos(file_get_contents('books.mst'), 'Popol Vuh') + 5);
    fwrite($file, "\0");
    fclose($file);
    same(Database::open('books')->read(6)->get(24), "Popol\0Vuh");
};

$tests['scripts'] = function () {
    $script = Script::compile('<IsisScript><section><field action="cgi" tag="1">word</field>'
        . '<display><pft>v1+|/|</pft></display></section></IsisScript>');
    same([$script->run(['word' => ['é&', 2]]), $script->run()], ['é&/2', '']);
};

$tests['care and exchange'] = function ($db) {
    same($db->export('out', ['as' => 'jsonl', 'from' => 10])->records, 7);
    same(Database::import('other', 'out')->records, 7);
    same($db->convert('other', ['encoding' => 'utf-8', 'replace' => true])->warnings, []);
    $db->backup('saved.bkp');
    Database::restore('other', 'saved.bkp', ['replace' => true]);
    same(count(array_filter([$db->compact(), Database::unlock('other'), Database::repair('other'), Database::check('books')])), 4);
    same(Database::create('new', ['layout' => 'lind'])->write(new Record([1 => 'ሰላም'])), 1);
};

foreach ($tests as $name => $test) {
    chdir($folder = trim(shell_exec('mktemp -d')));
    shell_exec('cp ' . escapeshellarg($argv[1]) . '/* .');
    try {
        $test(Database::open('books'));
    } finally {
        chdir('/');
        shell_exec('rm -r ' . escapeshellarg($folder));
    }
    echo "ok $name\n";
}
