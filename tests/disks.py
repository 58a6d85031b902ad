"""Small filesystems of every kind that this machine can mount."""

import os
import subprocess

from helpers import MIB, run, unavailable

# The command that makes one in an image, the smallest size in MiB that it takes, and mount options.
IMAGES = {
    "ext4": ("mkfs.ext4 -qF -b 4096", 40, "defaults"),
    "ext4-reserve": ("mkfs.ext4 -qF -b 4096 -m 25", 40, "defaults"),
    "ext4-inline": ("mkfs.ext4 -qF -b 1024 -O inline_data", 16, "nodelalloc"),
    "ext2": ("mkfs.ext2 -qF -I 128", 16, "defaults"),
    "xfs": ("mkfs.xfs -qf", 300, "defaults"),
    "btrfs": ("mkfs.btrfs -qf", 120, "defaults"),
    "btrfs-zstd": ("mkfs.btrfs -qf", 120, "compress-force=zstd"),
}
SEALED = {"squashfs": "mksquashfs {source} {image} -quiet", "erofs": "mkfs.erofs --quiet {image} {source}"}
BOUNDED = ["tmpfs", "overlay", "bindfs", *IMAGES]
WRITABLE = ["ramfs", *BOUNDED]


class Disks:
    def __init__(self, directory):
        self.directory, self.mounted = directory, []

    def mount(self, kind, path, *command):
        path.mkdir(exist_ok=True)
        result = subprocess.run([*command, path], capture_output=True)
        if result.returncode != 0:
            unavailable(f"cannot mount {kind}: {result.stderr}")
        self.mounted.append(path)
        return path

    def make(self, kind, name="disk", size=16 * MIB, source=None):
        """Mounts one on `name`. A read-only one, and an overlay's lower layer, get the files of `source`."""
        path, image = self.directory / name, self.directory / f"{name}.img"
        if kind in ("tmpfs", "ramfs"):
            return self.mount(kind, path, "mount", "-t", kind, "-o", f"size={size}", kind)
        if kind == "bindfs":
            return self.mount(kind, path, "bindfs", "--xattr-none", self.make("tmpfs", f"{name}-under", size))
        if kind == "overlay":
            under = self.make("ext4", f"{name}-under")
            for part in ("lower", "upper", "work"):
                (under / part).mkdir()
            layers = f"lowerdir={source or under / 'lower'},upperdir={under}/upper,workdir={under}/work"
            return self.mount(kind, path, "mount", "-t", kind, "-o", f"{layers},index=off", kind)
        if kind in SEALED:
            run(*SEALED[kind].format(source=os.path.abspath(source), image=image).split())
            return self.mount(kind, path, "mount", "-o", "loop,ro", image)
        command, mebibytes, options = IMAGES[kind]
        image.touch()
        os.truncate(image, mebibytes * MIB)
        run(*command.split(), image)
        self.mount(kind, path, "mount", "-o", f"loop,{options}", image)
        image.unlink()
        return path

    def finish(self):
        for path in reversed(self.mounted):
            subprocess.run(["umount", "--lazy", path], check=True)
