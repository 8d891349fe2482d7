<?php

declare(strict_types=1);

namespace CdsIsis;

/** Why a call failed. The numbers are those of the C API. */
enum Status: int
{
    case Ok = 0;
    case End = 1;
    case BadHandle = 2;
    case InvalidArgument = 3;
    case NotFound = 4;
    case AlreadyExists = 5;
    case Io = 6;
    case Damaged = 7;
    case BadInput = 8;
    case Syntax = 9;
    case NoRecord = 10;
    case Deleted = 11;
    case Locked = 12;
    case Busy = 13;
    case Conflict = 14;
    case TooLarge = 15;
    case Limit = 16;
    case Denied = 17;
    case Encoding = 18;
    case ReadOnly = 19;
    case NoIndex = 20;
    case Unsupported = 21;
    case Cancelled = 22;
    case Runtime = 23;
    case Internal = 24;
}
