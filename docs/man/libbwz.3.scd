libbwz(3)

# NAME

libbwz - Burrows-Wheeler compression that streams, seeks and searches

# SYNOPSIS

```
#include <bwz.h>

cc program.c $(pkg-config --cflags --libs bwz)
```

# DESCRIPTION

The headers are the reference: they give each function's results, ownership and thread safety.

*bwz.h*
	One-shot and stream calls. They mirror zstd's: a program that uses its ordinary API ports by replacing
	*ZSTD\_* with *BWZ\_*.

*bwz/errors.h*
	Error codes. Test each *size_t* result with *BWZ_isError*(), and describe it with *BWZ_getErrorName*().

*bwz/io.h*
	The I/O interface and the cache of the four headers below.

*bwz/reader.h*
	Thread-safe *pread* on a compressed file.

*bwz/search.h*
	Counting and locating strings, and choosing lines, through the blocks' indexes.

*bwz/file.h*
	The updatable file in which *bwzfs*(1) keeps its files.

*bwz/recover.h*
	Saving what can be saved of a damaged file.

*bwz/transform.h*
	The transforms by themselves.

The library never prints or exits. Its threads block all signals. A program written for one release works with
every later one, and every later release reads its files.

# ENVIRONMENT

*BWZ_CPU*
	*portable* turns off the code for AVX2. The output is the same.

# EXAMPLE

```
size_t bound = BWZ_compressBound(size);
void *frame = malloc(bound);
size_t result = BWZ_compress(frame, bound, data, size, 6);
if (BWZ_isError(result))
    fprintf(stderr, "%s\\n", BWZ_getErrorName(result));
```

A complete streaming program is installed as _examples/stream.c_ with the documentation.

# SEE ALSO

*bwz*(1)
