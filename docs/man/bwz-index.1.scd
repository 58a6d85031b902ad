bwz-index(1)

# NAME

bwz-index - edit a transform, align reads, or predict sequences, with an FM-index

# SYNOPSIS

*bwz-index edit* _edits_ [_transform_]

*bwz-index align* [*-v* _k_] [*-a*] [*-T* _n_] _reference_ _reads_

*bwz-index predict* [*--top* _n_] [*--new*] [*--method* _name_] _training_ [_queries_]

# DESCRIPTION

Each builds an index in memory, of at most 2^31 - 2 symbols, and writes to standard output. Files may be plain,
or compressed with bwz or gzip. *-*, or a last file that is left out, is standard input. Text may be UTF-16 or
UTF-32, and may have a byte order mark. Lines end in LF, CR LF or CR. Words are compared as bytes, after wide text has
become UTF-8. A transform is binary, and must be as it was written.

A line may have 512 MiB, and in a reference as much as the index takes. A read may have 2^28 bases, a reference's file
8 GiB, and a training file 16 GiB. A file that is too large is refused at once if its size can be told without reading it.

## edit

Reads what *bwz-transform bwt* writes, and writes the same for the edited text. Each line of _edits_ is _offset_
_length_ [_hex_]: replace _length_ bytes at _offset_ by those bytes. They apply in order. After an error nothing is
written.

## align

Aligns FASTQ or FASTA reads to a FASTA reference, without gaps and on both strands, and writes SAM in the order of the
reads, with the tags NM and MD. A read gets a place with the fewest mismatches, or is written as unaligned. At the end it
says on standard error how many reads aligned.

U counts, and is written, as T. Any other letter but A, C, G and T is a mismatch in a read, and no place covers one in the reference. Such letters count in
positions. A read of no more than _k_ bases would fit everywhere, and is left unaligned.
The mapping quality is 255, for unknown. A reference record without bases is left out. A record's name must not start with
\* or =, which SAM reserves.

*-v*, *--mismatches* _k_
	At most so many, from 0 to 3. The default is 2.

*-a*, *--all*
	Also write every other place, flagged as secondary.

*-T*, *--threads* _n_
	0, the default, is one for each core. The output does not depend on it.

## predict

_training_ has a sequence on each line, of any words with blanks between. For each line of _queries_ it writes one
line: the likeliest next word, or nothing if it knows of none.

*--top* _n_
	Up to so many words, the best first.

*--new*
	Never a word of the query.

*--method* _name_
	*blend*, the default, uses a query's last 8 words. *subseq* is the method of Ktistakis and others, on the last 64.

# OPTIONS

*-q*, *--quiet*
	No count of aligned reads, and no progress line. That is otherwise shown if standard error is a terminal, and standard output is not.

*-h*, *--help*, *-V*, *--version*
	Print the help or the version.

# EXIT STATUS

0 on success, 1 after an error, 2 for wrong usage.

# SEE ALSO

*bwz-transform*(1), *samtools*(1)
