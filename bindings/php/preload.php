<?php

// Name this file in `opcache.preload`. On a web server, PHP lets only preloaded code use FFI.

declare(strict_types=1);

require_once __DIR__ . '/autoload.php';

foreach (glob(__DIR__ . '/src/*.php') ?: [] as $file) {
    require_once $file;
}
