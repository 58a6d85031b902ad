bwz-transform(1)

# NAME

bwz-transform - the Burrows-Wheeler transform and its relatives

# SYNOPSIS

*bwz-transform* [*-d*|*--matrix*|*--sap*] _name_ [_file_]

# DESCRIPTION

Prints the transform's index in decimal and a newline, and then the transformed bytes of _file_ or of
standard input, which may have up to 1 GiB. _name_ is one of:

*bwt*
	Sorted suffixes. The index is the row of the whole text, which is left out.

*rotation*
	Sorted rotations. The index is a row that equals the text.

*st:1* to *st:8*
	Rotations, sorted stably by so many bytes. The index is the row of the first.

*twist:1* to *twist:4*
	Sorted rotations, with every other group reversed, to that depth.

*bijective*
	Sorted rotations of the text's Lyndon words. There is no index, and no line for it.

*collection*, *collection:rlo*
	Each line is a read with its own end marker, which is a newline in the output. There is no index.
	*collection:rlo* first sorts the reads by their reversed text, and its inverse gives them in that order.

# OPTIONS

*-d*, *--inverse*
	Read that form, and print the text.

*--matrix*
	Print the sorted rows of a text of up to 1024 bytes. *$* is the end marker of *bwt*.

*--sap*
	For a collection, also print to standard error a digit for each row: 1 if its suffix is the same as the
	previous row's.

*-h*, *--help*, *-V*, *--version*
	Print the help or the version.

# EXIT STATUS

0 on success, 1 after an error, 2 for wrong usage.

# SEE ALSO

*bwz*(1)
