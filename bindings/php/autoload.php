<?php

// Loads the classes where Composer is not used.

declare(strict_types=1);

spl_autoload_register(static function (string $class): void {
    if (preg_match('/^CdsIsis\\\\(\w+)$/', $class, $match) && is_file($file = __DIR__ . "/src/$match[1].php")) {
        require $file;
    }
});
