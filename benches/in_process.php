<?php

// Times a search and a page of 20 formatted hits from PHP: in process, and by starting a wxis.
//
//     php in_process.php DATABASE EXPRESSION FORMAT_FILE [WXIS]
//
// Prints the median microseconds of each way, and fails if their pages differ.

declare(strict_types=1);

use CdsIsis\{Database, Format};

require __DIR__ . '/../bindings/php/autoload.php';

const SCRIPT = <<<'XIS'
    <IsisScript><section>
      <do task="search">
        <parm name="db"><pft>getenv('DATABASE')</pft></parm>
        <parm name="expression"><pft>getenv('EXPRESSION')</pft></parm>
        <parm name="count">20</parm>
        <field action="define" tag="1002">Isis_Total</field>
        <loop><display><pft>@%s</pft></display></loop>
        <display><pft>v1002,' found'/</pft></display>
      </do>
    </section></IsisScript>
    XIS;

function page(Database $db, Format $format, string $expression): string
{
    $hits = $db->search($expression);
    return $format->runHits($db, $hits, count: 20) . count($hits) . " found\n";
}

/** @param array<string, string> $environment */
function started(string $wxis, string $script, array $environment): string
{
    $process = proc_open([$wxis, "IsisScript=$script"], [1 => ['pipe', 'w']], $pipes, null, $environment)
        ?: throw new RuntimeException("cannot start $wxis");
    $output = (string) stream_get_contents($pipes[1]);
    proc_close($process);
    return $output;
}

/**
 * The ways take turns of a fifth of a second, so that a slow moment weighs on them alike.
 *
 * @param array<string, callable(): string> $ways
 * @return array<string, string> the page of each
 */
function measure(array $ways): array
{
    $times = $pages = [];
    for ($round = 0; $round < 10; $round++) {
        foreach ($ways as $name => $request) {
            for ($end = hrtime(true) + 2e8; ($start = hrtime(true)) < $end;) {
                $pages[$name] = $request();
                $times[$name][] = hrtime(true) - $start;
            }
        }
    }
    foreach ($times as $name => $each) {
        sort($each);
        printf("%s\t%.1f\n", $name, $each[count($each) >> 1] / 1000);
    }
    return $pages;
}

if ($argc < 4 || $argc > 5) {
    fwrite(STDERR, "usage: php $argv[0] DATABASE EXPRESSION FORMAT_FILE [WXIS]\n");
    exit(2);
}
[, $name, $expression, $file] = $argv;

$open = fn (): Database => Database::open($name, ['read-only' => true]);
[$db, $format] = [$open(), Format::load($file)];
$ways = [
    'handles kept' => fn (): string => page($db, $format, $expression),
    'opening and compiling' => fn (): string => page($open(), Format::load($file), $expression),
];
if (isset($argv[4])) {
    $script = 'in-process-' . getmypid() . '.xis';
    file_put_contents($script, sprintf(SCRIPT . "\n", $file));
    register_shutdown_function('unlink', $script);
    $environment = ['DATABASE' => $name, 'EXPRESSION' => $expression] + getenv();
    $encoding = $db->info('encoding');
    $ways['starting wxis'] = fn (): string => iconv($encoding, 'utf-8', started($argv[4], $script, $environment));
}
$pages = measure($ways);
if (count(array_unique($pages)) > 1) {
    fwrite(STDERR, "The pages differ:\n" . implode("--\n", array_unique($pages)));
    exit(1);
}
