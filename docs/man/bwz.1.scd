bwz(1)

# NAME

bwz, unbwz, bwzcat - compress or decompress with block sorting

# SYNOPSIS

*bwz* [_option_]... [_file_]...

# DESCRIPTION

*bwz* replaces each _file_ with _file_*.bwz*, which gets its owner, mode, ACL and times. *unbwz* is
*bwz -d*, and *bwzcat* is *bwz -dc*. With no _file_, or *-*, it filters standard input. A *.tbwz*
file decompresses to *.tar*. Compressed files may be joined with *cat*(1), and zeros after one are
ignored, as are zstd's skippable frames.

The output is written under a temporary name, and is on disk before the source is removed. After an
error or a signal the source is still there, and no partial output is; only SIGKILL or a crash can leave
one, named *.bwz-*_xxxxxxxx_. A source that changes while
it is read is not removed. Even with *-f*, no output replaces a file that the run has still to read, or the
output of another source.

An output file is never more open than its source: where the group or the ACL cannot be given, its mode
is narrowed instead. A device or a FIFO only narrows the mode that a new file would have. Standard input
lends nothing: the output gets what the shell's *>* would give it.

The output depends only on the content, the options for compressing it, and the flush
points: not on threads, the sorter or the CPU. The frame of a named file also records its size. What such a
file grows by while it is read goes into a second frame; if it shrinks, that is an error.

# OPTIONS

Options may be joined, and may follow the files; *--* ends them. A _size_ may end in *K*, *M*, *G*
or *T*, which are powers of 1024.

*-z*, *--compress*
	Compress. This is the default.

*-d*, *--decompress*
	Decompress. No byte is written before its block has passed its check.

*--recompress*
	Turn gzip, xz, bzip2, zstd and lz4 files into ours: _x_*.gz* becomes _x_*.bwz*, and _a_*.tgz* becomes _a_*.tar.bwz*,
	with its member index. The options for compressing apply, *-r* takes the files with those suffixes, and a last
	line gives the space saved. See *RECOMPRESSING*.

*-t*, *--test*
	Decompress, and discard the content.

*-l*, *--list*
	Show frames, blocks and sizes, from the indexes alone.

*--json*
	With *-l*, print an array with an object for each file: *name*, *compressed_size*,
	*uncompressed_size*, *frames*, *blocks*, *largest_block*, *store_file*, *updates* and *reordered*. A name that
	is not UTF-8 also has *name_hex*.

*--members*
	List the members of a tar, which may also be plain, or under another compressor, as *tar -tf* does; with *-v*, as *tar -tvf*. With *--json*, print an
	array with an object for each: *name*, *type*, *size*, *mode*, *uid*, *gid*, *user*, *group*, *mtime*,
	*mtime_nanoseconds*, *offset*, *data_offset*, *sparse*, *replaced* and *archive*; and where they apply
	*link*, *major*, *minor*, *xattrs*, *acl*, *default_acl*, *nfs4_acl* and *continued_at*.

*--member* _name_
	With *-dc*, write this member's content. Of several by one name, the last counts. *--range* is then within it.

*--select* _name_
	With *-dc*, write a tar of this member and all that is under it. It may be repeated. If a name is missing,
	nothing is written.

*--wildcards*
	The names of *--select* are patterns. As in *tar*(1), they match from the start, and a wildcard matches */* too.

*--exclude* _pattern_
	With *--select*, leave out what matches, and all under it. As in *tar*(1), a match may start after any */*. It may be
	repeated, and holds wherever it stands. Without *--select* and without *=*, it is short for *--exclude-compressed*.

*--no-index*
	When the input is a tar, write no index of its members. With *--members*, *--member* and *--select*, scan the content
	instead of using the index.

*--recover*
	Decompress what can be saved of a damaged or cut file, and keep that file. Lost ranges become
	zeros, so that offsets hold, and are listed on standard error. The status is 1 if anything was, or
	may have been, lost.

*-c*, *--stdout*
	Write to standard output, and keep the files.

