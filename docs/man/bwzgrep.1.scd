bwzgrep(1)

# NAME

bwzgrep - search compressed files without decompressing all of them

# SYNOPSIS

*bwzgrep* [_option_]... _pattern_ [_file_]...++
*bwzgrep* *--occurrences*|*--offsets* _string_ [_file_]...

# DESCRIPTION

*bwzgrep* gives the output and the exit status of GNU *grep*(1) on the decompressed files, and takes
its options. It reads *.bwz* files, the files of a *bwzfs*(1) store, plain files and standard input.

Data from gzip, compress, bzip2, bzip3, xz, zstd, lz4 and lzip is known by its first bytes, and *.br* and
some *.lzma* files by their names. That format's own tool decodes it; if the tool is missing, that is an error.
Compressed data inside compressed data is decoded too, up to seven times over, so a store gives the same
answers as its mount. Archives of several files, such as zip, are searched as the bytes that they are.

The real *grep* does the matching, started without a shell. *bwzgrep* finds strings that every match must
contain, asks each block's index for them, and does not decode blocks that have none. A pipe, and a
pattern with no such string, are decoded whole.

*--include* and *--exclude* match a name with or without *.bwz*. Directories are read in the order of their
names; in a solid store, the packed files come first.

# OPTIONS

These are in addition to *grep*'s.

*--members*
	Take each _file_ for a tar, plain or under any compressor, and search its members as files, named
	_file_*:*_member_. *--include*, *--exclude* and *--exclude-dir* then choose members. Any other _file_ is searched as usual.

*-D*, *--dictionary* _file_
	The dictionary, or the old version of a patch, that the files were compressed with. *-D read* and *-D skip* keep
	*grep*'s meaning.

*--occurrences*
	Print how often _string_ occurs, overlaps included. It is any bytes, newlines too, and no regular
	expression.

*--offsets*
	Print the offset of each occurrence in the content, ascending, one a line.

*--stats*
	Tell on standard error how many blocks and pages of each file were decoded.

*--threads* _count_
	0, the default, is what cores and memory allow.

*--memory* _size_
	As *bwz -M*. Blocks above 256M need six times their size. For a window above 128M, the error names a size.

*--help*, *-V*, *--version*
	Print the help or the version.

# EXIT STATUS

0 if something matched, 1 if nothing did, and 2 after an error, unless *-q* found a match. Damage is an
error; the matches before it are printed.

# SEE ALSO

*bwz*(1), *grep*(1)
