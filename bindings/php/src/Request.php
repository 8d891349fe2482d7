<?php

declare(strict_types=1);

namespace CdsIsis;

use FFI;
use Fiber;

/**
 * Sees that a request leaves no handle behind, however it ends. A web server's worker lives on, and
 * would keep the locks.
 *
 * @internal
 */
final class Request
{
    private const RESOURCE_TYPE = 'isis request';
    private const ENGINE = <<<'C'
        int zend_fetch_list_dtor_id(const char *type_name);
        int zend_register_list_destructors_ex(void *close, void *close_persistent, const void *type_name, int module);
        void *zend_register_resource(void *pointer, int type);
        void *strdup(const char *text);
        C;

    /** PHP skips its destructor after a fatal error. Unlike `error_get_last`, no warning hides that. */
    private static ?self $witness = null;
    private static bool $witnessWasDestructed = false;
    /** @var array<int, Database> */
    private static array $batches = [];

    public static function begin(FFI $library): void
    {
        $library->isis_request_begin();
        self::endWithResources($library);
        self::$witness = new self();
        register_shutdown_function(self::releaseEarly(...));
    }

    /** A batch in a fiber is left out, since an event loop may resume it from a shutdown function. */
    public static function batchBegins(Database $database): void
    {
        if (Fiber::getCurrent() === null) {
            self::$batches[spl_object_id($database)] = $database;
        }
    }

    public static function batchEnds(Database $database): void
    {
        unset(self::$batches[spl_object_id($database)]);
    }

    public function __destruct()
    {
        self::$witnessWasDestructed = true;
    }

    /**
     * No PHP code is sure to run at the end: an earlier shutdown function may exit, or no memory be
     * left. But PHP always closes a request's resources, so it is given one that the library closes.
     */
    private static function endWithResources(FFI $library): void
    {
        try {
            $engine = FFI::cdef(self::ENGINE);
        } catch (FFI\Exception) {
            // This build of PHP hides its functions. The worker's next request cleans up at the latest.
            return;
        }
        // The type and its name last as long as the process.
        $type = $engine->zend_fetch_list_dtor_id(self::RESOURCE_TYPE) ?: $engine->zend_register_list_destructors_ex(
            $library->cast('void *', $library->isis_request_end),
            null,
            $engine->strdup(self::RESOURCE_TYPE),
            0,
        );
        $engine->zend_register_resource(null, $type);
    }

    /** Frees the write lock for the shutdown functions that follow. */
    private static function releaseEarly(): void
    {
        self::$witness = null;
        if (self::$witnessWasDestructed) {
            // Only `exit` can have left a batch open.
            foreach (self::$batches as $database) {
                Library::ffi()->isis_db_rollback($database->pointer);
            }
        } else {
            Handle::forgetAll();
            Library::ffi()->isis_request_begin();
        }
        self::$batches = [];
    }
}