*-o*, *--output* _file_
	Write to _file_, and keep the source. With *-f*, a file that may be written but not replaced, such as one in
	another user's directory, is written in place, as by *>*. It keeps its owner, and is left empty by an error
	after the first byte. If more people can read it than the source, and that cannot be changed, there is a
	warning.

*--output-dir-flat* _directory_, *--output-dir-mirror* _directory_
	Write the outputs there, and keep the sources. The first names each by the last part of its source's path. The second
	takes the whole path, which must not have *..*, and creates its directories. Each gets the owner, mode and
	ACL of its source, less the umask; one that is there already loses the rights that its source does not give. A
	second source with the same output is an error, even with *-f*, and so is an output that is itself a source.

*-k*, *--keep*
	Keep the source.

*--rm*
	Remove the source even with *-o*, an output directory or *--patch-from*. It is never removed with *-c*, *-t*, *--range*,
	*--recover* or *--reorder*.

*-f*, *--force*
	Overwrite files, take symbolic links and files with several names, compress files that have the
	suffix, and use a terminal for compressed data. With *-dc*, pass other data through unchanged.

*-r*, *--recursive*
	Take the regular files under directories: those without the suffix when compressing, and those
	with it otherwise. Links are not followed. Small files are worked on side by side, and their sources
	are removed in batches. An interrupted run can be run again: if a source and its finished output are both
	there, they are compared, and the source goes.

*--filelist* _list_
	Take the _files_ from _list_, one on each line, or with *-* from standard input. Empty lines are ignored.

*--exclude-compressed*
	When compressing, pass over files with the suffix of a compressed format, such as *.gz*, *.zst*, *.zip* or *.jpg*.

*-S*, *--suffix* _suffix_
	Use _suffix_ instead of *.bwz*.

*-1* ... *-9*, *--fast*, *--best*
	The level; the default is 6. See *LEVELS*. A higher number, such as zstd's *-19*, means 9, and gets a note.

*-b*, *--block-size* _size_
	From 4K to 1G, instead of the level's. Larger blocks compress better. Smaller ones need less memory,
	and make seeking cheaper. Decoding blocks above 256M needs *-M*.

*--rsyncable*
	End blocks where the content says. After an insertion, at most two blocks then differ, apart from the headers of the
	later ones; only content that repeats throughout can defeat that. Blocks are an eighth of the block size on average,
	but at least 8K, so the file is a little larger.

*--long*[*=*_log_]
	Find long repeats up to 2^_log_ bytes apart, counting repeated content once. It is from 10 to 31; the default is 27.
	That takes up to 1.25 times as much more memory. Blocks are at most the window, and from 16K to 512M. Decoding a
	window above 27 needs this option too, or *-M*. A damaged block also costs the repeats of it.

*--patch-from* _old_
	Write a patch from the file _old_, or with *-d* apply one. The source is kept. *The patch cannot be decoded without
	the very same* _old_. It implies *--long* and *--no-index*.

*-D* _dictionary_
	Compress small files with the help of this one, which may be any file, or come from *zstd --train*. *Decoding needs
	the very same file.*

*--transform* _name_
	*bwt* (the default), *rotation*, *bijective*, *st:1* to *st:8*, or *twist:1* to *twist:4*. *st:4*
	with *-1* is the fastest way to compress. Decoding needs no flag. See *bwz-transform*(1).

*--sorter* _name_
	*sais* (the default), or *divsufsort*, which is slower and needs a little less memory.

*--model* _name_
	*auto*, the default, codes FASTQ and uncompressed images with models of their own, where those beat sorting.
	*plain* only sorts, which keeps FASTQ searchable undecoded. *reads*, *image* and *bwic* use that model
	wherever it applies. All are lossless for any input.

*--image* _width_[*x*_height_][*:*_type_]
	The input is an image of this width in pixels, or a volume with slices of this height. The types are *u8*, *s8*,
	*u16le*, *u16be*, *s16le*, *s16be*, and *rgb* or *rgba* with *8*, *16le* or *16be*. What is left out is found from
	the data. It implies *--model image*, unless *bwic* or *auto* is given.

