#ifndef ISISDLL_H
#define ISISDLL_H

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#endif  /* ISISDLL_H */
