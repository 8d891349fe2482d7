<?php

// A small public catalogue. ISIS_DATABASE names the database, and ISIS_HIT_FORMAT a format for
// its hits. See docs/php.md.

declare(strict_types=1);

use CdsIsis\{IsisException, Status};

require_once __DIR__ . '/../../../autoload.php';
require __DIR__ . '/../Catalogue.php';

function parameter(string $name): string
{
    $value = $_GET[$name] ?? '';
    return is_string($value) && preg_match('/^[^\0]*$/Du', $value) ? trim($value) : '';
}

function h(string|int $text): string
{
    return htmlspecialchars((string) $text);
}

/** @param array<string, mixed> $values become the view's variables */
function show(string $view, string $title, array $values = [], int $status = 200): void
{
    http_response_code($status);
    header('Content-Type: text/html; charset=utf-8');
    header("Content-Security-Policy: default-src 'self'");
    extract($values);
    require __DIR__ . '/../views/layout.php';
}

function showRecord(Catalogue $catalogue, int $mfn): void
{
    $record = $catalogue->record($mfn);
    if ($record === null) {
        show('message', 'No such record', ['message' => 'It may have been withdrawn.'], 404);
        return;
    }
    $source = parameter('format') ?: "mhl,v24/\n(v70/)";
    try {
        [$output, $failed] = [$catalogue->tryFormat($source, $record), false];
    } catch (IsisException $error) {
        [$output, $failed] = [$error->getMessage(), true];
    }
    $card = $catalogue->card($record);
    show('record', "Record $mfn", compact('mfn', 'record', 'card', 'source', 'output', 'failed'));
}

function showHits(Catalogue $catalogue, string $query): void
{
    [$hits, $unknown] = $catalogue->search($query);
    $pages = max(1, (int) ceil(count($hits) / Catalogue::PAGE));
    $page = min(max(1, (int) parameter('page')), $pages);
    $items = $catalogue->page($hits, $page);
    $found = count($hits) === 1 ? '1 record' : (count($hits) ? number_format(count($hits)) : 'No') . ' records';
    show('hits', "$found for “{$query}”", compact('items', 'query', 'page', 'pages', 'unknown'));
}

try {
    $catalogue = new Catalogue(
        getenv('ISIS_DATABASE') ?: throw new IsisException('ISIS_DATABASE is not set', Status::NotFound),
        getenv('ISIS_HIT_FORMAT') ?: __DIR__ . '/../hit.pft',
    );
    if (isset($_GET['suggest'])) {
        $terms = $catalogue->suggestions(parameter('suggest'));
        header('Content-Type: application/json');
        echo json_encode($terms);
    } elseif (isset($_GET['mfn'])) {
        showRecord($catalogue, (int) parameter('mfn'));
    } elseif (parameter('q') !== '') {
        showHits($catalogue, parameter('q'));
    } else {
        show('hits', 'Latest additions', ['items' => $catalogue->latest(), 'pages' => 1, 'unknown' => []]);
    }
} catch (IsisException $error) {
    // The message names the server's files, so readers do not see it.
    error_log($error->getMessage());
    show('message', 'The catalogue cannot answer', ['message' => "The server's log says why."], 500);
}