*--reorder*
	The input is one read a line, and *the order of the lines within a block may be lost*. The source is kept, and
	*-l* and *-d* tell of it. A line with a blank, a control character or punctuation other than *.*, *-* and an asterisk
	is an error, since the lines of FASTQ, FASTA and the like belong together.

*--compat* _version_
	*1.0* or *1.1*: write only what that release reads. Each flush then ends a block. Like *--rsyncable* and
	*--reorder*, it does not go with *--long*, *--patch-from* or *-D*.

*-T*, *--threads* _count_
	0, the default, takes the cores and the memory that affinity, cgroup and *ulimit* allow.

*-M*, *--memory* _size_
	Use fewer threads to stay within _size_, and refuse blocks above a sixth of it, and windows above it.

*--range* _offset_*:*[_length_]
	With *-dc*, write only these bytes of the content. From a file, only the blocks that hold them are
	decoded.

*--flush-interval* _seconds_
	When compressing, make all input decodable within this time. Below 128K, what is flushed is coded with the
	help of what was flushed before, and a flush costs about 8 bytes.

*--no-sparse*
	When decompressing, write every zero. Otherwise long runs of them become holes, in an output file and in
	a file on standard output that is written at its end.

*-q*, *--quiet*
	No warnings, and no progress line.

*-v*, *--verbose*
	A line for each file; and a progress line for pipes too.

*--no-progress*
	No progress line. It is otherwise shown if standard error is a terminal.

*-h*, *--help*, *-V*, *--version*
	Print the help or the version.

*-n* (gzip's) and *-e* (xz's) are accepted and ignored, and *-0* is *-1*.

# RECOMPRESSING

The content comes from the format's own tool, which must be installed. Joined streams, as from pigz, pbzip2 and bgzip,
are one content. The new file gets the source's owner, mode, times and extended attributes. The name and the time
inside a gzip file are not kept, nor are skippable frames.

The source goes only when its decoder has ended without complaint, and the new file is on disk, and has been decoded
and compared by its size and a hash of 128 bits. A file that is cut, damaged, or has other data after its end stays as
it is, is named, and makes the status 1. So does a bgzip file without its closing block. A file that would not get
smaller stays too, which is no error. It is then missing from an output directory; only *-o* and *-c* write it
anyway. With *-c* nothing is compared. An index beside a bgzip file will no longer fit, and gets a warning.

An interrupted run can be run again, with the same options. The content's size is not known beforehand, so the window of
*--long* is not narrowed to it.

# LEVELS

|[ *level*
:] *block*
:[ *coder*
:[ *text is searched undecoded*
|  1, 2
:  1M, 4M
:  fast
:  yes
|  3, 4, 5, 6
:  4M, 8M, 16M, 32M
:  adaptive
:  yes
|  7
:  48M
:  list
:  no
|  8, 9
:  64M, 128M
:  mixing
:  no

Each thread needs at most seven times the block size plus 16 MiB, in either direction; twice that with
another transform. Input smaller than a block needs only in proportion to its size.

# ENVIRONMENT

*BWZ_CLEVEL*, *BWZ_NBTHREADS*
	The defaults for the level and for *-T*, for where *tar* or *logrotate* runs *bwz*. A flag wins, and a bad value is
	ignored with a warning.

*BWZ_CPU*
	*portable* turns off the code for AVX2.

*TMPDIR*
	Where *-l*, *--recover* and the options for members keep a copy of a pipe.

# EXIT STATUS

0 on success, 1 after an error, 2 for wrong usage. An error in one file does not stop the others.

# EXAMPLES

```
tar -I bwz -cf src.tar.bwz src/
bwzcat --select src/lib src.tar.bwz | tar -x
tail -f log | bwz --flush-interval 1 | ssh host 'cat >log.bwz'
bwzcat --range 10G:4096 disk.img.bwz
```

# SEE ALSO

*bwzgrep*(1), *bwzfs*(1), *bwz-index*(1), *bwz-transform*(1), *libbwz*(3)
