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
	One-shot and stream calls. They mirror zstd's; see *PORTING FROM ZSTD*.

*bwz/errors.h*
	Error codes. Test each *size_t* result with *BWZ_isError*(), and describe it with *BWZ_getErrorName*().

*bwz/io.h*
	The I/O interface and the cache of the five headers below.

*bwz/reader.h*
	Thread-safe *pread* on a compressed file.

*bwz/search.h*
	Counting and locating strings, and choosing lines, through the blocks' indexes.

*bwz/archive.h*
	Listing and reading the members of a compressed tar.

*bwz/file.h*
	The updatable file in which *bwzfs*(1) keeps its files.

*bwz/recover.h*
	Saving what can be saved of a damaged file.

*bwz/transform.h*
	The transforms by themselves.

*bwz/index.h*
	An FM-index in memory, over bytes, DNA or whole numbers, with edits and search with mismatches.

Beside zstd's parameters, *bwz.h* has those of its own: the block size, the transform, the model, the member index,
*BWZ_c_rsyncable*, and *BWZ_c_compat* for writing what an earlier release reads.

The library never prints or exits. Its threads block all signals. A program written for one release works with
every later one, and every later release reads its files.

# PORTING FROM ZSTD

Replace *ZSTD\_* with *BWZ\_*, and both _zstd.h_ and _zstd\_errors.h_ with _bwz.h_. The stable API of zstd 1.5.4 is
then there, with the differences below. The experimental API, behind *ZSTD\_STATIC\_LINKING\_ONLY*, is not. Neither library
reads the other's frames.

## Different

Levels
	They go from 1 to 9, and the default is 6. Higher ones count as 9, and negative ones as 1. A level that is set
	inside a frame holds from the next frame on, with workers too.

*BWZ_BLOCKSIZE_MAX*, *BWZ_BLOCKSIZELOG_MAX*
	1 GiB and 30, not 128 KiB and 17. Size buffers by *BWZ_CStreamInSize*() and its kin.

*BWZ_CStreamOutSize*(), *BWZ_DStreamOutSize*()
	A buffer of this size does not hold a whole block. One call to flush or end may therefore not be enough: repeat
	it until it returns 0. Without a flush, no output comes until a block is full.

*BWZ_c_windowLog*, *BWZ_d_windowLogMax*
	They bound the block size, at 4 KiB or more, and the window of *BWZ_c_enableLongDistanceMatching*. The default level
	writes blocks of 2^25 bytes, and a decoder takes up to 2^28, and windows up to 2^27. The decoder's bound holds for one-shot calls on its context too.

*BWZ_c_checksumFlag*
	It has no effect: checks are always written.

*BWZ_c_strategy*, *hashLog*, *chainLog*, *searchLog*, *minMatch*, *targetLength*, *targetCBlockSize*, *jobSize*, *overlapLog*, and those that start with *ldm*
	They take zstd's values and have no effect. Like all but the level, they cannot be set inside a frame.

*BWZ_CCtx_setParameter*()
	It returns 0 on success, not the value. A negative *BWZ_c_nbWorkers* is an error.

*BWZ_CCtx_setPledgedSrcSize*()
	A wrong pledge is an error even if the first call ends the frame.

*BWZ_compressStream2*()
	With workers, it waits for them rather than return with room left in the output.

*BWZ_sizeof_CCtx*() and its kin
	They wait for the workers' blocks.

Dictionaries and prefixes
	A frame has the check of the bytes that it was made with, so wrong ones give *BWZ_error_dictionary_wrong* even if
	they have no id. A dictionary that zstd has trained is taken as plain bytes, and is never corrupt. Its model is made
	at the first use, and not by *BWZ_createCDict*().

Error codes
	Data that is cut short gives *BWZ_error_truncated*, and garbage after a frame *BWZ_error_trailing_data*, where zstd
	gives _srcSize\_wrong_ or _prefix\_unknown_. Calls that make no progress never become an error. The codes that zstd
	calls unstable, from 100 on, are absent, except those for wrong buffers. *BWZ_error_maxCode* is 255.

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
