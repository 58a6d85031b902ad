/* Reading and writing descriptors, through short transfers, signals and non-blocking mode. */
#ifndef BWZ_COMMON_DESCRIPTORS_H
#define BWZ_COMMON_DESCRIPTORS_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>
#include <sys/types.h>

/* Large enough to make system calls cheap, small enough to stay in the CPU's cache. */
enum { CHUNK_SIZE = 256 << 10 };

/* As read(2), but never fails with EINTR or EAGAIN. */
ssize_t read_some(int fd, void *to, size_t size);

bool write_all(int fd, const void *from, size_t size);

struct contents {
    char *bytes; /* with a NUL after them; the caller frees it, whatever the result */
    size_t size;
};

/* Reads to the end. More than `limit` bytes is the error EFBIG. */
bool read_all(int fd, size_t limit, struct contents *contents);

/* Whether a read would return within `milliseconds`. */
bool input_ready(int fd, int milliseconds);

/* Lets a pipe hold more, so that its two ends wait less for each other. Harmless on other files. */
void widen_pipe(int fd);

/* Whether `fd` can be read at any offset, and stands at its start. */
bool is_seekable(int fd);

bool is_same_file(const struct stat *a, const struct stat *b);
bool is_same_descriptor(int a, int b);

/* Whether a file's size and modification time are the same in both. */
bool is_unmodified(const struct stat *before, const struct stat *after);

/* Accepts -1. */
void close_keeping_errno(int fd);

/* A nameless temporary file, or -1. */
int create_scratch_file(void);

/* Copies what has been read of `fd`, and the rest, to such a file, and returns that, or -1. */
int spool(int fd, const void *start, size_t size);

/* Fills a closed descriptor among 0, 1 and 2, so that no file of ours is ever taken for it. */
void guard_standard_descriptors(void);

/* How many more descriptors this process can open, counted up to `enough`. */
size_t count_free_descriptors(size_t enough);

/* Seconds on a clock that never jumps. */
double monotonic_seconds(void);

/* A path to exactly the descriptor's inode, for calls that take no descriptor, or no O_PATH one. */
struct proc_path {
    char text[32];
};
struct proc_path proc_path(int fd);

#endif
