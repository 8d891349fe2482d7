/* Times what old programs do most, with whichever isis32.dll lies beside it.
 *
 *     isisdll.exe RECORDS
 *
 * Builds a database from dll.iso and dll.fst. Prints each job's name, its seconds, and a sum of its
 * results, which is the same for every library that does the same work.
 */
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

#define ISISDLL_ABI 7
#include <isisdll.h>

static IsisLong application, space, records;
static char area[32000];

static IsisLong check(IsisLong result)
{
    if (result < 0) {
        fprintf(stderr, "ISISDLL gave %ld\n", result);
        exit(EXIT_FAILURE);
    }
    return result;
}

static IsisLong write_record(IsisLong turn)
{
    (void)turn;
    check(IsisRecIsoRead(space, 0));
    check(IsisRecWrite(space, 0));
    return IsisRecMfn(space, 0);
}

static IsisLong invert(IsisLong turn)
{
    (void)turn;
    check(IsisRecLnk(space, 1, records));
    check(IsisLnkSort(space));
    return check(IsisLnkIfLoad(space));
}

static IsisLong format_record(IsisLong turn)
{
    check(IsisRecRead(space, 0, turn + 1));
    return check(IsisRecFormatCisis(space, 0, area, sizeof area));
}

static IsisLong read_fields(IsisLong turn)
{
    check(IsisRecRead(space, 0, turn * 7919 % records + 1));
    return check(IsisRecField(space, 0, 24, 1, area, sizeof area)) +
           check(IsisRecSubField(space, 0, 26, 1, "a", area, sizeof area));
}

static IsisLong search(IsisLong turn)
{
    static const char *const expressions[] = {"rivers * music", "forests + children", "mat$", "health ^ soil"};
    IsisSrcHeader header;
    IsisSrcMfn page[20];
    check(IsisSrcLogFileFlush(application, 0));
    check(IsisSrcSearch(space, 0, expressions[turn % 4], &header));
    check(IsisSrcMfnMap(application, 0, 0, 1, 20, page));
    return header.recs + page[0].mfn;
}

static IsisLong write_and_index(IsisLong turn)
{
    IsisLong mfn = write_record(turn);
    return mfn + check(IsisRecIfUpdate(space, mfn));
}

static void measure(const char *name, IsisLong (*job)(IsisLong), IsisLong turns)
{
    LARGE_INTEGER start, end, rate;
    unsigned long sum = 0;
    QueryPerformanceFrequency(&rate);
    QueryPerformanceCounter(&start);
    for (IsisLong turn = 0; turn < turns; turn++)
        sum += job(turn);
    QueryPerformanceCounter(&end);
    printf("%s %f %lu\n", name, (double)(end.QuadPart - start.QuadPart) / rate.QuadPart, sum);
}

int main(int argc, char **argv)
{
    if (argc != 2 || (records = atol(argv[1])) < 1000) {
        fprintf(stderr, "usage: %s RECORDS (1000 or more)\n", argv[0]);
        return 2;
    }
    application = check(IsisAppNew());
    check(IsisAppDebug(application, DEBUG_VERY_LIGHT));
    space = check(IsisSpaNew(application));
    /* Naming a file that is missing fails, and is how one is created. */
    IsisSpaMf(space, "dll");
    IsisSpaIf(space, "dll");
    check(IsisSpaMfCreate(space));
    check(IsisSpaIfCreate(space));
    check(IsisSpaFst(space, "dll"));
    check(IsisSpaIsoIn(space, "dll.iso"));
    check(IsisSpaPftCisis(space, "mfn,x1,mhl,v70+|; |/mdl,v24,v26,v30/mhl,\"Subjects: \"v69/v83/#"));

    measure("dll-write", write_record, records);
    measure("dll-index", invert, 1);
    measure("dll-format", format_record, records);
    measure("dll-fields", read_fields, records);
    measure("dll-search", search, records / 20);
    measure("dll-edit", write_and_index, records / 20);
    return check(IsisAppDelete(application));
}
