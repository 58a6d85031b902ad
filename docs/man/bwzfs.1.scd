bwzfs(1)

# NAME

bwzfs - a directory whose files are stored compressed

# SYNOPSIS

*bwzfs* _store_ _mountpoint_ [*-f*] [*-o* _option_[,_option_]...]++
*bwzfs* _archive_ _mountpoint_ [*-f*] [*-o* _option_[,_option_]...]++
*bwzfs* *-u*|*--settle*|*--stats* _mountpoint_++
*bwzfs* *--pack*|*--unpack*|*--check*|*--stats* _store_ [*-o* _option_[,_option_]...]

# DESCRIPTION

*bwzfs* shows _store_ as an ordinary directory at _mountpoint_. The store mirrors the tree: a file has a compressed
one of the same name, mode, owner, times, links and extended attributes, and *bwz -dcf* gives its content. Only
*--pack --solid* puts small files together.

Any directory can be mounted. Files that are already there pass through uncompressed, until they are
rewritten from empty, or *--pack* converts them.

When *write*(2) returns, the data has its space on the disk. When *close*(2) returns, the data is in the store; when *fsync*(2) returns, it is on disk. After a crash a
file opens at its last whole commit, which is no older than its last *fsync*. Damage gives *EIO* for the bytes
concerned, and a line in the log.

Given an _archive_, a tar compressed by *bwz*(1), it shows the members, read-only.

# OPTIONS

*-f*, *--foreground*
	Stay in the foreground, and log to standard error instead of syslog.

*-d*, *--debug*
	The same, and log every request.

*-u*, *--unmount*
	Unmount, and wait for the daemon to end. It is an error if that takes over a minute,
	as when a container or a bind mount still has the filesystem.

*--pack*
	Compress the plain files of an unmounted store, and compact the updated ones. With *level* (or
	*--level*, or *-1* to *-9*) or *block*, compress all anew.

*--solid*
	With *--pack*, put each directory's small files together into packs, which are compressed tars named
	*.bwzfs-pack-*\*. A change on the mount takes a file out again, until the next run.

*--unpack*
	Turn an unmounted store into a plain directory.

*--check*
	Read all of an unmounted store, and name each damaged file and range.
	A file that is cut inside a block counts as damaged. One that ends after a whole
	block or commit, as a crash leaves it, gets a note and does not change the exit status. It also names
	a file that may hide a newer version of itself in a pack.

*--stats*
	Show the number of files, and the space that they take and would take. For a mount point it shows those of
	its store, and also the plain files, which wait to be compressed.

*--settle*
	Compress now all that waits on a mount with *defer*, and return when that is done. It fails if some file
	still waits, as one does that is open for writing. It is for root, and for the user who has mounted.

*-q*, *--quiet*
	No progress line and no summary.

*-h*, *--help*, *-V*, *--version*
	Print the help or the version.

*--pack* and *--unpack* keep links and metadata, and can be cut at any point and run again.

# MOUNT OPTIONS

*level*=_n_
	From 1 to 9, for what is written. The default is 6.

*block*=_size_
	From 4K to 256M. The default is 1M. A random read decodes one block.

*defer*[=_seconds_]
	Write new and emptied files plain, at the disk's speed, and compress each at idle priority once it has been
	closed and unchanged for so long. The default is 30. *A file has no checks while it waits.* Any other plain
	file in the store is compressed too. Waiting files take at most a quarter of the free space; beyond that,
	and on a filesystem without extended attributes, files are written directly.

*cache*=_size_
	For decoded and unwritten data together. The default is 256M; it must hold four blocks. Each thread,
	and up to two callers, also need five times the block size.

*threads*=_n_
	For compressing and for reading ahead. 0, the default, is one for each core.

*commit*=_seconds_
	How often files that stay open are written to the store. The default is 15.

*memory*=_size_
	Refuse blocks above a sixth of _size_, instead of those above 256M.

*model*=_name_
	As *--model* in *bwz*(1). With *--pack*, files that are already compressed are compressed anew.

*compat*=_version_
	Write only what bwzfs *1.0*, or *1.1*, reads. With *--pack*, *1.0* also converts all else, and takes packs apart;
	*1.1* takes apart those with extended attributes.

*ro*
	Read-only. Such a mount takes no lock.

*expand*
	Read-only; and _x_*.bwz* from *bwz*(1) shows as _x_, and _x_*.tbwz* as _x_*.tar*, unless that name is taken.
	A symbolic link to such a file in the store leads to its new name, and is renamed likewise.

*allow_suid*, *allow_dev*
	Mean *suid* and *dev*, which *mount*(8) does not pass on for the type *bwzfs*. That type is *nosuid* and *nodev*
	without them, while *fuse.bwzfs* is neither unless told.

*remount*
	Change *ro*, *rw*, *exec*, *noexec*, *sync* or *async* of the mount that is there, or add *nosuid* or *nodev*. Other options
	stay as they were. After *remount,ro* the daemon keeps its lock on the store. A mount that began read-only gets a
	new daemon for *remount,rw*, and must not be in use then.

These of *mount.fuse3*(8) work as described there: *allow_other*, *allow_root*, *auto_unmount*, *fsname*,
*max_read*, *uid*, *gid*, *umask*, *attr_timeout*, *entry_timeout*, *negative_timeout* and *noforget*; and through
*mount*(8), *setuid* and *drop_privileges*. File handles, as for NFS, need *noforget*.

*default_permissions* is always on for a store. *kernel_cache*, *auto_cache*, *ac_attr_timeout* and *subtype* are accepted and
change nothing: the kernel keeps a file's pages until the file changes. The others are refused. In *fstab*(5) the
type is *fuse.bwzfs* or *bwzfs*.

# LIMITS

There is no *O_TMPFILE*, and no birth time. *fallocate*(2) tells whether there is room, and reserves none.

# EXIT STATUS

0 on success; 1 after an error, damage, or a file that was left unconverted; 2 for wrong usage.

# SEE ALSO

*bwz*(1), *bwzgrep*(1), *fusermount3*(1)
