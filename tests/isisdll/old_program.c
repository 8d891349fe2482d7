/* A client in the style of the 1990s: C89, `long` for everything, and structs passed as `char *`. */
#include <stdio.h>
#include <string.h>

#include "isisdll.h"

int main(void)
{
    long app, space, count, i;
    struct IsisSrcHeader header;
    struct IsisSrcMfn found[10];
    struct IsisRecControl control;
    struct IsisTrmRead term;
    char area[MAXMFRL];

    app = IsisAppNew();
    IsisAppDebug(app, DEBUG_VERY_LIGHT);
    space = IsisSpaNew(app);
    if (IsisSpaDb(space, "books") != ZERO)
        return 1;
    IsisRecControlMap(space, (char *)&control);
    printf("version %.1f, next MFN %ld\n", IsisDllVersion(), (long)control.nxtmfn);

    IsisSpaPftCisis(space, "mfn(2),' ',v70");
    IsisSrcSearch(space, 0, "water * plants", (char *)&header);
    printf("%s in %s:\n", header.booleanexpr, header.dbname);
    count = IsisSrcMfnMap(app, 0, header.number, 1, header.recs, (char *)found);
    for (i = 0; i < count; i++) {
        IsisRecRead(space, 0, found[i].mfn);
        IsisRecFormatCisis(space, 0, area, sizeof area);
        puts(area);
    }

    strcpy(term.key, "darwin");
    if (IsisTrmReadMap(space, 0, (char *)&term) == ERR_TRMNEXT)
        printf("[%s]\n", term.key);

    i = IsisRecNew(space, 0);
    IsisRecFieldUpdate(space, 0, "a24#The zebra#");
    IsisRecWrite(space, 0);
    IsisRecIfUpdate(space, i);
    IsisSrcSearch(space, 0, "zebra", (char *)&header);
    printf("MFN %ld added, %ld found\n", i, (long)header.recs);
    return IsisAppDelete(app) != ZERO;
}

/* The sizes that old programs were compiled with. A wrong one makes an array of size -1. */
#define SIZE(name, five, seven) \
    typedef char name##Size[sizeof(struct name) == (ISISDLL_ABI == 7 ? seven : five) ? 1 : -1]
#ifndef ISISDLL_ABI
#define ISISDLL_ABI 5
#endif
SIZE(IsisRecControl, 36, 36);
SIZE(IsisRecLeader, 28, 28);
SIZE(IsisSrcRegExp, 521, 521);
SIZE(IsisSpaHeader, 400, 6685);
SIZE(IsisSrcHeader, 593, 1034);
SIZE(IsisTrmRead, 31, 61);
