<?php

declare(strict_types=1);

namespace CdsIsis;

use FFI;

/** @internal */
final class Buffer extends Handle
{
    public function __construct()
    {
        parent::__construct(Library::ffi()->isis_buffer_new(), 'isis_buffer_free');
    }

    public function text(): string
    {
        $ffi = Library::ffi();
        return FFI::string($ffi->isis_buffer_data($this->pointer), $ffi->isis_buffer_length($this->pointer));
    }
}
